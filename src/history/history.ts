import type { Hart } from "../hart/hart.js";
import type { Machine } from "../machine/machine.js";
import type { Input, Schedule } from "../machine/outside.js";
import type { Observer, Stop } from "../hart/stop.js";
import { Checkpoints } from "./checkpoints.js";
import { Divergence, type RecordedInput, Recording } from "./recording.js";
import { rewindUntil } from "./search.js";
import { finish, type Travel } from "./travel.js";

/**
 * The running time between checkpoints, which a step back may have to replay. It grows with the pages that a checkpoint
 * costs, so that copying them stays a small share of the time.
 */
const INTERVAL_MS = { least: 100, perPage: 0.1 };

/** Steps between two looks at the clock and the budget. Devices can be a thousand times slower than compiled code. */
const BURST = { shortest: 1 << 12, longest: 1 << 21, ms: 8 };

/** A seek leaves checkpoints ever closer to its goal, since the next one is likely to end a little before it. */
const APPROACH = { factor: 16, closest: 2048 };

/** No recorded step can follow these. */
const DEAD_ENDS: readonly Stop["kind"][] = ["exit", "stuck", "idle"];

interface Usage {
  readonly bytes: number;
  readonly budget: number;
  readonly checkpoints: number;
  readonly inputs: number;
}

/**
 * Stands around a machine, records it as it runs, and can put it at any recorded step. Being at a step includes the
 * inputs that came before that step.
 */
export class History {
  readonly checkpoints: Checkpoints;
  private readonly recording: Recording;
  /** The last recorded step, while the machine is before it. */
  private present: number | undefined;
  private msSinceCheckpoint = 0;
  private burst = BURST.shortest;

  /** With a `budget` of 0 bytes, nothing is recorded. */
  constructor(
    readonly machine: Machine,
    private readonly budget: number,
  ) {
    this.recording = new Recording(machine);
    this.checkpoints = new Checkpoints(machine, this.recording);
    if (!this.enabled) return;
    machine.journal = this.recording;
    machine.ram.onFirstWrite = (page) => this.checkpoints.beforeWrite(page);
  }

  get enabled(): boolean {
    return this.budget > 0;
  }

  get start(): number {
    return this.enabled ? this.checkpoints.oldestStep : this.machine.steps;
  }

  get end(): number {
    return this.present ?? this.machine.steps;
  }

  /** The machine is in the past. */
  get replaying(): boolean {
    return this.machine.steps < this.end;
  }

  get inputs(): readonly RecordedInput[] {
    return this.recording.inputs;
  }

  get usage(): Usage {
    const { budget, checkpoints, recording } = this;
    const bytes = checkpoints.bytes + recording.bytes;
    return { bytes, budget, checkpoints: checkpoints.count, inputs: recording.inputs.length };
  }

  /**
   * Runs up to `steps` steps. In the past the recording decides which hart runs, and `schedule` only whose stops count.
   * If other harts come before the one that is being stepped, their steps are run in place of its own.
   */
  run(steps: number, observer: Observer = {}, schedule: Schedule = {}): Stop {
    if (!this.replaying) return this.record(steps, observer, schedule);
    const { current, harts } = this.machine;
    const narrowed = narrow(observer, (hart) => schedule.harts?.includes(hart.id) ?? true);
    if (schedule.stepping === undefined) return this.replay(steps, narrowed);
    const stepped = harts[schedule.stepping];
    return stepped === current ? this.replay(1, narrowed) : this.replayOthers(stepped, narrowed);
  }

  /** Changes the machine from outside. True if it was in the past, whose recorded future is then dropped. */
  apply(input: Input): boolean {
    const dropsFuture = this.replaying;
    this.present = undefined;
    this.recording.forgetFuture();
    this.checkpoints.forgetFuture();
    this.machine.apply(input);
    this.trim();
    return dropsFuture;
  }

  /** Goes to a step from `start` to `end`. */
  *seek(step: number): Travel {
    const { machine, checkpoints } = this;
    if (step === machine.steps) return;
    if (step < this.start || step > this.end) throw new RangeError(`step ${step} is not in the history`);
    if (!this.replaying) {
      this.present = machine.steps;
      checkpoints.ensure();
    }
    checkpoints.approach(step);
    this.msSinceCheckpoint = 0;
    this.catchUp();
    this.trim();
    while (step - machine.steps > APPROACH.closest) {
      yield* this.replayTo(step - Math.ceil((step - machine.steps) / APPROACH.factor));
      checkpoints.ensure();
    }
    yield* this.replayTo(step);
  }

  /** Replays up to `step`, unless `observer` stops it first. */
  *replayTo(step: number, observer: Observer = {}): Travel<Stop> {
    while (this.machine.steps < step) {
      const stop = this.replay(step - this.machine.steps, observer);
      if (stop.kind !== "budget" && this.machine.steps < step) return stop;
      yield;
    }
    return { kind: "budget" };
  }

  /** Makes a trip and comes back, also if it is given up. */
  *visit<Result>(trip: Travel<Result>): Travel<Result> {
    const home = this.machine.steps;
    this.checkpoints.ensure();
    this.checkpoints.home = home;
    try {
      const result = yield* trip;
      yield* this.seek(home);
      return result;
    } finally {
      finish(this.seek(home));
      this.checkpoints.home = undefined;
    }
  }

  private record(steps: number, observer: Observer, schedule: Schedule): Stop {
    this.present = undefined;
    if (!isSameSchedule(schedule, this.machine.schedule)) this.apply({ kind: "schedule", ...schedule });
    if (!this.enabled) return this.machine.run(steps, observer);
    const stop = this.timed(() => this.machine.run(Math.min(steps, BURST.longest), observer));
    this.checkpointIfDue();
    return stop;
  }

  private replay(steps: number, observer: Observer): Stop {
    const { machine, recording, checkpoints } = this;
    const limit = Math.min(recording.nextInputStep, checkpoints.nextStep, this.end) - machine.steps;
    const stop = this.timed(() => recording.play(() => machine.run(Math.min(steps, limit, this.burst), observer)));
    this.catchUp();
    this.checkpointIfDue();
    // A recorded reset may have followed the exit.
    if (stop.kind === "exit" && machine.exitStatus === undefined) return { kind: "budget" };
    if (this.replaying && DEAD_ENDS.includes(stop.kind)) throw new Divergence(machine.steps);
    return stop;
  }

  /** Replays a burst, but not into the next step of `stepped`. */
  private replayOthers(stepped: Hart, observer: Observer): Stop {
    const { executed } = stepped;
    const stop = this.replay(
      Infinity,
      narrow(observer, (hart) => hart !== stepped && stepped.executed === executed),
    );
    if (stepped.executed === executed) return stop;
    finish(rewindUntil(this, () => stepped.executed === executed));
    return { kind: "budget" };
  }

  /** Plays the inputs of this step, and passes the checkpoints among them. */
  private catchUp(): void {
    for (;;) {
      if (this.checkpoints.pass()) this.msSinceCheckpoint = 0;
      else if (!this.recording.playInput()) return;
    }
  }

  private timed(run: () => Stop): Stop {
    const started = performance.now();
    const stop = run();
    const ms = performance.now() - started;
    this.msSinceCheckpoint += ms;
    this.burst = ms > BURST.ms ? Math.max(this.burst >> 2, BURST.shortest) : Math.min(this.burst << 1, BURST.longest);
    return stop;
  }

  private checkpointIfDue(): void {
    if (this.msSinceCheckpoint > Math.max(INTERVAL_MS.least, INTERVAL_MS.perPage * this.checkpoints.dirtyPages)) {
      this.checkpoints.ensure();
      this.checkpoints.thin();
      this.msSinceCheckpoint = 0;
    }
    this.trim();
  }

  /** The start of history holds still while the user, or a search, is looking at the past. */
  private trim(): void {
    if (this.enabled) this.checkpoints.trim(this.budget, this.present === undefined);
  }
}

function isSameSchedule(a: Schedule, b: Schedule): boolean {
  return a.stepping === b.stepping && a.harts?.join() === b.harts?.join() && a.threads?.join() === b.threads?.join();
}

/** An observer of some harts only, and with no use for sleep, as the recording has settled that. */
function narrow(observer: Observer, counts: (hart: Hart) => boolean): Observer {
  return {
    breakpoint: observer.breakpoint && ((hart) => counts(hart) && observer.breakpoint?.(hart) === true),
    watchpoint: observer.watchpoint && ((hart, hit) => counts(hart) && observer.watchpoint?.(hart, hit) === true),
    trap: observer.trap && ((hart, trap) => counts(hart) && observer.trap?.(hart, trap) === true),
  };
}
