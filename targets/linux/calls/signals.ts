import { fail } from "../../../src/host/errno.js";
import { X } from "../../../src/spec/registers.js";
import { struct, WORD, words } from "../abi/struct.js";
import { NANOSECONDS } from "../abi/time.js";
import { failureOf } from "../failures.js";
import { SignalFile } from "../files/events.js";
import { O } from "../files/open-file.js";
import { describeStack, setStack, STACK } from "../signals/alternate-stack.js";
import { refuseFrame } from "../signals/delivery.js";
import { popFrame } from "../signals/frame.js";
import { dequeue, discardPending, effectOf, pendingIn, sendSignal } from "../signals/sending.js";
import {
  CODE,
  isIn,
  kernelSignal,
  LAST_SIGNAL,
  maskOf,
  SA,
  SENT_INFO,
  SIG_DFL,
  type Signal,
  SIGINFO_SIZE,
  UNBLOCKABLE,
  userSignal,
} from "../signals/signal.js";
import type { Process } from "../tasks/process.js";
import type { Thread } from "../tasks/thread.js";
import { type Call, checkFlags, type Family, NO_RETURN, syscall } from "./call.js";
import { processBehind } from "./identity.js";

const ACTION = struct({ handler: "bits", flags: "i32", mask: "bits" });
const KNOWN_FLAGS = Object.values(SA).reduce((all, flag) => all | flag);
const DEFAULT_ACTION = { handler: SIG_DFL, flags: 0, mask: 0n };

/** SIG_BLOCK, SIG_UNBLOCK and SIG_SETMASK. */
const MASK_CHANGES: ((mask: bigint, set: bigint) => bigint)[] = [
  (mask, set) => mask | set,
  (mask, set) => mask & ~set,
  (_, set) => set,
];

function maskAt({ memory }: Call, address: number, size: number): bigint {
  return size === WORD.size ? memory.get(WORD, address).value & ~UNBLOCKABLE : fail("EINVAL");
}

/** Puts the mask at `address`, unless that is null, in force until the call is over. */
export function borrowMask(call: Call, address: number, size: number): void {
  const { thread } = call;
  if (address === 0) return;
  const mask = maskAt(call, address, size);
  thread.savedMask ??= thread.mask;
  thread.mask = mask;
}

function setAction(
  { process, thread, memory }: Call,
  number: number,
  address: number,
  old: number,
  size: number,
): void {
  if (size !== WORD.size || number < 1 || number > LAST_SIGNAL || (address && isIn(UNBLOCKABLE, number)))
    fail("EINVAL");
  const action = address ? memory.get(ACTION, address) : undefined;
  memory.offer(old, ACTION.encode(process.actions.get(number) ?? DEFAULT_ACTION));
  if (!action) return;
  process.actions.set(
    number,
    Object.freeze({ ...action, flags: action.flags & KNOWN_FLAGS, mask: action.mask & ~UNBLOCKABLE }),
  );
  if (effectOf(thread, kernelSignal(number)) === "ignore") discardPending(process, maskOf(number));
}

/** Signal 0 only asks whether there is a target. */
function send({ kernel }: Call, targets: readonly (Process | Thread)[], number: number, make: () => Signal): void {
  if (number < 0 || number > LAST_SIGNAL) fail("EINVAL");
  if (targets.length === 0) fail("ESRCH");
  for (const target of number ? targets : []) if (!sendSignal(kernel, target, make())) fail("EAGAIN");
}

function processesOf({ kernel, process }: Call, pid: number): Process[] {
  const all = [...kernel.processes.values()];
  if (pid > 0) return all.filter((other) => other.pid === pid || other.threads.some(({ tid }) => tid === pid));
  return all.filter((other) => (pid === -1 ? other !== process : other.group === (-pid || process.group)));
}

function threadsOf({ kernel }: Call, tid: number, pid?: number): Thread[] {
  if (tid <= 0 || (pid ?? 1) <= 0) fail("EINVAL");
  return kernel.scheduler.threads.filter(
    (thread) => thread.tid === tid && thread.process.pid === (pid ?? thread.process.pid),
  );
}

function sendPlain(call: Call, targets: readonly (Process | Thread)[], number: number, code: number): void {
  send(call, targets, number, () => userSignal(number, call.process.pid, call.kernel.user.uid, code));
}

/** No process may pose as the kernel, or as `kill`, to another. */
function sendQueued(
  call: Call,
  pid: number,
  targets: readonly (Process | Thread)[],
  number: number,
  address: number,
): void {
  const info = Buffer.from(call.memory.read(address, SIGINFO_SIZE));
  const { code } = SENT_INFO.decode(info);
  if ((code >= 0 || code === CODE.TKILL) && pid !== call.process.pid) fail("EPERM");
  info.writeInt32LE(number);
  send(call, targets, number, () => Object.freeze({ number, info }));
}

export const SIGNAL_CALLS: Family = {
  rt_sigaction: syscall("ippp", setAction),
  rt_sigprocmask: syscall("ippp", (call, how, address, old, size) => {
    const { thread, memory } = call;
    const { mask } = thread;
    if (size !== WORD.size) fail("EINVAL");
    if (address) thread.mask = (MASK_CHANGES[how] ?? fail("EINVAL"))(mask, maskAt(call, address, size));
    memory.offer(old, words([mask]));
  }),
  rt_sigpending: syscall("pp", ({ thread, process, memory }, address, size) => {
    const pending = [...thread.pending, ...process.pending].reduce((mask, { number }) => mask | maskOf(number), 0n);
    memory.write(address, words([pending & thread.mask]).subarray(0, size <= WORD.size ? size : fail("EINVAL")));
  }),
  sigaltstack: syscall("pp", ({ kernel, thread, memory }, address, old) => {
    const sp = Number(kernel.hart.x(X.sp));
    const before = describeStack(thread, sp);
    if (address) setStack(thread, memory.get(STACK, address), sp);
    memory.offer(old, before);
  }),
  rt_sigreturn: syscall("", ({ kernel, thread }) => {
    if (!failureOf(() => popFrame(kernel, thread))) return NO_RETURN;
    refuseFrame(thread);
    return 0;
  }),

  rt_sigsuspend: syscall("pp", (call, address, size) => {
    borrowMask(call, address || fail("EFAULT"), size);
    call.block({ restart: "never" });
  }),
  rt_sigtimedwait: syscall("pppp", (call, address, info, timeout, size) => {
    const signals = maskAt(call, address, size);
    const deadline = timeout ? call.deadlineAfter(call.ticksAt(timeout, NANOSECONDS)) : Infinity;
    const signal = pendingIn(call.thread, signals);
    if (!signal)
      return call.kernel.now >= deadline ? fail("EAGAIN") : call.block({ signals, deadline, restart: "never" });
    call.memory.offer(info, signal.info);
    dequeue(call.thread, signal);
    return signal.number;
  }),
  signalfd4: syscall("ippi", (call, fd, address, size, flags) => {
    checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
    const mask = maskAt(call, address, size);
    if (fd === -1) return call.install(flags, () => Object.assign(new SignalFile(call.kernel, flags), { mask }));
    const file = call.file(fd);
    (file instanceof SignalFile ? file : fail("EINVAL")).mask = mask;
    return fd;
  }),

  kill: syscall("ii", (call, pid, number) => sendPlain(call, processesOf(call, pid), number, CODE.USER)),
  tkill: syscall("ii", (call, tid, number) => sendPlain(call, threadsOf(call, tid), number, CODE.TKILL)),
  tgkill: syscall("iii", (call, pid, tid, number) => sendPlain(call, threadsOf(call, tid, pid), number, CODE.TKILL)),
  pidfd_send_signal: syscall("iipu", (call, fd, number, info, flags) => {
    const { pid } = processBehind(call, fd);
    checkFlags(flags, 0);
    if (info) sendQueued(call, pid, processesOf(call, pid), number, info);
    else sendPlain(call, processesOf(call, pid), number, CODE.USER);
  }),
  rt_sigqueueinfo: syscall("iip", (call, pid, number, info) =>
    sendQueued(call, pid, pid > 0 ? processesOf(call, pid) : [], number, info),
  ),
  rt_tgsigqueueinfo: syscall("iiip", (call, pid, tid, number, info) =>
    sendQueued(call, pid, threadsOf(call, tid, pid), number, info),
  ),
};
