import { posix } from "node:path";
import { decodeName, encodeName } from "../../../src/host/names.js";
import type { OpenFile } from "../files/open-file.js";
import type { Write } from "../memory/user-memory.js";
import type { Signal } from "../signals/signal.js";
import type { Context } from "./context.js";
import type { Process } from "./process.js";

export const LONGEST_NAME = 15;

/** A futex is a place in an address space or, if the memory is shared, in what backs it. */
export interface FutexKey {
  readonly owner: object;
  readonly offset: number;
}

/** What a system call waits for. Any one of these ends the wait, and so does a signal. */
export interface Blocker {
  /** In ticks. */
  readonly deadline?: number;
  readonly files?: readonly { readonly file: OpenFile; readonly events: number }[];
  /** Signals that the call takes itself, although they are blocked. */
  readonly signals?: bigint;
  futex?: FutexKey & { readonly bitset: number; readonly order: number };
  /** Something that must be passed to `Scheduler.wake`. */
  readonly channel?: object;
  /** Whether the call runs again after a signal handler. By default it does with SA_RESTART, and else gives EINTR. */
  readonly restart?: "never" | "always";
  /** Only a signal that kills can end the wait. */
  readonly killable?: boolean;
  /** The part of its work that the call has done. */
  readonly progress?: number;
}

/** A blocked call stays on its `ecall`, and runs again from the start when it wakes. This is all that it remembers. */
export interface Wait extends Blocker {
  readonly name: string;
  readonly pc: bigint;
  woken: boolean;
  /** The call has run since a signal came, and could not finish. */
  interrupted: boolean;
}

export interface Protection {
  on: boolean;
  locked: boolean;
}

export interface AlternateStack {
  readonly start: number;
  /** Zero while there is none. */
  readonly size: number;
  readonly autoDisarm: boolean;
}

export const NO_STACK: AlternateStack = Object.freeze({ start: 0, size: 0, autoDisarm: false });

export class Thread {
  wait: Wait | undefined;
  /** A call that is done but for its writes to memory and its return. */
  completion: { readonly pc: bigint; readonly result: bigint; readonly writes: readonly Write[] } | undefined;
  cfi = noProtections();
  /** Its value of `senvcfg.PMM`. */
  maskingMode = 0;
  /** The shadow stack that goes when the thread does. */
  shadowStack: { readonly start: number; readonly end: number } | undefined;

  mask = 0n;
  /** The mask to go back to, after a call that waits with another. */
  savedMask: bigint | undefined;
  pending: Signal[] = [];
  alternateStack = NO_STACK;

  /** The word that is cleared, and woken as a futex, when the thread ends. */
  clearTid = 0;
  robustList = 0;
  cpuTicks = 0;
  /** Its instructions and the signals that it has taken, up to the kernel's last step. */
  executed = 0;
  alive = true;

  constructor(
    public tid: number,
    readonly process: Process,
    public name: string,
    /** Out of date while the thread is on the hart. */
    public context: Context,
  ) {}
}

/** A thread is named after its program, in up to 15 bytes. */
export function nameOf(path: string): string {
  return decodeName(encodeName(posix.basename(path)).subarray(0, LONGEST_NAME));
}

export function noProtections(): Record<"shadowStack" | "landingPads", Protection> {
  return { shadowStack: { on: false, locked: false }, landingPads: { on: false, locked: false } };
}
