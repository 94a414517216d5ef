import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import type { History } from "../../src/history/history.js";
import type { Schedule } from "../../src/outside.js";
import type { Observer, Stop } from "../../src/stop.js";
import type { Board } from "../board/board.js";
import { pace, SLICE_MS, type Driver } from "../board/pace.js";

/** What the other harts get after each slice of a long step, since the stepped code may be waiting for them. */
const OTHERS_STEPS = 10_000;

export interface Step {
  readonly hart: Hart;
  /** Go on stepping while pc is in here. */
  readonly range?: { readonly start: bigint; readonly end: bigint };
}

export interface Resumption {
  /** The harts that may run. */
  readonly harts: readonly Hart[];
  readonly step?: Step;
  /** These run their next instruction and take any trap that it raises, without stopping. */
  readonly signalled: readonly Hart[];
  /** This one has kept the others waiting, so they go first. */
  readonly hog?: Hart;
}

export type StopRules = Required<Pick<Observer, "breakpoint" | "watchpoint" | "trap">>;
export type ForwardStop = Stop | { kind: "stepped" | "aborted" };

/** One resumption, from the debugger's request to the stop. */
export class ForwardRun {
  private readonly executed: Map<Hart, number>;
  private readonly observer: Observer;

  constructor(
    private readonly board: Board,
    private readonly history: History,
    private readonly resumption: Resumption,
    stops: StopRules,
    /** The traps that harts are stopped before. */
    private readonly pending: ReadonlyMap<Hart, Trap>,
  ) {
    const { signalled } = resumption;
    this.executed = new Map(resumption.harts.map((hart) => [hart, hart.executed]));
    const delivering = (hart: Hart): boolean => signalled.includes(hart) && !this.hasMoved(hart);
    this.observer = {
      breakpoint: (hart) => !this.isLeaving(hart) && stops.breakpoint(hart),
      // A watched access that faults was reported before the fault. To report it again would drop the signal.
      watchpoint: (hart, hit) => !(delivering(hart) && pending.has(hart)) && stops.watchpoint(hart, hit),
      trap: (hart, trap) => !delivering(hart) && stops.trap(hart, trap),
    };
  }

  async run(signal: AbortSignal): Promise<ForwardStop> {
    const { step, signalled, hog } = this.resumption;
    const early = hog && signalled.length === 0 && this.runOthers(hog);
    if (early && early.kind !== "budget") return early;
    for (const hart of signalled.filter((other) => other !== step?.hart)) {
      const stop = await this.pace(signal, () => this.stepSlice({ hart }));
      if (stop.kind !== "stepped") return stop;
    }
    if (step) return this.pace(signal, () => this.stepSlice(step));
    return this.pace(signal, (steps, observer) => this.history.run(steps, observer, this.schedule()));
  }

  /** The hart was told to run the instruction that it is still at, so a breakpoint there does not hold it. */
  isLeaving(hart: Hart): boolean {
    const { step, signalled } = this.resumption;
    return (hart === step?.hart || signalled.includes(hart)) && !this.hasMoved(hart);
  }

  private hasMoved(hart: Hart): boolean {
    return hart.executed !== this.executed.get(hart);
  }

  private pace(signal: AbortSignal, run: Driver<ForwardStop>["run"]): Promise<ForwardStop> {
    const { history, board, observer } = this;
    const driver = {
      run,
      apply: history.apply.bind(history),
      get replaying(): boolean {
        return history.replaying;
      },
    };
    return pace<ForwardStop>(board, { driver, observer, signal });
  }

  /** A step through a range may last for ever, so it is taken in slices. */
  private stepSlice({ hart, range }: Step): ForwardStop {
    const deadline = performance.now() + SLICE_MS;
    do {
      // Stepping holds interrupts off, which would keep a caught one from ever being taken.
      const takesInterrupt = this.pending.get(hart)?.interrupt && !this.hasMoved(hart);
      const schedule = takesInterrupt ? { harts: [hart.id] } : { ...this.schedule(), stepping: hart.id };
      const stop = this.history.run(1, this.observer, schedule);
      if (stop.kind !== "budget") return stop;
      const inRange = range !== undefined && range.start <= hart.pc && hart.pc < range.end;
      if (this.hasMoved(hart) && !inRange) return { kind: "stepped" };
    } while (performance.now() < deadline);
    return this.hasMoved(hart) ? this.runOthers(hart) : { kind: "budget" };
  }

  private runOthers(held: Hart): Stop {
    const harts = this.resumption.harts.filter((hart) => hart !== held).map(({ id }) => id);
    if (harts.length === 0 || this.history.replaying) return { kind: "budget" };
    const stop = this.history.run(OTHERS_STEPS, { ...this.observer, idle: true }, { harts });
    return stop.kind === "idle" ? { kind: "budget" } : stop;
  }

  private schedule(): Schedule {
    const { harts } = this.resumption;
    return harts.length === this.board.machine.harts.length ? {} : { harts: harts.map(({ id }) => id) };
  }
}
