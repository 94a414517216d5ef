import type { Hart } from "./hart.js";
import type { Trap } from "./trap.js";

export interface Watchpoint {
  readonly kind: "write" | "read" | "access";
  readonly address: bigint;
  readonly length: number;
  /** `address` is physical, so the watch holds through every mapping. */
  readonly physical?: boolean;
}

export interface WatchHit {
  readonly watchpoint: Watchpoint;
  /** Where the access starts, as the instruction names it. */
  readonly address: bigint;
  readonly physical: bigint;
  readonly size: number;
  readonly write: boolean;
  /** The name of the device that makes the access, on the instruction's behalf. */
  readonly device?: string;
}

/**
 * Decides what ends a run. Each callback sees the exact state before the step has had any effect, and returns true
 * to stop there. Nothing is skipped on resuming: get past a stop by running one step without its callback.
 */
export interface Observer {
  breakpoint?(hart: Hart): boolean;
  watchpoint?(hart: Hart, hit: WatchHit): boolean;
  /** Any exception or interrupt. False delivers it to the guest. */
  trap?(hart: Hart, trap: Trap): boolean;
  /** Called before a kernel on the host takes a trap that `trap` does not see, such as a system call. */
  routineTrap?(hart: Hart): void;
  /** Called before a CSR instruction writes `ssp`. */
  sspWrite?(hart: Hart, value: bigint): void;
  /** Stop when every hart sleeps, instead of skipping to the next deadline, so that the host can sleep too. */
  readonly idle?: boolean;
}

export type Stop =
  | { kind: "budget" }
  | { kind: "exit"; status: number }
  | { kind: "breakpoint"; hart: Hart }
  | { kind: "watchpoint"; hart: Hart; hit: WatchHit }
  | { kind: "trap"; hart: Hart; trap: Trap }
  /** The guest cannot handle `trap`, because of what `reason` says about its vector. */
  | { kind: "stuck"; hart: Hart; trap: Trap; vector: bigint; reason: string }
  /** `ticks` to the next deadline. With none it is Infinity, and the run stops whatever the observer says. */
  | { kind: "idle"; ticks: number };

/** Thrown out of an instruction that has had no effect yet, to end the run before it. */
export class Halt {
  constructor(readonly stop: Stop) {}
}
