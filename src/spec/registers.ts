const numbered = (prefix: string, first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, i) => `${prefix}${first + i}`);

/** The names of the calling convention, by register number. */
export const X_NAMES: readonly string[] = [
  ...["zero", "ra", "sp", "gp", "tp"],
  ...numbered("t", 0, 2),
  ...numbered("s", 0, 1),
  ...numbered("a", 0, 7),
  ...numbered("s", 2, 11),
  ...numbered("t", 3, 6),
];

export const F_NAMES: readonly string[] = [
  ...numbered("ft", 0, 7),
  ...numbered("fs", 0, 1),
  ...numbered("fa", 0, 7),
  ...numbered("fs", 2, 11),
  ...numbered("ft", 8, 11),
];

export const X = { zero: 0, ra: 1, sp: 2, gp: 3, tp: 4, t0: 5, t2: 7, s0: 8, a0: 10, a1: 11, a2: 12 } as const;

/** ra, t0 to t2, a0 to a7, and t3 to t6. */
export const CALLER_SAVED: readonly number[] = [1, 5, 6, 7, 10, 11, 12, 13, 14, 15, 16, 17, 28, 29, 30, 31];

export function isLinkRegister(index: number): boolean {
  return index === X.ra || index === X.t0;
}
