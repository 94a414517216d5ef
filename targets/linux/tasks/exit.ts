/** The ends of threads and processes, and how their parents learn of them. */
import { failureOf } from "../failures.js";
import type { Kernel } from "../kernel.js";
import { sendSignal } from "../signals/sending.js";
import { childSignal, SA, SIG, SIG_IGN, userSignal } from "../signals/signal.js";
import { abandonFutexes } from "./futexes.js";
import type { Process } from "./process.js";
import type { Thread } from "./thread.js";

/** What `wait` reports. */
export const WaitStatus = {
  exited: (code: number): number => (code & 0xff) << 8,
  killed: (signal: number): number => signal,
  stopped: (signal: number): number => (signal << 8) | 0x7f,
  continued: 0xffff,
} as const;

/** Zero for a process that has exited. */
export function fatalSignalOf(status: number): number {
  return status & 0x7f;
}

export function endThread(kernel: Kernel, thread: Thread): void {
  const { process } = thread;
  abandonFutexes(kernel, thread);
  releaseShadowStack(thread);
  thread.alive = false;
  thread.wait = undefined;
  process.threads = process.threads.filter((other) => other !== thread);
  kernel.scheduler.remove(thread);
}

export function releaseShadowStack(thread: Thread): void {
  const { shadowStack, process } = thread;
  if (shadowStack) failureOf(() => process.space.unmap(shadowStack.start, shadowStack.end));
  thread.shadowStack = undefined;
}

/** Gives up the memory that a process has, and lets a parent in `vfork` go on. */
export function leaveSpace(kernel: Kernel, process: Process): void {
  process.space.release();
  if (process.borrowsSpace) kernel.scheduler.wake(process);
  process.borrowsSpace = false;
}

export function endProcess(kernel: Kernel, process: Process, status: number): void {
  for (const thread of process.threads) endThread(kernel, thread);
  for (const timer of process.timers.values()) kernel.scheduler.timers.delete(timer);
  leaveSpace(kernel, process);
  process.descriptors.release(process);
  for (const child of process.children.splice(0)) {
    child.parent = undefined;
    if (!child.alive) reap(kernel, child);
    else if (child.deathSignal) sendSignal(kernel, child, userSignal(child.deathSignal, process.pid, kernel.user.uid));
  }
  if (process.pid === kernel.firstPid) kernel.state.firstStatus = status;

  const { parent } = process;
  const action = process.exitSignal === SIG.CHLD ? parent?.actions.get(SIG.CHLD) : undefined;
  tellParent(kernel, process, status);
  if (!parent || action?.handler === SIG_IGN || (action?.flags ?? 0) & SA.NOCLDWAIT) reap(kernel, process);
}

export function tellParent(kernel: Kernel, process: Process, status: number): void {
  const { parent, alive } = process;
  process.news = status;
  if (!parent) return;
  kernel.scheduler.wake(parent.children);
  const unwanted = alive && (parent.actions.get(SIG.CHLD)?.flags ?? 0) & SA.NOCLDSTOP;
  const number = alive ? SIG.CHLD : process.exitSignal;
  if (number && !unwanted) sendSignal(kernel, parent, childSignal(number, process.pid, kernel.user.uid, status));
}

/** Forgets a process that has ended. */
export function reap(kernel: Kernel, process: Process): void {
  const { parent } = process;
  kernel.processes.delete(process.pid);
  parent?.children.splice(parent.children.indexOf(process), 1);
}
