/**
 * All harts share one host thread, so they take turns, in the order of their ids. A turn lasts a fixed number of steps,
 * and ends early when the hart sleeps or says that it is spinning. A sleeping hart is passed over until an interrupt or
 * its deadline wakes it. Every choice follows from the machine's state, never from the host's time, so a replay makes
 * the same ones. A debugger can narrow the harts that run, and that is recorded as an input.
 */
import type { Clock } from "../memory/clock.js";
import type { Hart } from "../hart/hart.js";
import type { Stateful } from "../memory/device.js";
import type { Schedule } from "./outside.js";

/** The steps of one turn. Longer turns keep a hart that waits for another spinning; shorter ones cost more switches. */
const QUANTUM = 50_000;

/** A hart that does nothing but poll for input is put to sleep now and then, so that the host can sleep too. */
const POLLING = { mostStepsApart: 2000, pollsBeforeNaps: 16_384, pollsPerNap: 64, ticksPerNap: 100_000 } as const;

/** A deadline this far off is software's way to say "never". */
const NEVER = 2 ** 44;

export interface SchedulerState {
  readonly hart: number;
  readonly turnEnd: number;
  readonly schedule: Schedule;
  readonly polls: number;
  readonly lastPoll: number;
}

export class Scheduler implements Stateful<SchedulerState> {
  current: Hart;
  schedule: Schedule = {};
  private turnEnd = 0;
  private polls = 0;
  private lastPoll = 0;

  constructor(
    private readonly harts: readonly Hart[],
    private readonly clock: Clock,
  ) {
    this.current = harts[0];
    this.current.beginTurn();
  }

  /** Makes `current` the hart that takes the next step. False if all that may run are asleep. */
  settle(): boolean {
    const { harts, current, schedule } = this;
    const stepped = schedule.stepping === undefined ? undefined : harts[schedule.stepping];
    if (stepped) {
      stepped.wakeAt = undefined;
      this.switchTo(stepped);
      return true;
    }
    if (this.stepsLeft > 0 && this.wake(current)) return true;
    for (let i = 1; i <= harts.length; i++) {
      const hart = harts[(current.id + i) % harts.length];
      if (!this.wake(hart)) continue;
      this.switchTo(hart);
      this.turnEnd = this.clock.steps + QUANTUM;
      return true;
    }
    return false;
  }

  /** How long the current turn may last. */
  get stepsLeft(): number {
    return this.harts.length === 1 || this.schedule.stepping !== undefined ? Infinity : this.turnEnd - this.clock.steps;
  }

  /** Ticks until a sleeping hart wakes by itself. */
  ticksToWake(): number {
    const waits = this.harts
      .filter((hart) => this.mayRun(hart))
      .map((hart) => Math.min(hart.interrupts.ticksToDeadline(), (hart.wakeAt ?? Infinity) - this.clock.ticks));
    return Math.min(...[...waits, this.clock.ticksToTimer].filter((ticks) => ticks < NEVER));
  }

  yieldTurn(): void {
    if (this.harts.length === 1) return;
    this.turnEnd = 0;
    this.clock.endSlice();
  }

  notePoll(): void {
    const { steps, ticks } = this.clock;
    this.polls = steps - this.lastPoll <= POLLING.mostStepsApart ? this.polls + 1 : 0;
    this.lastPoll = steps;
    if (this.polls >= POLLING.pollsBeforeNaps && this.polls % POLLING.pollsPerNap === 0) {
      this.current.sleepUntil(ticks + POLLING.ticksPerNap);
    }
  }

  /** Ends the streak of polls, and any nap that it earned. */
  noteWork(): void {
    this.polls = 0;
    for (const hart of this.harts) if (hart.wakeAt !== Infinity) hart.wakeAt = undefined;
  }

  reset(): void {
    this.restore({ ...this.save(), hart: 0, turnEnd: this.clock.steps + QUANTUM, polls: 0 });
  }

  save(): SchedulerState {
    const { turnEnd, schedule, polls, lastPoll } = this;
    return { hart: this.current.id, turnEnd, schedule, polls, lastPoll };
  }

  restore(state: SchedulerState): void {
    this.switchTo(this.harts[state.hart]);
    ({ turnEnd: this.turnEnd, schedule: this.schedule, polls: this.polls, lastPoll: this.lastPoll } = state);
  }

  private mayRun(hart: Hart): boolean {
    return this.schedule.harts?.includes(hart.id) ?? true;
  }

  /** Wakes `hart` if it has a reason to wake, and says whether it can take a step. */
  private wake(hart: Hart): boolean {
    if (!this.mayRun(hart)) return false;
    if (hart.wakeAt !== undefined && hart.wakeAt > this.clock.ticks && !hart.interrupts.awaited()) return false;
    hart.wakeAt = undefined;
    return true;
  }

  private switchTo(hart: Hart): void {
    if (hart === this.current) return;
    // Another hart may store to the reserved bytes from now on.
    this.current.dropReservation();
    this.current.endTurn();
    this.current = hart;
    hart.beginTurn();
  }
}
