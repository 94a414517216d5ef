/** The protocol has GDB's own numbers for signals, which are neither the host's nor the guest's. */
import type { Signal } from "../../targets/debug/signals.js";

const CLASSIC =
  "HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ " +
  "VTALRM PROF WINCH LOST USR1 USR2 PWR";
const UNKNOWN = 143;

const NAMES = new Map<number, Signal>([
  ...CLASSIC.split(" ").map((name, index) => [1 + index, `SIG${name}`] as const),
  // The real-time signals go by Linux's numbers.
  ...Array.from({ length: 31 }, (_, index) => [45 + index, `SIG${33 + index}`] as const),
  [77, "SIG32"],
  [78, "SIG64"],
  // Linux's one signal that GDB has no name for.
  [UNKNOWN, "SIGSTKFLT"],
]);
const NUMBERS = new Map(Array.from(NAMES, ([number, name]) => [name, number]));

export function signalNumber(signal: Signal): number {
  return NUMBERS.get(signal) ?? UNKNOWN;
}

/** Undefined for 0, which is no signal. */
export function signalNamed(number: number): Signal | undefined {
  return number > 0 ? (NAMES.get(number) ?? "SIGUNKNOWN") : undefined;
}
