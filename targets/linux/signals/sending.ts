/** Where signals wait, and which thread takes them. */
import type { Kernel } from "../kernel.js";
import { tellParent, WaitStatus } from "../tasks/exit.js";
import { MOST_QUEUED_SIGNALS } from "../tasks/limits.js";
import type { Process } from "../tasks/process.js";
import type { Blocker, Thread } from "../tasks/thread.js";
import {
  defaultEffect,
  type Effect,
  FIRST_REALTIME,
  isIn,
  maskOf,
  SIG,
  SIG_DFL,
  SIG_IGN,
  type Signal,
  STOPPING,
} from "./signal.js";

/** False if the queue is full. */
export function sendSignal(kernel: Kernel, target: Process | Thread, signal: Signal): boolean {
  const process = "process" in target ? target.process : target;
  const { number } = signal;
  if (!target.alive) return true;
  if (isIn(STOPPING, number)) discardPending(process, maskOf(SIG.CONT));
  if (number === SIG.CONT) {
    discardPending(process, STOPPING);
    if (process.stopped) tellParent(kernel, process, WaitStatus.continued);
    process.stopped = false;
  }
  const receiver = "process" in target ? target : process.threads[0];
  if (!isIn(receiver.mask, number) && effectOf(receiver, signal) === "ignore") return true;
  if (number < FIRST_REALTIME && target.pending.some((other) => other.number === number)) return true;
  if (number >= FIRST_REALTIME && target.pending.length >= MOST_QUEUED_SIGNALS) return false;
  const later = target.pending.findIndex((other) => rank(other) > rank(signal));
  target.pending.splice(later < 0 ? target.pending.length : later, 0, signal);
  return true;
}

/** Lower numbers are taken first, but nothing comes before the end. */
function rank({ number }: Signal): number {
  return number === SIG.KILL ? 0 : number;
}

export function discardPending(process: Process, mask: bigint): void {
  for (const holder of [process, ...process.threads]) {
    holder.pending = holder.pending.filter(({ number }) => !isIn(mask, number));
  }
}

export function effectOf({ process, mask }: Thread, { number, forced }: Signal): Effect {
  const handler = process.actions.get(number)?.handler ?? SIG_DFL;
  // No shell stands above a session's first group, to let it go on.
  const isOrphaned = process.group === process.session;
  if (handler === SIG_DFL && isOrphaned && number !== SIG.STOP && isIn(STOPPING, number)) return "ignore";
  if (handler === SIG_DFL || (forced && (handler === SIG_IGN || isIn(mask, number)))) return defaultEffect(number);
  return handler === SIG_IGN ? "ignore" : "handle";
}

/** The signal that a thread takes next. One for the process goes to the first of its threads that does not block it. */
export function nextSignal(thread: Thread): Signal | undefined {
  const { pending, process } = thread;
  if (pending.length + process.pending.length === 0) return undefined;
  return (
    [pending.at(0), process.pending.at(0)].find((first) => first?.number === SIG.KILL) ??
    pending.find(({ number, forced }) => forced || !isIn(thread.mask, number)) ??
    process.pending.find(({ number }) => process.threads.find(({ mask }) => !isIn(mask, number)) === thread)
  );
}

/** The first pending signal that is in `mask`, blocked or not. */
export function pendingIn({ pending, process }: Thread, mask: bigint): Signal | undefined {
  return [...pending, ...process.pending].find(({ number }) => isIn(mask, number));
}

export function dequeue(thread: Thread, signal: Signal): void {
  const queue = [thread.pending, thread.process.pending].find((signals) => signals.includes(signal));
  queue?.splice(queue.indexOf(signal), 1);
}

export function isKilled(thread: Thread): boolean {
  return nextSignal(thread)?.number === SIG.KILL;
}

/** Whether a signal ends a wait. */
export function isSignalled(thread: Thread, { signals, killable }: Blocker): boolean {
  if (signals && pendingIn(thread, signals)) return true;
  const signal = nextSignal(thread);
  return signal !== undefined && (!killable || ["kill", "dump"].includes(effectOf(thread, signal)));
}
