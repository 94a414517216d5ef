/** Signals, their actions and their `siginfo_t`, as Linux numbers them. */
import { SIGNAL_NAMES } from "../../../src/spec/signals.js";
import { struct } from "../abi/struct.js";

// prettier-ignore
export const SIG = {
  HUP: 1, INT: 2, QUIT: 3, ILL: 4, TRAP: 5, ABRT: 6, BUS: 7, FPE: 8, KILL: 9, USR1: 10, SEGV: 11, USR2: 12, PIPE: 13,
  ALRM: 14, TERM: 15, STKFLT: 16, CHLD: 17, CONT: 18, STOP: 19, TSTP: 20, TTIN: 21, TTOU: 22, URG: 23, XCPU: 24,
  XFSZ: 25, VTALRM: 26, PROF: 27, WINCH: 28, IO: 29, PWR: 30, SYS: 31,
} as const;
export const FIRST_REALTIME = 32;
export const LAST_SIGNAL = 64;

export const SIG_DFL = 0n;
export const SIG_IGN = 1n;

// prettier-ignore
export const SA = {
  NOCLDSTOP: 1, NOCLDWAIT: 2, SIGINFO: 4, EXPOSE_TAGBITS: 0x800, ONSTACK: 0x0800_0000, RESTART: 0x1000_0000,
  NODEFER: 0x4000_0000, RESETHAND: 1 << 31,
} as const;

/** The values of `si_code`. */
// prettier-ignore
export const CODE = {
  USER: 0, KERNEL: 0x80, TIMER: -2, TKILL: -6, ILLOPC: 1, BRKPT: 1, MAPERR: 1, ACCERR: 2, CPERR: 10, ADRALN: 1, ADRERR: 2,
  EXITED: 1, KILLED: 2, STOPPED: 5, CONTINUED: 6,
} as const;

export interface Action {
  readonly handler: bigint;
  readonly flags: number;
  readonly mask: bigint;
}

export interface Signal {
  readonly number: number;
  readonly info: Uint8Array;
  /** The thread's own instruction caused it, so it can be neither blocked nor ignored. */
  readonly forced?: boolean;
  /** Why an access to memory was refused, in words. */
  readonly reason?: string;
}

/** What taking a signal does. `dump` ends the process as `kill` does, where Linux would also dump its core. */
export type Effect = "handle" | "dump" | "kill" | "stop" | "ignore";

export function maskOf(...signals: number[]): bigint {
  return signals.reduce((mask, signal) => mask | (1n << BigInt(signal - 1)), 0n);
}

export function isIn(mask: bigint, signal: number): boolean {
  return ((mask >> BigInt(signal - 1)) & 1n) !== 0n;
}

export const UNBLOCKABLE = maskOf(SIG.KILL, SIG.STOP);
export const STOPPING = maskOf(SIG.STOP, SIG.TSTP, SIG.TTIN, SIG.TTOU);
const IGNORED = maskOf(SIG.CHLD, SIG.CONT, SIG.URG, SIG.WINCH);
const DUMPING = maskOf(SIG.QUIT, SIG.ILL, SIG.TRAP, SIG.ABRT, SIG.BUS, SIG.FPE, SIG.SEGV, SIG.XCPU, SIG.XFSZ, SIG.SYS);

export function defaultEffect(signal: number): Effect {
  if (isIn(IGNORED, signal)) return "ignore";
  return isIn(STOPPING, signal) ? "stop" : isIn(DUMPING, signal) ? "dump" : "kill";
}

export function signalName(signal: number): string {
  return SIGNAL_NAMES[signal - 1] ?? `SIG${signal}`;
}

export const SIGINFO_SIZE = 128;
const HEAD = { number: "i32", errno: "i32", code: "i32", gap: "i32" } as const;
/** A timer's has its id and its overruns in place of `pid` and `uid`, and a child's has its status in `value`. */
export const SENT_INFO = struct({ ...HEAD, pid: "i32", uid: "u32", value: "bits" }, SIGINFO_SIZE);
const FAULT_INFO = struct({ ...HEAD, address: "bits" }, SIGINFO_SIZE);

export function userSignal(number: number, pid: number, uid: number, code: number = CODE.USER, value = 0n): Signal {
  return Object.freeze({ number, info: SENT_INFO.encode({ number, code, pid, uid, value }) });
}

export function kernelSignal(number: number): Signal {
  return userSignal(number, 0, 0, CODE.KERNEL);
}

export function faultSignal(number: number, code: number, address: bigint, reason?: string): Signal {
  return Object.freeze({ number, info: FAULT_INFO.encode({ number, code, address }), forced: true, reason });
}

/** `status` is as `wait` reports it. */
export function childSignal(number: number, pid: number, uid: number, status: number): Signal {
  const [low, high] = [status & 0xff, status >> 8];
  const [code, value] =
    low === 0xff
      ? [CODE.CONTINUED, SIG.CONT]
      : low === 0x7f
        ? [CODE.STOPPED, high]
        : low === 0
          ? [CODE.EXITED, high]
          : [CODE.KILLED, low];
  return userSignal(number, pid, uid, code, BigInt(value));
}
