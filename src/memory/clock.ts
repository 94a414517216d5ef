import type { Arena } from "./arena.js";
import type { Stateful } from "./device.js";
import { AT } from "./layout.js";

/** Ticks of `mtime` in a second. */
export const TIMEBASE = 10_000_000;
const STEPS_PER_TICK = 100;

/** Ticks that slow instructions take, as on hardware. They keep a loop that polls near real time. */
const STALLS = { device: 2, time: 1, pause: 2, addressSpace: 30 } as const;

const BUDGET = AT.budget / 4;
/** V8 swaps in optimised code only when a function is next called, so even a tight loop must leave now and then. */
const LONGEST_SLICE = 2 ** 22;

export interface ClockState {
  readonly steps: number;
  readonly skipped: number;
  readonly epoch: bigint;
  readonly timers: readonly number[];
}

/**
 * Counts steps, and derives the guest's time from them.
 *
 * The engine runs in slices. It counts a slice's budget down in its own memory, so the count is exact whenever it
 * calls out, and a slice can be cut short from outside by lowering that budget.
 */
export class Clock implements Stateful<ClockState> {
  /** Called when software sets the time. */
  onSet: () => void = () => undefined;

  private readonly words: Int32Array;
  private sliceEnd = 0;
  /** Ticks that have passed without steps. */
  private skipped = 0;
  /** `mtime` at tick zero. */
  private epoch = 0n;
  private alarm = Infinity;
  /** For each device's timer: the tick at which it is due, and what it does then. */
  private timers: readonly number[] = [];
  private readonly actions: (() => void)[] = [];
  private firstTimer = Infinity;

  constructor(arena: Arena) {
    this.words = arena.words;
  }

  /** The steps that have ended. */
  get steps(): number {
    return this.sliceEnd - this.words[BUDGET];
  }

  /** Ticks since the machine was made. Unlike `now`, software cannot set it. */
  get ticks(): number {
    return Math.floor(this.steps / STEPS_PER_TICK) + this.skipped;
  }

  /** `mtime`. */
  get now(): bigint {
    return BigInt.asUintN(64, this.epoch + BigInt(this.ticks));
  }

  set now(value: bigint) {
    this.epoch = value - BigInt(this.ticks);
    this.onSet();
  }

  /** An instruction is under way. */
  get running(): boolean {
    return this.words[BUDGET] > 0;
  }

  beginSlice(steps: number): void {
    this.words[BUDGET] = Math.min(steps, LONGEST_SLICE);
    this.sliceEnd += this.words[BUDGET];
  }

  /** Makes the instruction that is under way, if any, the last of its slice. */
  endSlice(): void {
    this.limit(1);
  }

  /** Ends the slice before the instruction that is under way. */
  abandonSlice(): void {
    this.limit(0);
  }

  /** Ends the slice when `ticks` have passed. */
  setAlarm(ticks: number): void {
    this.alarm = Math.min(this.ticks + ticks, this.firstTimer);
    this.obeyAlarm();
  }

  /** Gives a device a timer, as a function that sets it to go off in so many ticks. Infinity stops it. */
  addTimer(action: () => void): (ticks: number) => void {
    const index = this.actions.push(action) - 1;
    this.timers = [...this.timers, Infinity];
    return (ticks) => {
      this.setTimers(this.timers.with(index, this.ticks + ticks));
      this.setAlarm(this.alarm - this.ticks);
    };
  }

  get ticksToTimer(): number {
    return this.firstTimer - this.ticks;
  }

  /** Call it between slices. */
  fireTimers(): void {
    while (this.firstTimer <= this.ticks) {
      const index = this.timers.indexOf(this.firstTimer);
      this.setTimers(this.timers.with(index, Infinity));
      this.actions[index]();
    }
  }

  /** Counts a step that was taken outside a slice, or with -1 takes one back. */
  countStep(steps = 1): void {
    this.sliceEnd += steps;
  }

  stall(reason: keyof typeof STALLS): void {
    if (this.running) this.skip(STALLS[reason]);
  }

  skip(ticks: number): void {
    this.skipped += ticks;
    this.obeyAlarm();
  }

  reset(): void {
    this.epoch = -BigInt(this.ticks);
  }

  save(): ClockState {
    return { steps: this.steps, skipped: this.skipped, epoch: this.epoch, timers: this.timers };
  }

  restore(state: ClockState): void {
    ({ steps: this.sliceEnd, skipped: this.skipped, epoch: this.epoch } = state);
    this.setTimers(state.timers);
  }

  private setTimers(timers: readonly number[]): void {
    this.timers = timers;
    this.firstTimer = Math.min(...timers);
  }

  private obeyAlarm(): void {
    this.limit(Math.max(1, (this.alarm - this.skipped) * STEPS_PER_TICK - this.steps));
  }

  private limit(steps: number): void {
    const excess = this.words[BUDGET] - steps;
    if (excess <= 0) return;
    this.words[BUDGET] = steps;
    this.sliceEnd -= excess;
  }
}
