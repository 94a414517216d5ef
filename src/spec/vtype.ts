/** The low byte of `vtype`: the width of elements, and how many registers make a group. */

/** The widest element. */
export const ELEN = 64;

export const sewOf = (vtype: number): number => 8 << ((vtype >> 3) & 7);
/** From 1/8 to 8. The reserved encoding gives 1/16. */
export const lmulOf = (vtype: number): number => 2 ** ((vtype << 29) >> 29);

/** The elements in a group, or 0 for a setting that is not supported. */
export function vlmaxOf(vtype: number, vlen: number): number {
  const [sew, lmul] = [sewOf(vtype), lmulOf(vtype)];
  return sew <= ELEN * Math.min(lmul, 1) ? (vlen * lmul) / sew : 0;
}

/** As assembly has it. A reserved one is a number. */
export function describeVtype(vtype: number): string {
  const [sew, lmul] = [sewOf(vtype), lmulOf(vtype)];
  if (vtype >> 8 || sew > ELEN || lmul < 1 / 8) return `${vtype}`;
  return `e${sew}, ${lmul < 1 ? `mf${1 / lmul}` : `m${lmul}`}, t${vtype & 0x40 ? "a" : "u"}, m${vtype & 0x80 ? "a" : "u"}`;
}
