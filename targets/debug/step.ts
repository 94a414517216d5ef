/**
 * A debugger's step goes one instruction at a time with interrupts held off, so that it shows the code that the user is
 * reading. But a line that loops may be waiting for an interrupt or for another hart. So once a step through a range
 * comes to an instruction for the second time, the whole machine runs at full speed until the hart leaves that line.
 * An interrupt's handler is no part of such a step: it runs unseen, until the hart is back where it was.
 */
import type { Hart } from "../../src/hart/hart.js";
import type { Observer, Stop } from "../../src/hart/stop.js";
import type { Schedule } from "../../src/machine/outside.js";
import { X } from "../../src/spec/registers.js";
import { SLICE_MS } from "../board/pace.js";
import type { Range } from "./instructions.js";
import { isIn, waysOut } from "./line.js";
import type { DebugTarget } from "./target.js";
import type { Thread } from "./threads.js";

const MAX_STEPPED = 4096;

export interface Step {
  readonly thread: Thread;
  /** Go on stepping while pc is in here. */
  readonly range?: Range;
}

export interface StepPlan extends Step {
  /** All the threads that may run meanwhile. */
  readonly resumed: readonly Thread[];
  /** The hart is stopped before an interrupt, and this step is to enter its handler. */
  readonly takesInterrupt: boolean;
  /** The addresses that ranges have been stepped through since the machine last ran freely. */
  readonly stepped: Set<bigint>;
}

export type StepStop = Stop | { kind: "stepped" };

export class Stepper {
  private readonly hart: Hart;
  private readonly executed: number | undefined;
  /** Set while the machine runs freely. */
  private waypoints: ReadonlySet<bigint> | undefined;
  /** Where the hart was when an interrupt took it away. */
  private interruptedAt: string | undefined;

  constructor(
    private readonly target: DebugTarget,
    private readonly plan: StepPlan,
  ) {
    this.hart = target.hart(plan.thread.hart);
    this.executed = target.threads.executed(plan.thread);
  }

  /** Goes on for a while. A spent budget means that the step is not over. */
  run(steps: number, observer: Observer): StepStop {
    const { range } = this.plan;
    const deadline = performance.now() + SLICE_MS;
    do {
      const stop = this.waypoints ? this.runToWaypoint(steps, observer) : this.advance(observer);
      if (stop) return stop;
      if (this.waypoints || !this.hasMoved) continue;
      if (!range || !isIn(range, this.pc)) return { kind: "stepped" };
    } while (performance.now() < deadline);
    return { kind: "budget" };
  }

  private get hasMoved(): boolean {
    return this.target.threads.executed(this.plan.thread) !== this.executed;
  }

  private get pc(): bigint {
    return this.target.threads.look(this.plan.thread, () => this.hart.pc);
  }

  /** The stack tells one task from another that runs the same code. */
  private get whereabouts(): string {
    const { pc, mode } = this.hart;
    return `${pc} ${mode} ${this.hart.x(X.sp)}`;
  }

  private isStepped(hart: Hart): boolean {
    return this.target.threads.on(hart).id === this.plan.thread.id;
  }

  /** Takes one step, unless it finds the line looping. */
  private advance(observer: Observer): Stop | undefined {
    const { range, stepped, takesInterrupt } = this.plan;
    const { hart, target } = this;
    if (takesInterrupt && !this.hasMoved) return this.stepOnce(observer, target.threads.schedule([this.plan.thread]));
    if (range && this.isStepped(hart) && isIn(range, hart.pc)) {
      const ways = stepped.has(hart.pc) ? waysOut(target, hart, range) : undefined;
      if (ways && !ways.has(hart.pc)) return this.runTo(ways);
      if (stepped.size >= MAX_STEPPED) stepped.clear();
      stepped.add(hart.pc);
    }
    // In the past, interrupts come as they were recorded.
    return this.stepOnce(range ? this.untilTrap(observer, true) : observer);
  }

  private stepOnce(observer: Observer, schedule?: Schedule): Stop | undefined {
    const { history, threads } = this.target;
    const stop = history.run(1, observer, schedule ?? threads.scheduleStep(this.plan.thread, this.plan.resumed));
    return stop.kind === "budget" || this.interruptedAt !== undefined ? undefined : stop;
  }

  private runToWaypoint(steps: number, observer: Observer): Stop | undefined {
    const { history, threads } = this.target;
    const wasAway = this.interruptedAt !== undefined;
    let isTheirs = false;
    const theirs: Observer = {
      ...observer,
      breakpoint: (hart) => (isTheirs = observer.breakpoint?.(hart) === true) || this.hasArrived(hart),
      trap: (hart, trap) => (isTheirs = observer.trap?.(hart, trap) === true),
    };
    const stop = history.run(
      steps,
      wasAway ? theirs : this.untilTrap(theirs, false),
      threads.schedule(this.plan.resumed),
    );
    if (isTheirs || (stop.kind !== "breakpoint" && stop.kind !== "trap")) return stop;
    if (!wasAway && this.interruptedAt !== undefined) return undefined;
    this.interruptedAt = undefined;
    this.runTo(undefined);
    // As at any step, an exception leads to the first instruction of its handler.
    return stop.kind === "trap" ? this.stepOnce(observer) : undefined;
  }

  private hasArrived(hart: Hart): boolean {
    if (!this.waypoints?.has(hart.pc) || !this.isStepped(hart)) return false;
    return this.interruptedAt === undefined || this.interruptedAt === this.whereabouts;
  }

  /** Stops before the thread's traps too. At an interrupt, it sets out to wait for the hart's return. */
  private untilTrap(observer: Observer, onlyInterrupts: boolean): Observer {
    return {
      ...observer,
      trap: (hart, trap) => {
        if (observer.trap?.(hart, trap)) return true;
        if (!this.isStepped(hart)) return false;
        if (!trap.interrupt) return !onlyInterrupts;
        this.interruptedAt = this.whereabouts;
        this.runTo(new Set([hart.pc]));
        return true;
      },
    };
  }

  private runTo(waypoints: ReadonlySet<bigint> | undefined): undefined {
    this.waypoints = waypoints;
    this.target.breakpoints.setWaypoints(waypoints);
  }
}
