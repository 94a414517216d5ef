import type { Hart } from "../../src/hart/hart.js";
import type { Observer, Stop } from "../../src/hart/stop.js";
import type { Trap } from "../../src/hart/trap.js";
import { rewindUntil } from "../../src/history/search.js";
import { finish } from "../../src/history/travel.js";
import { pace, type Driver } from "../board/pace.js";
import { type Step, Stepper, type StepStop } from "./step.js";
import type { DebugTarget } from "./target.js";
import type { Thread } from "./threads.js";

/** The turn that the other threads get when one has kept them waiting. */
const OTHERS_STEPS = 10_000;

export interface Plan {
  /** The threads that may run. */
  readonly threads: readonly Thread[];
  readonly step?: Step;
  /** These take their next step, and any trap that it raises, without stopping. */
  readonly signalled: readonly Thread[];
  /** The traps that threads are stopped before, by their ids. */
  readonly pending: ReadonlyMap<number, Trap>;
  /** This one has kept the others waiting, so they go first. */
  readonly goesLast?: Thread;
  /** As in `StepPlan`. */
  readonly stepped: Set<bigint>;
}

export type StopRules = Required<Pick<Observer, "breakpoint" | "watchpoint" | "trap">>;
export type ForwardStop = StepStop | { kind: "aborted" | "new-executable" };

/** One resumption, from the debugger's request to the stop. */
export class ForwardRun {
  /** For the threads that are told to take their next step whatever is there: how many they had taken, by id. */
  private readonly executed: ReadonlyMap<number, number | undefined>;
  private readonly observer: Observer;

  constructor(
    private readonly target: DebugTarget,
    private readonly plan: Plan,
    stops: StopRules,
  ) {
    const { threads } = target;
    const { signalled, step, pending } = plan;
    const leaving = step ? [step.thread, ...signalled] : signalled;
    this.executed = new Map(leaving.map((thread) => [thread.id, threads.executed(thread)]));
    const delivering = (hart: Hart): boolean =>
      signalled.some(({ id }) => id === threads.on(hart).id) && this.isLeaving(hart);
    this.observer = {
      breakpoint: (hart) => !this.isLeaving(hart) && stops.breakpoint(hart),
      // A watched access that faults was reported before the fault. To report it again would drop the signal.
      watchpoint: (hart, hit) => !(delivering(hart) && pending.has(threads.on(hart).id)) && stops.watchpoint(hart, hit),
      trap: (hart, trap) => !delivering(hart) && stops.trap(hart, trap),
    };
  }

  async run(signal: AbortSignal): Promise<ForwardStop> {
    const { history, threads } = this.target;
    const { step, signalled, goesLast } = this.plan;
    const early = goesLast && signalled.length === 0 && this.runOthers(goesLast);
    if (early && early.kind !== "budget") return early;
    for (const thread of signalled.filter(({ id }) => id !== step?.thread.id)) {
      const stop = await this.step({ thread }, signal);
      if (stop.kind !== "stepped") return stop;
    }
    if (step) return this.step(step, signal);
    const schedule = threads.schedule(this.plan.threads);
    const executable = this.executable;
    const stop = await this.pace(signal, (steps, observer) => {
      const stop = history.run(steps, observer, schedule);
      return executable === undefined || (this.executable ?? executable) === executable
        ? stop
        : { kind: "new-executable" };
    });
    // The new program has run a little by now, and none of the debugger's breakpoints was in it.
    if (stop.kind === "new-executable" && finish(rewindUntil(history, () => this.executable === executable))) {
      finish(history.seek(this.target.steps + 1));
    }
    return stop;
  }

  /** That of a Linux program's first process, if the debugger wants to hear when it changes, and until it ends. */
  private get executable(): string | undefined {
    const { tracee, preferences } = this.target;
    return preferences.executable === undefined ? undefined : tracee?.executable(tracee.pid) || undefined;
  }

  /** The hart's thread was told to run the instruction that it is still at, so a breakpoint there does not hold it. */
  isLeaving(hart: Hart): boolean {
    if (this.executed.size === 0) return false;
    const { threads } = this.target;
    const thread = threads.on(hart);
    return this.executed.has(thread.id) && this.executed.get(thread.id) === threads.executed(thread);
  }

  private async step(step: Step, signal: AbortSignal): Promise<ForwardStop> {
    const { threads: resumed, pending, stepped } = this.plan;
    const takesInterrupt = pending.get(step.thread.id)?.interrupt === true;
    const stepper = new Stepper(this.target, { ...step, resumed, takesInterrupt, stepped });
    try {
      return await this.pace(signal, (steps, observer = {}) => stepper.run(steps, observer));
    } finally {
      this.target.breakpoints.setWaypoints();
    }
  }

  private pace(signal: AbortSignal, run: Driver<ForwardStop>["run"]): Promise<ForwardStop> {
    const { history, board } = this.target;
    const driver = {
      run,
      apply: history.apply.bind(history),
      get replaying(): boolean {
        return history.replaying;
      },
    };
    return pace<ForwardStop>(board, { driver, observer: this.observer, signal });
  }

  private runOthers(held: Thread): Stop {
    const { history, threads } = this.target;
    const others = this.plan.threads.filter(({ id }) => id !== held.id);
    if (others.length === 0 || history.replaying) return { kind: "budget" };
    const stop = history.run(OTHERS_STEPS, { ...this.observer, idle: true }, threads.schedule(others));
    return stop.kind === "idle" ? { kind: "budget" } : stop;
  }
}
