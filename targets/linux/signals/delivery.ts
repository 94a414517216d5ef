import { ERRNO } from "../../../src/host/errno.js";
import { X } from "../../../src/spec/registers.js";
import { ECALL_SIZE } from "../calls/call.js";
import { failureOf } from "../failures.js";
import type { Kernel } from "../kernel.js";
import { endProcess, tellParent, WaitStatus } from "../tasks/exit.js";
import type { Thread } from "../tasks/thread.js";
import { pushFrame } from "./frame.js";
import { dequeue, effectOf } from "./sending.js";
import { type Action, CODE, faultSignal, maskOf, SA, SIG, type Signal } from "./signal.js";

/** Makes the running thread take a signal. */
export function deliver(kernel: Kernel, thread: Thread, signal: Signal): void {
  const { process } = thread;
  const effect = effectOf(thread, signal);
  dequeue(thread, signal);
  if (effect === "handle") return enterHandler(kernel, thread, signal);
  if (effect === "dump" || effect === "kill") return endProcess(kernel, process, WaitStatus.killed(signal.number));
  if (thread.wait) thread.wait.interrupted = false;
  if (effect === "ignore") return;
  process.stopped = true;
  tellParent(kernel, process, WaitStatus.stopped(signal.number));
}

/** A thread whose signal frame is bad gets SIGSEGV next. */
export function refuseFrame(thread: Thread): void {
  thread.pending.unshift(faultSignal(SIG.SEGV, CODE.KERNEL, 0n));
}

function enterHandler(kernel: Kernel, thread: Thread, signal: Signal): void {
  const { hart, scheduler } = kernel;
  const { actions } = thread.process;
  const action = actions.get(signal.number) as Action;
  const wait = scheduler.waitOf(thread);
  if (wait && (wait.restart === "never" || (wait.restart !== "always" && !(action.flags & SA.RESTART)))) {
    hart.setX(X.a0, hart.wrap(BigInt(-ERRNO.EINTR)));
    hart.pc += ECALL_SIZE;
  }
  thread.wait = undefined;
  if (action.flags & SA.RESETHAND) actions.delete(signal.number);
  if (failureOf(() => pushFrame(kernel, thread, signal, action))) {
    if (signal.number === SIG.SEGV) actions.delete(SIG.SEGV);
    refuseFrame(thread);
  } else thread.mask |= action.mask | (action.flags & SA.NODEFER ? 0n : maskOf(signal.number));
  thread.savedMask = undefined;
}
