/**
 * Threads take turns on the one hart, in the order in which they were made. A turn ends when the thread blocks, or at
 * the machine's timer interrupt, which follows from the count of steps. So a replay makes the same switches. Few things
 * wake a thread: whether it can run is asked of what it waits for, whenever a turn ends.
 */
import type { Hart } from "../../../src/hart/hart.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import type { Kernel } from "../kernel.js";
import { isKilled, isSignalled, sendSignal } from "../signals/sending.js";
import { loadThread, saveContext } from "./context.js";
import type { Process } from "./process.js";
import type { Thread, Wait } from "./thread.js";
import type { SignalTimer } from "./timer.js";

/** Half a millisecond, in ticks. */
const TURN = TIMEBASE / 2000;
const NEVER = 2n ** 64n - 1n;

export class Scheduler {
  /** The thread whose registers the hart holds. It may have blocked or ended, if no other can run. */
  running: Thread;
  /** Another thread, while a debugger looks at it through the hart. */
  lent: Thread | undefined;
  readonly threads: Thread[];
  /** The timers that may run out, with their processes. */
  readonly timers = new Map<SignalTimer, Process>();
  private turnEnd = 0;
  private idle = false;
  /** The clock and the hart's count, when the running thread was last charged. */
  private charged = { ticks: 0, executed: 0 };

  constructor(
    private readonly kernel: Kernel,
    first: Thread,
  ) {
    this.threads = [first];
    this.running = first;
    this.charged.executed = this.hart.executed;
    loadThread(this.hart, first);
    this.setTimer(Infinity);
  }

  find(tid: number): Thread | undefined {
    return this.threads.find((thread) => thread.tid === tid);
  }

  get onHart(): Thread {
    return this.lent ?? this.running;
  }

  /** Nothing that time or input could do would let a thread run. */
  get isDeadlocked(): boolean {
    return this.idle && this.nextDeadline() === Infinity;
  }

  executedBy(thread: Thread): number {
    return thread.executed + (thread === this.running ? this.hart.executed - this.charged.executed : 0);
  }

  /** The call that a thread is blocked in. A debugger that moves its pc takes it out of the call. */
  waitOf(thread: Thread): Wait | undefined {
    const { wait } = thread;
    return wait && wait.pc === (thread === this.running && !this.lent ? this.hart.pc : thread.context.pc)
      ? wait
      : undefined;
  }

  canRun(thread: Thread): boolean {
    if (!thread.alive || this.kernel.machine.schedule.threads?.includes(thread.tid) === false) return false;
    if (thread.process.stopped) return isKilled(thread);
    const wait = this.waitOf(thread);
    if (!wait || wait.woken || this.kernel.now >= (wait.deadline ?? Infinity)) return true;
    return isSignalled(thread, wait) || wait.files?.some(({ file, events }) => file.events(thread) & events) === true;
  }

  wake(channel: object): void {
    for (const { wait } of this.threads) if (wait?.channel === channel) wait.woken = true;
  }

  yieldTurn(): void {
    this.turnEnd = 0;
  }

  remove(thread: Thread): void {
    this.threads.splice(this.threads.indexOf(thread), 1);
  }

  /** Brings the running thread's time and count up to date. */
  charge(): void {
    const { running, charged } = this;
    const { now } = this.kernel;
    const ticks = this.idle ? 0 : now - charged.ticks;
    running.cpuTicks += ticks;
    running.process.cpuTicks += ticks;
    running.executed = this.executedBy(running);
    this.charged = { ticks: now, executed: this.hart.executed };
  }

  /** Ends a step of the kernel's with no switch. The hart will count the step, which is no thread's instruction. */
  pause(): void {
    this.charge();
    this.charged.executed++;
  }

  /** Ends a step of the kernel's: picks the thread to run, or lets the hart sleep. */
  endStep(): void {
    const { now } = this.kernel;
    this.charge();
    this.fireTimers();
    const keepsTurn = now < this.turnEnd && this.canRun(this.running);
    const next = keepsTurn ? this.running : this.findNext();
    if (!keepsTurn) this.turnEnd = now + TURN;
    this.switchTo(next ?? (this.running.alive ? this.running : (this.threads.at(0) ?? this.running)));
    this.pause();
    this.idle = next === undefined;
    if (this.idle) this.hart.sleepUntil(Infinity);
    this.setTimer(
      this.idle ? this.nextDeadline() : Math.min(this.nextAlarm(), this.threads.length > 1 ? this.turnEnd : Infinity),
    );
  }

  switchTo(thread: Thread): void {
    if (thread === this.running) return;
    this.charge();
    this.running.context = saveContext(this.hart);
    this.running = thread;
    this.turnEnd = this.kernel.now + TURN;
    loadThread(this.hart, thread);
  }

  /** The kernel must take a step before the running thread does. */
  get isSwitchDue(): boolean {
    return this.idle || !this.canRun(this.running);
  }

  private get hart(): Hart {
    return this.kernel.hart;
  }

  private findNext(): Thread | undefined {
    const { threads } = this;
    const start = threads.indexOf(this.running) + 1;
    for (let i = 0; i < threads.length; i++) {
      const thread = threads[(start + i) % threads.length];
      if (this.canRun(thread)) return thread;
    }
    return undefined;
  }

  private fireTimers(): void {
    for (const [timer, process] of this.timers) {
      const count = timer.collect(timer.clock === "cpu" ? process.cpuTicks : this.kernel.now);
      if (timer.deadline === Infinity) this.timers.delete(timer);
      if (count === 0 || !timer.signal) continue;
      const target = timer.thread ?? process;
      const isQueued = target.pending.includes(timer.signal);
      timer.overruns = isQueued ? timer.overruns + count : count - 1;
      if (!isQueued) sendSignal(this.kernel, target, timer.signal);
    }
  }

  /** When the next timer runs out, if the running thread goes on as it is. */
  private nextAlarm(): number {
    let soonest = Infinity;
    for (const [{ clock, deadline }, process] of this.timers) {
      if (clock !== "cpu") soonest = Math.min(soonest, deadline);
      else if (!this.idle && process === this.running.process) {
        soonest = Math.min(soonest, this.kernel.now + deadline - process.cpuTicks);
      }
    }
    return soonest;
  }

  private nextDeadline(): number {
    const deadlines = this.threads.flatMap(({ wait }) => [
      wait?.deadline ?? Infinity,
      ...(wait?.files ?? []).map(({ file }) => file.deadline),
    ]);
    // One that has passed belongs to a thread that is stopped.
    const { now } = this.kernel;
    return deadlines.reduce((soonest, at) => (at > now ? Math.min(soonest, at) : soonest), this.nextAlarm());
  }

  private setTimer(ticks: number): void {
    this.hart.interrupts.mtimecmp = ticks === Infinity ? NEVER : BigInt(ticks);
  }
}
