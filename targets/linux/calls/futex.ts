import { fail } from "../../../src/host/errno.js";
import { INT } from "../abi/struct.js";
import { NANOSECONDS } from "../abi/time.js";
import { ANY_BITS, FUTEX_WORD, futexAt, ROBUST_HEAD, waitersOn, wakeFutex } from "../tasks/futexes.js";
import type { FutexKey } from "../tasks/thread.js";
import { type Call, type Family, type Result, syscall } from "./call.js";
import { deadlineAt } from "./time.js";

// prettier-ignore
const FUTEX = {
  WAIT: 0, WAKE: 1, REQUEUE: 3, CMP_REQUEUE: 4, WAKE_OP: 5, LOCK_PI: 6, UNLOCK_PI: 7, TRYLOCK_PI: 8, WAIT_BITSET: 9,
  WAKE_BITSET: 10, LOCK_PI2: 13, PRIVATE: 128, CLOCK_REALTIME: 256,
} as const;

type Binary<Value> = (a: number, b: number) => Value;
/** What FUTEX_WAKE_OP can do to a word, and ask of its old value. */
const OPERATIONS: Binary<number>[] = [(_, b) => b, (a, b) => a + b, (a, b) => a | b, (a, b) => a & ~b, (a, b) => a ^ b];
// prettier-ignore
const COMPARISONS: Binary<boolean>[] = [
  (a, b) => a === b, (a, b) => a !== b, (a, b) => a < b, (a, b) => a <= b, (a, b) => a > b, (a, b) => a >= b,
];

function keyOf({ process }: Call, address: number): FutexKey {
  return address % INT.size === 0 ? futexAt(process.space, address) : fail("EINVAL");
}

const load = ({ memory }: Call, address: number): number => memory.get(INT, address).value;
const store = ({ memory }: Call, address: number, value: number): void => memory.write(address, INT.encode({ value }));

function sleep(call: Call, address: number, bitset: number, deadline: number, restart?: "never" | "always"): never {
  const { kernel, before } = call;
  if (kernel.now >= deadline) fail("ETIMEDOUT");
  call.block({
    deadline,
    restart,
    futex: before?.futex ?? { ...keyOf(call, address), bitset, order: kernel.serial() },
  });
}

function wait(call: Call, address: number, expected: number, bitset: number, deadline: number): void {
  if (call.before?.woken) return;
  keyOf(call, address);
  if (bitset === 0) fail("EINVAL");
  if (!call.before && load(call, address) !== expected) fail("EAGAIN");
  sleep(call, address, bitset, deadline, deadline === Infinity ? undefined : "never");
}

function requeue(call: Call, from: number, to: number, toWake: number, toMove: number): number {
  if (toWake < 0 || toMove < 0) fail("EINVAL");
  const [source, target] = [keyOf(call, from), keyOf(call, to)];
  const woken = wakeFutex(call.kernel, source, toWake);
  const moved = waitersOn(call.kernel, source).slice(0, toMove);
  for (const waiter of moved) waiter.futex &&= { ...waiter.futex, ...target };
  return woken + moved.length;
}

function operateAndWake(call: Call, first: number, second: number, counts: readonly number[], code: number): number {
  const keys = [keyOf(call, first), keyOf(call, second)];
  const [operand, comparand] = [(code << 8) >> 20, (code << 20) >> 20];
  const operate = OPERATIONS.at((code >> 28) & 7) ?? fail("ENOSYS");
  const compare = COMPARISONS.at((code >> 24) & 15) ?? fail("ENOSYS");
  const old = load(call, second);
  store(call, second, operate(old, code < 0 ? 1 << operand : operand));
  const wake = (which: number): number => wakeFutex(call.kernel, keys[which], Math.max(counts[which], 1));
  return wake(0) + (compare(old, comparand) ? wake(1) : 0);
}

/** There are no priorities to inherit, so this is a plain mutex that the kernel helps with. */
function lock(call: Call, address: number, deadline: number | undefined): void {
  const { kernel, thread } = call;
  const others = waitersOn(kernel, keyOf(call, address)).length > 0 ? FUTEX_WORD.WAITERS : 0;
  const word = load(call, address);
  const owner = word & FUTEX_WORD.TID;
  if (owner === 0)
    return store(call, address, thread.tid | others | (word & (FUTEX_WORD.OWNER_DIED | FUTEX_WORD.WAITERS)));
  if (owner === thread.tid) fail("EDEADLK");
  if (deadline === undefined) fail("EAGAIN");
  if (!kernel.scheduler.find(owner)) fail("ESRCH");
  store(call, address, word | FUTEX_WORD.WAITERS);
  sleep(call, address, ANY_BITS, deadline, "always");
}

function unlock(call: Call, address: number): void {
  if ((load(call, address) & FUTEX_WORD.TID) !== call.thread.tid) fail("EPERM");
  store(call, address, wakeFutex(call.kernel, keyOf(call, address), 1) > 0 ? FUTEX_WORD.WAITERS : 0);
}

function futex(
  call: Call,
  address: number,
  operation: number,
  value: number,
  extra: bigint,
  second: number,
  third: number,
): Result {
  const [timeout, count] = [Number(extra), Number(BigInt.asIntN(32, extra))];
  const command = operation & ~(FUTEX.PRIVATE | FUTEX.CLOCK_REALTIME);
  const clock = operation & FUTEX.CLOCK_REALTIME || command === FUTEX.LOCK_PI ? "real" : "monotonic";
  const until = (): number => (timeout ? deadlineAt(call, clock, timeout) : Infinity);
  switch (command) {
    case FUTEX.WAIT:
      return wait(
        call,
        address,
        value,
        ANY_BITS,
        timeout ? call.deadlineAfter(call.ticksAt(timeout, NANOSECONDS)) : Infinity,
      );
    case FUTEX.WAIT_BITSET:
      return wait(call, address, value, third, until());
    case FUTEX.WAKE:
    case FUTEX.WAKE_BITSET:
      return wakeFutex(
        call.kernel,
        keyOf(call, address),
        Math.max(value, 1),
        command === FUTEX.WAKE ? ANY_BITS : third || fail("EINVAL"),
      );
    case FUTEX.REQUEUE:
    case FUTEX.CMP_REQUEUE:
      if (command === FUTEX.CMP_REQUEUE && load(call, address) !== third) fail("EAGAIN");
      return requeue(call, address, second, value, count);
    case FUTEX.WAKE_OP:
      return operateAndWake(call, address, second, [value, count], third);
    case FUTEX.LOCK_PI:
    case FUTEX.LOCK_PI2:
    case FUTEX.TRYLOCK_PI:
      return lock(call, address, command === FUTEX.TRYLOCK_PI ? undefined : until());
    case FUTEX.UNLOCK_PI:
      return unlock(call, address);
    default:
      fail("ENOSYS");
  }
}

export const FUTEX_CALLS: Family = {
  futex: syscall("piixpi", futex),
  set_tid_address: syscall("p", ({ thread }, address) => {
    thread.clearTid = address;
    return thread.tid;
  }),
  set_robust_list: syscall("pp", ({ thread }, address, size) => {
    thread.robustList = size === ROBUST_HEAD.size ? address : fail("EINVAL");
  }),
};
