/**
 * A debugger thinks in threads. On the board each hart is one. A Linux program's threads share one hart, which holds the
 * registers of the one that runs. `Threads` hides that difference from the rest of the debugger's side.
 */
import type { Trap } from "../../src/hart/trap.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Input, Schedule } from "../../src/machine/outside.js";
import { modeName } from "../../src/spec/mode.js";
import type { Fault } from "./faults.js";
import type { HartView } from "./hart-view.js";
import { type Signal, signalOf } from "./signals.js";

export interface Thread {
  /** From 1, since the protocol's thread 0 means any thread. */
  readonly id: number;
  /** It shows this thread while the thread runs, and inside `look`. */
  readonly hart: HartView;
  readonly description: string;
  /** These two are a Linux thread's. */
  readonly name?: string;
  readonly process?: { readonly id: number; readonly executable: string };
}

export interface Threads {
  /** Those that the debugger follows. Only they stop at its breakpoints. */
  readonly all: readonly Thread[];
  /** The signal that has ended the guest, if one has. */
  readonly endingSignal?: Signal;
  /** The thread whose registers a hart holds. */
  on(hart: HartView): Thread;
  /** The debugger has been told of a stop in this thread, and may want to step or watch it. */
  follow(thread: Thread): void;
  /** Has the thread's hart show it while `look` runs, which must change nothing. */
  look<T>(thread: Thread, look: () => T): T;
  /** A count that changes with each step of the thread. */
  executed(thread: Thread): number | undefined;
  /** Lets only these run. */
  schedule(threads: readonly Thread[]): Schedule;
  /** Gets one of the `resumed` threads its next step as soon as can be. */
  scheduleStep(thread: Thread, resumed: readonly Thread[]): Schedule;
  /** What puts the thread on its hart, before a write. */
  toSwitchTo(thread: Thread): Input[];
  /** What a thread needs in order to go on with `signal`, or with none, when it is stopped before `fault`. */
  toSignal(thread: Thread, signal: Signal | undefined, fault: Fault | undefined): Input[];
  signalOf(trap: Trap): Signal;
  /** Whether a trap is news to the debugger's user, even if they have not asked to catch it. */
  announces(trap: Trap): boolean;
}

export class HartThreads implements Threads {
  readonly all: readonly Thread[];

  constructor(private readonly machine: Machine) {
    this.all = machine.harts.map((hart) => ({
      id: hart.id + 1,
      hart,
      get description(): string {
        return `hart ${hart.id}, ${modeName(hart.mode)}-mode${hart.waiting ? ", waiting for an interrupt" : ""}`;
      },
    }));
  }

  on(hart: HartView): Thread {
    return this.all[hart.id];
  }

  follow(): void {}

  look<T>(_thread: Thread, look: () => T): T {
    return look();
  }

  executed({ hart }: Thread): number {
    return this.machine.harts[hart.id].executed;
  }

  schedule(threads: readonly Thread[]): Schedule {
    return threads.length === this.all.length ? {} : { harts: threads.map(({ hart }) => hart.id) };
  }

  scheduleStep({ hart }: Thread, resumed: readonly Thread[]): Schedule {
    return { ...this.schedule(resumed), stepping: hart.id };
  }

  toSwitchTo(): Input[] {
    return [];
  }

  /** A hart takes no signals. It meets its trap again, and is either let through or stopped. */
  toSignal(): Input[] {
    return [];
  }

  signalOf(trap: Trap): Signal {
    return signalOf(trap);
  }

  announces(): boolean {
    return false;
  }
}
