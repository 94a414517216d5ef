/**
 * Runs system calls. One that has results for the program's memory takes two steps, both on its `ecall`. The first does
 * the work, which may reach the host and so cannot be taken back. The second writes the results and returns. A
 * watchpoint can therefore stop before the write, and leave no trace, as it does for a store.
 */
import { ERRNO, Failure } from "../../../src/host/errno.js";
import { hex } from "../../../src/spec/bits.js";
import { printable } from "../../../src/spec/printable.js";
import { X } from "../../../src/spec/registers.js";
import { CALL_NAMES } from "../abi/call-names.js";
import type { Kernel } from "../kernel.js";
import { UserMemory } from "../memory/user-memory.js";
import type { Thread } from "../tasks/thread.js";
import { BLOCKED, Call, ECALL_SIZE, type Family, type Kind, NO_RETURN, type Result } from "./call.js";
import { CFI_CALLS } from "./cfi.js";
import { DESCRIPTOR_CALLS } from "./descriptors.js";
import { FOLDER_CALLS } from "./folders.js";
import { FUTEX_CALLS } from "./futex.js";
import { HWPROBE_CALLS } from "./hwprobe.js";
import { IDENTITY_CALLS } from "./identity.js";
import { IOCTL_CALLS } from "./ioctl.js";
import { MEMORY_CALLS } from "./memory.js";
import { POLL_CALLS } from "./poll.js";
import { PROCESS_CALLS } from "./processes.js";
import { SIGNAL_CALLS } from "./signals.js";
import { SOCKET_CALLS } from "./sockets.js";
import { STATUS_CALLS } from "./status.js";
import { SYSTEM_CALLS } from "./system.js";
import { TIME_CALLS } from "./time.js";
import { TRANSFER_CALLS } from "./transfer.js";

const TABLE: Family = {
  ...CFI_CALLS,
  ...DESCRIPTOR_CALLS,
  ...FOLDER_CALLS,
  ...FUTEX_CALLS,
  ...HWPROBE_CALLS,
  ...IDENTITY_CALLS,
  ...IOCTL_CALLS,
  ...MEMORY_CALLS,
  ...POLL_CALLS,
  ...PROCESS_CALLS,
  ...SIGNAL_CALLS,
  ...SOCKET_CALLS,
  ...STATUS_CALLS,
  ...SYSTEM_CALLS,
  ...TIME_CALLS,
  ...TRANSFER_CALLS,
};

const A7 = X.a0 + 7;

/** The ticks that a call takes. They keep a loop that polls the time near real time. */
const CALL_TICKS = 20;

const DECODERS: Record<Kind, (value: bigint, call: Call) => number | bigint | string> = {
  i: (value) => Number(BigInt.asIntN(32, value)),
  u: (value) => Number(BigInt.asUintN(32, value)),
  l: (value) => Number(BigInt.asIntN(64, value)),
  p: (value) => Number(value),
  x: (value) => value,
  s: (value, call) => call.memory.path(Number(value)),
};

/** The kinds of a call's arguments. Undefined if it is not emulated. */
export function signatureOf(name: string): string | undefined {
  return TABLE[name]?.signature;
}

/** Takes a step of the call at the running thread's pc. False if the thread is still in the middle of it. */
export function stepCall(kernel: Kernel, thread: Thread): boolean {
  const { hart } = kernel;
  if (thread.completion?.pc !== hart.pc) return attempt(kernel, thread);
  new UserMemory(kernel, thread.process.space).commit(thread.completion.writes, true);
  finish(kernel, thread, thread.completion.result);
  thread.completion = undefined;
  return true;
}

function attempt(kernel: Kernel, thread: Thread): boolean {
  const { hart, machine } = kernel;
  const number = hart.x(A7);
  const call = new Call(kernel, thread, CALL_NAMES.get(Number(number)) ?? `number ${BigInt.asIntN(64, number)}`);
  const values: (number | bigint | string)[] = [];
  const outcome = run(call, values);
  machine.clock.skip(CALL_TICKS);
  if (kernel.isTracing) kernel.trace(thread, describe(call.name, values, outcome));

  if (outcome === BLOCKED) call.memory.commit(call.writes, false);
  else if (outcome === NO_RETURN) thread.executed++;
  else {
    const result = hart.wrap(BigInt(outcome instanceof Failure ? -outcome.errno : (outcome ?? 0)));
    if (call.writes.length === 0) finish(kernel, thread, result);
    else thread.completion = { pc: hart.pc, result, writes: call.writes };
    return call.writes.length === 0;
  }
  return true;
}

/** Leaves the arguments in `values`, as far as they could be read. */
function run(call: Call, values: (number | bigint | string)[]): Result | Failure | typeof BLOCKED {
  const handler = TABLE[call.name];
  if (!handler) {
    call.kernel.warnOnce(`The program made the system call ${call.name}, which is not emulated. It gets ENOSYS.`);
    return new Failure("ENOSYS");
  }
  try {
    for (const kind of handler.signature)
      values.push(DECODERS[kind as Kind](call.kernel.hart.x(X.a0 + values.length), call));
    return handler.run(call, ...values);
  } catch (thrown) {
    if (thrown === BLOCKED || thrown instanceof Failure) return thrown;
    throw thrown;
  }
}

function finish({ hart }: Kernel, thread: Thread, result: bigint): void {
  hart.setX(X.a0, result);
  hart.pc += ECALL_SIZE;
  thread.executed++;
  // A call that is done does not take the signals that only its own mask let through.
  thread.mask = thread.savedMask ?? thread.mask;
  thread.savedMask = undefined;
}

function describe(
  name: string,
  values: readonly (number | bigint | string)[],
  outcome: ReturnType<typeof run>,
): string {
  const show = (value: number | bigint | string): string =>
    typeof value === "string" ? `"${printable(value)}"` : value > 0xffff ? hex(value) : String(value);
  const result =
    typeof outcome === "symbol"
      ? `(${outcome.description})`
      : `= ${outcome instanceof Failure ? `-${ERRNO[outcome.code]} ${outcome.code}` : show(outcome ?? 0)}`;
  return `${name}(${values.map(show).join(", ")}) ${result}`;
}
