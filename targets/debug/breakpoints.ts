import type { Machine } from "../../src/machine/machine.js";
import type { Watchpoint } from "../../src/hart/stop.js";
import { UserError } from "../../src/spec/user-error.js";
import { evaluate, type ExpressionScope } from "./agent-expression.js";
import { mendFrameBases } from "./frame-base.js";

const MAX_BREAKPOINTS = 65_536;
const MAX_CONDITIONS = 32;
const MAX_CONDITION_BYTES = 16 * 1024 * 1024;
const MAX_WATCHPOINTS = 1024;
const MAX_WATCH_LENGTH = 2 ** 31;

/** The two act alike, since neither patches memory. A debugger wants to hear which of its own was hit. */
export type WatchKind = Watchpoint["kind"];
export type BreakpointKind = "software" | "hardware";
/** Agent expressions. The breakpoint holds if there is none, or if any is true. */
type Conditions = readonly Uint8Array[];

/** A debugger's breakpoints and watchpoints. Adding one twice, or removing one that is not there, is harmless. */
export class Breakpoints {
  private readonly breakpoints = { software: new Map<bigint, Conditions>(), hardware: new Map<bigint, Conditions>() };
  private conditionBytes = 0;
  private waypoints: ReadonlySet<bigint> = new Set();

  constructor(private readonly machine: Machine) {
    machine.breakpoints.clear();
    machine.watchpoints.clear();
  }

  add(kind: BreakpointKind, address: bigint, conditions: Conditions): void {
    if (conditions.length > MAX_CONDITIONS)
      throw new UserError(`more than ${MAX_CONDITIONS} conditions at one address`);
    if (this.conditionBytes + sizeOf(conditions) > MAX_CONDITION_BYTES) throw new UserError("too many conditions");
    this.remove(kind, address);
    if (this.machine.breakpoints.size >= MAX_BREAKPOINTS)
      throw new UserError(`more than ${MAX_BREAKPOINTS} breakpoints`);
    this.breakpoints[kind].set(address, conditions.map(mendFrameBases));
    this.conditionBytes += sizeOf(conditions);
    this.machine.breakpoints.add(address);
  }

  remove(kind: BreakpointKind, address: bigint): void {
    this.conditionBytes -= sizeOf(this.breakpoints[kind].get(address) ?? []);
    this.breakpoints[kind].delete(address);
    if (!this.kindAt(address)) this.machine.breakpoints.delete(address);
  }

  /** The places where a step wants a look at the machine, in place of the earlier ones. No debugger knows of them. */
  setWaypoints(waypoints: ReadonlySet<bigint> = new Set()): void {
    for (const address of this.waypoints) if (!this.kindAt(address)) this.machine.breakpoints.delete(address);
    for (const address of waypoints) this.machine.breakpoints.add(address);
    this.waypoints = waypoints;
  }

  kindAt(address: bigint): BreakpointKind | undefined {
    if (this.breakpoints.software.has(address)) return "software";
    return this.breakpoints.hardware.has(address) ? "hardware" : undefined;
  }

  holdsAt(address: bigint, scope: ExpressionScope): boolean {
    const { software, hardware } = this.breakpoints;
    return holds(software.get(address), scope) || holds(hardware.get(address), scope);
  }

  watch(watchpoint: Watchpoint): void {
    const { watchpoints } = this.machine;
    if (watchpoint.length < 1 || watchpoint.length > MAX_WATCH_LENGTH) throw new UserError("bad watchpoint length");
    this.unwatch(watchpoint);
    if (watchpoints.size >= MAX_WATCHPOINTS) throw new UserError(`more than ${MAX_WATCHPOINTS} watchpoints`);
    watchpoints.add(watchpoint);
  }

  unwatch({ kind, address, length }: Watchpoint): void {
    for (const other of this.machine.watchpoints) {
      if (other.kind === kind && other.address === address && other.length === length) {
        this.machine.watchpoints.delete(other);
      }
    }
  }
}

function sizeOf(conditions: Conditions): number {
  return conditions.reduce((size, code) => size + code.length, 0);
}

function holds(conditions: Conditions | undefined, scope: ExpressionScope): boolean {
  if (!conditions) return false;
  try {
    return conditions.length === 0 || conditions.some((code) => evaluate(code, scope) !== 0n);
  } catch (error) {
    // Stop, so that the debugger evaluates the condition itself and shows the user what is wrong with it.
    if (error instanceof UserError) return true;
    throw error;
  }
}
