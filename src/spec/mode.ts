/** The privilege level in bits 1:0, and V in bit 2, as in the debug specification's `priv` register. */
export const Mode = { U: 0, S: 1, M: 3, VU: 4, VS: 5 } as const;
export type Mode = (typeof Mode)[keyof typeof Mode];

export const MODES: readonly Mode[] = [Mode.M, Mode.S, Mode.U, Mode.VS, Mode.VU];

const V = 4;
const NAMES: Record<Mode, string> = { 0: "U", 1: "S", 3: "M", 4: "VU", 5: "VS" };

export function modeName(mode: Mode): string {
  return NAMES[mode];
}

export function isVirtual(mode: Mode): boolean {
  return (mode & V) !== 0;
}

/** The nominal privilege: U, S or M. */
export function privilegeOf(mode: Mode): Mode {
  return (mode & ~V) as Mode;
}

export function modeOf(privilege: bigint | number, virtual: boolean): Mode {
  const level = Number(privilege);
  return (virtual && level !== Mode.M ? level | V : level) as Mode;
}
