import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import type { Report } from "./report.js";

/** A trap that a hart is stopped before. */
export interface Fault {
  readonly hart: Hart;
  readonly trap: Trap;
  readonly report: Report;
}

/**
 * Each hart's fault. A debugger calls a function by moving pc away and putting it back afterwards, so a fault is set
 * aside when the debugger moves pc off it, and holds again when the debugger moves pc back.
 */
export class Faults {
  private readonly current = new Map<Hart, Fault>();
  private readonly setAside = new Map<string, Fault>();

  of(hart: Hart): Fault | undefined {
    return this.current.get(hart);
  }

  raise(fault: Fault): void {
    this.current.set(fault.hart, fault);
  }

  /** The hart is about to run. */
  resolve(hart: Hart): void {
    this.current.delete(hart);
  }

  pcMoved(hart: Hart, from: bigint): void {
    move(this.current, hart, this.setAside, `${hart.id}:${from}`);
    move(this.setAside, `${hart.id}:${hart.pc}`, this.current, hart);
  }
}

function move<From, To>(source: Map<From, Fault>, from: From, destination: Map<To, Fault>, to: To): void {
  const fault = source.get(from);
  source.delete(from);
  if (fault) destination.set(to, fault);
  else destination.delete(to);
}
