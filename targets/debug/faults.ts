import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import type { Report } from "./report.js";
import type { Thread } from "./threads.js";

/** A trap that a thread is stopped before. */
export interface Fault {
  readonly thread: Thread;
  readonly hart: Hart;
  readonly trap: Trap;
  readonly report: Report;
  /** Under Linux, the bytes of its `siginfo_t`. */
  readonly signalInfo?: Uint8Array;
}

/**
 * Each thread's fault. A debugger calls a function by moving pc away and putting it back afterwards, so a fault is set
 * aside when the debugger moves pc off it, and holds again when the debugger moves pc back.
 */
export class Faults {
  private readonly current = new Map<number, Fault>();
  private readonly setAside = new Map<string, Fault>();

  of(thread: Thread): Fault | undefined {
    return this.current.get(thread.id);
  }

  raise(fault: Fault): void {
    this.current.set(fault.thread.id, fault);
  }

  /** The thread is about to run. */
  resolve(thread: Thread): void {
    this.current.delete(thread.id);
  }

  pcMoved({ id }: Thread, from: bigint, to: bigint): void {
    move(this.current, id, this.setAside, `${id}:${from}`);
    move(this.setAside, `${id}:${to}`, this.current, id);
  }
}

function move<From, To>(source: Map<From, Fault>, from: From, destination: Map<To, Fault>, to: To): void {
  const fault = source.get(from);
  source.delete(from);
  if (fault) destination.set(to, fault);
  else destination.delete(to);
}
