/** What a debugger may know of a Linux program, and do to it: the part of `ptrace` that gdbserver needs. */
import type { Trap } from "../../src/hart/trap.js";
import type { Input } from "../../src/machine/outside.js";
import type { Machine } from "../../src/machine/machine.js";
import { Kernel } from "./kernel.js";
import type { Request } from "./requests.js";
import { effectOf } from "./signals/sending.js";
import { type Effect, signalName } from "./signals/signal.js";
import { loadThread } from "./tasks/context.js";
import { fatalSignalOf } from "./tasks/exit.js";
import type { Thread } from "./tasks/thread.js";

export interface TraceeThread {
  readonly tid: number;
  readonly pid: number;
  /** As in /proc/PID/comm. */
  readonly name: string;
  /** The system call that it is blocked in, if any. */
  readonly blockedIn: string | undefined;
  /** The instructions that it has completed, and the signals that it has taken. */
  readonly executed: number;
}

export interface TraceeSignal {
  /** Linux's. */
  readonly number: number;
  readonly name: string;
  readonly action: Effect;
  /** The bytes of its `siginfo_t`. */
  readonly info: Uint8Array;
  /** Why an access to memory has raised it. */
  readonly reason: string | undefined;
  readonly thread: TraceeThread;
}

/** What a machine's running thread gets for the trap that it is stopped before. Undefined unless it runs a Linux program. */
export function linuxSignalOf({ kernel }: Machine, trap: Trap): TraceeSignal | undefined {
  return kernel instanceof Kernel ? describeSignal(kernel, trap) : undefined;
}

const inputOf = (request: Request): Input => ({ kind: "kernel", request });

export class Tracee {
  constructor(
    private readonly kernel: Kernel,
    /** The host's file behind a path of the program's, if the program may read it. */
    readonly hostPath: (path: string) => string | undefined,
  ) {}

  /** The first process, whose main thread has the same id. */
  get pid(): number {
    return this.kernel.firstPid;
  }

  /** The live threads of all processes, in the order of their ids. */
  get threads(): TraceeThread[] {
    return this.kernel.scheduler.threads
      .map((thread) => describeThread(this.kernel, thread))
      .sort((a, b) => a.tid - b.tid);
  }

  /** The thread whose registers the hart holds. */
  get running(): TraceeThread {
    return describeThread(this.kernel, this.kernel.scheduler.running);
  }

  /** The signal that ended the first process, if one has. */
  get fatalSignal(): number | undefined {
    return fatalSignalOf(this.kernel.state.firstStatus ?? 0) || undefined;
  }

  /** What the running thread gets for the trap that it is stopped before. Every trap that an observer sees has one. */
  signalOf(trap: Trap): TraceeSignal | undefined {
    return describeSignal(this.kernel, trap);
  }

  /** Puts a thread's registers and address space on the hart while `look` runs. It leaves no trace. */
  lend<Result>(tid: number, look: () => Result): Result {
    const { hart, scheduler } = this.kernel;
    const { running } = scheduler;
    const thread = scheduler.find(tid);
    if (!thread || thread === running) return look();
    const saved = hart.save();
    loadThread(hart, thread);
    hart.system.guard?.recall(hart);
    scheduler.lent = thread;
    try {
      return look();
    } finally {
      scheduler.lent = undefined;
      hart.restore(saved);
    }
  }

  /** The auxiliary vector of a process, as in /proc/PID/auxv. */
  auxv(pid: number): Uint8Array {
    return this.kernel.processes.get(pid)?.image.auxv ?? new Uint8Array();
  }

  /** Its executable, by the path that the program knows. */
  executable(pid: number): string {
    return this.kernel.processes.get(pid)?.image.path ?? "";
  }

  /** Makes a thread the running one, as before a debugger writes its registers or memory. */
  switchTo(tid: number): Input {
    return inputOf({ kind: "switch", tid });
  }

  /** Replaces the signal that the running thread is about to take, if any, by `signal`. 0 discards it. */
  replaceSignal(signal: number): Input {
    return inputOf({ kind: "replace-signal", signal });
  }

  /** Signals the processes in the foreground, as a terminal does. */
  signalForeground(signal: number): Input {
    return inputOf({ kind: "signal-foreground", signal });
  }

  /** Writes to the running thread's memory, whatever its protection. */
  writeMemory(address: bigint, bytes: Uint8Array): Input {
    return inputOf({ kind: "write", address: Number(address), bytes: Uint8Array.from(bytes) });
  }
}

function describeThread({ scheduler }: Kernel, thread: Thread): TraceeThread {
  const { tid, name, process } = thread;
  return {
    tid,
    pid: process.pid,
    name,
    blockedIn: scheduler.waitOf(thread)?.name,
    executed: scheduler.executedBy(thread),
  };
}

function describeSignal(kernel: Kernel, trap: Trap): TraceeSignal | undefined {
  const signal = kernel.signalOf(trap);
  if (!signal) return undefined;
  const { running } = kernel.scheduler;
  const { number, info, reason } = signal;
  return {
    number,
    info,
    reason,
    name: signalName(number),
    action: effectOf(running, signal),
    thread: describeThread(kernel, running),
  };
}
