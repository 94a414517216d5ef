/**
 * The threads of a Linux program. As under gdbserver, the debugger follows the first process and leaves its children
 * alone. But a violation stops a child too, and from then on that child's threads stand in the list with the others.
 */
import type { Trap } from "../../src/hart/trap.js";
import type { Input, Schedule } from "../../src/machine/outside.js";
import { signalNumber } from "../../src/spec/signals.js";
import { FIRST_REALTIME, SIG, signalName } from "../linux/signals/signal.js";
import type { Tracee, TraceeThread } from "../linux/tracee.js";
import type { Fault } from "./faults.js";
import type { HartView } from "./hart-view.js";
import { type Signal, signalOf } from "./signals.js";
import type { Thread, Threads } from "./threads.js";

/** Nothing can hold SIGKILL back, and the C library keeps the first two real-time signals for its threads. */
const UNANNOUNCED: readonly number[] = [SIG.KILL, FIRST_REALTIME, FIRST_REALTIME + 1];

export class ProcessThreads implements Threads {
  private readonly followed: Set<number>;
  private lent: Thread | undefined;

  constructor(
    private readonly tracee: Tracee,
    private readonly hart: HartView,
  ) {
    this.followed = new Set([tracee.pid]);
  }

  get all(): Thread[] {
    return this.tracee.threads.filter(({ pid }) => this.followed.has(pid)).map((thread) => this.describe(thread));
  }

  get endingSignal(): Signal | undefined {
    const { fatalSignal } = this.tracee;
    return fatalSignal === undefined ? undefined : (signalName(fatalSignal) as Signal);
  }

  on(): Thread {
    return this.lent ?? this.describe(this.tracee.running);
  }

  follow({ process }: Thread): void {
    if (process) this.followed.add(process.id);
  }

  look<T>(thread: Thread, look: () => T): T {
    if (thread.id === this.on().id) return look();
    this.lent = thread;
    try {
      return this.tracee.lend(thread.id, look);
    } finally {
      this.lent = undefined;
    }
  }

  executed(thread: Thread): number | undefined {
    return this.find(thread)?.executed;
  }

  schedule(threads: readonly Thread[]): Schedule {
    const ids = threads.map(({ id }) => id);
    return this.all.every(({ id }) => ids.includes(id)) ? {} : { threads: ids };
  }

  /** A thread that is blocked may be waiting for the others. */
  scheduleStep(thread: Thread, resumed: readonly Thread[]): Schedule {
    return this.find(thread)?.blockedIn ? this.schedule(resumed) : { threads: [thread.id] };
  }

  toSwitchTo({ id }: Thread): Input[] {
    return id === this.tracee.running.tid ? [] : [this.tracee.switchTo(id)];
  }

  /** A fault comes again by itself or not at all. A signal that was sent waits until it is taken or discarded. */
  toSignal(thread: Thread, signal: Signal | undefined, fault: Fault | undefined): Input[] {
    if (signal === fault?.report.signal || (signal === undefined && !fault?.trap.interrupt)) return [];
    const number = signal === undefined ? 0 : signalNumber(signal);
    return [...this.toSwitchTo(thread), this.tracee.replaceSignal(number)];
  }

  signalOf(trap: Trap): Signal {
    return (this.tracee.signalOf(trap)?.name as Signal | undefined) ?? signalOf(trap);
  }

  announces(trap: Trap): boolean {
    const signal = trap.violation ? undefined : this.tracee.signalOf(trap);
    return signal !== undefined && this.followed.has(signal.thread.pid) && !UNANNOUNCED.includes(signal.number);
  }

  private find({ id }: Thread): TraceeThread | undefined {
    return this.tracee.threads.find(({ tid }) => tid === id);
  }

  private describe({ tid, pid, name, blockedIn }: TraceeThread): Thread {
    const description = [
      `${pid === this.tracee.pid ? "" : "child "}process ${pid}`,
      ...(blockedIn ? [`in ${blockedIn}`] : []),
    ];
    const process = { id: pid, executable: this.tracee.executable(pid) };
    return { id: tid, hart: this.hart, name, description: description.join(", "), process };
  }
}
