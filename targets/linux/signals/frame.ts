/**
 * A signal frame is a `siginfo_t` and a `ucontext_t`. The latter ends in the registers and then in a list of
 * extensions, each with a header of its magic number and its size. The first header lies in the last bytes of the room
 * for floating-point registers.
 */
import { fail } from "../../../src/host/errno.js";
import type { Hart } from "../../../src/hart/hart.js";
import { X } from "../../../src/spec/registers.js";
import { alignDown, alignUp, struct, WORD, words } from "../abi/struct.js";
import { TRAMPOLINE } from "../exec/layout.js";
import { failureOf } from "../failures.js";
import type { Kernel } from "../kernel.js";
import { UserMemory } from "../memory/user-memory.js";
import { hasUsedVectors, loadContext, saveContext } from "../tasks/context.js";
import { NO_STACK, type Thread } from "../tasks/thread.js";
import { describeStack, isOnStack, setStack, STACK } from "./alternate-stack.js";
import { type Action, SA, type Signal, SIGINFO_SIZE, UNBLOCKABLE } from "./signal.js";
import { restoreVectorState, saveVectorState, vectorStateSize } from "./vector-state.js";

const UCONTEXT = SIGINFO_SIZE;
const REGISTERS = UCONTEXT + 176;
const REGISTER_FILE = 32 * WORD.size;
/** Offsets in the frame. The place of x0 holds pc. */
const AT = {
  stack: UCONTEXT + 16,
  mask: UCONTEXT + 40,
  x: REGISTERS,
  f: REGISTERS + REGISTER_FILE,
  fcsr: REGISTERS + 2 * REGISTER_FILE,
  reserved: REGISTERS + REGISTER_FILE + 516,
  extensions: REGISTERS + REGISTER_FILE + 520,
} as const;
const HEADER = struct({ magic: "u32", size: "u32" });
const STACK_ALIGNMENT = 16;
const FCSR_BITS = 0xff;

interface Extension {
  readonly magic: number;
  /** Without its header. */
  size(vlenb: number): number;
  isUsedBy(thread: Thread, hart: Hart): boolean;
  save(kernel: Kernel, memory: UserMemory, address: number): Uint8Array;
  restore(kernel: Kernel, memory: UserMemory, bytes: Buffer): void;
}

/** The frame holds only the address of a token on the shadow stack, so a forged frame cannot move `ssp`. */
const SHADOW_STACK: Extension = {
  magic: 0x9487,
  size: () => WORD.size,
  isUsedBy: ({ cfi }) => cfi.shadowStack.on,
  save({ hart }, memory) {
    const token = hart.wrap(hart.ssp - BigInt(WORD.size));
    memory.swapShadow(Number(token), hart.ssp);
    hart.moveSsp(token, "software");
    return words([token]);
  },
  restore({ hart }, memory, bytes) {
    const token = WORD.decode(bytes).value;
    const ssp = memory.swapShadow(Number(token), 0n);
    hart.moveSsp(ssp === token + BigInt(WORD.size) ? ssp : fail("EINVAL"), "software");
  },
};

const VECTORS: Extension = {
  magic: 0x53465457,
  size: vectorStateSize,
  isUsedBy: (_, hart) => hasUsedVectors(hart),
  save: ({ hart }, _, address) => saveVectorState(hart, address),
  restore: ({ hart }, memory, bytes) => restoreVectorState(hart, bytes, (address, size) => memory.read(address, size)),
};

const EXTENSIONS = [VECTORS, SHADOW_STACK];

function frameSize(extensions: readonly Extension[], vlenb: number): number {
  const extra = extensions.reduce(
    (sum, { size }) => sum + HEADER.size + size(vlenb),
    extensions.length > 0 ? HEADER.size : 0,
  );
  return alignUp(AT.extensions + HEADER.size + extra, STACK_ALIGNMENT);
}

export const largestFrame = ({ vector }: Hart): number => frameSize(EXTENSIONS, vector.vlenb);

/** Saves the running thread on its stack, and sends it to the handler. */
export function pushFrame(kernel: Kernel, thread: Thread, signal: Signal, { handler, flags }: Action): void {
  const { hart } = kernel;
  const { alternateStack } = thread;
  const memory = new UserMemory(kernel, thread.process.space);
  const extensions = EXTENSIONS.filter((extension) => extension.isUsedBy(thread, hart));
  const frame = Buffer.alloc(frameSize(extensions, hart.vector.vlenb));

  const sp = Number(hart.x(X.sp));
  const onStack = isOnStack(thread, sp);
  if (onStack && !isOnStack(thread, sp - frame.length)) fail("EFAULT");
  const switches = flags & SA.ONSTACK && alternateStack.size > 0 && !onStack;
  const address = alignDown(
    (switches ? alternateStack.start + alternateStack.size : sp) - frame.length,
    STACK_ALIGNMENT,
  );
  memory.checkWritable(address, frame.length);

  const { x, f, pc, fcsr } = saveContext(hart);
  frame.set(signal.info);
  frame.set(describeStack(thread, sp), AT.stack);
  frame.writeBigUInt64LE(thread.savedMask ?? thread.mask, AT.mask);
  frame.set(new Uint8Array(x.buffer), AT.x);
  frame.writeBigUInt64LE(pc, AT.x);
  frame.set(new Uint8Array(f.buffer), AT.f);
  frame.writeUInt32LE(fcsr, AT.fcsr);
  let at = AT.extensions;
  for (const { magic, size: sizeFor, save } of extensions) {
    const size = sizeFor(hart.vector.vlenb);
    frame.set(HEADER.encode({ magic, size: HEADER.size + size }), at);
    frame.set(save(kernel, memory, address + at + HEADER.size), at + HEADER.size);
    at += HEADER.size + size;
  }
  memory.write(address, frame);

  if (alternateStack.autoDisarm) thread.alternateStack = NO_STACK;
  hart.setX(X.ra, BigInt(TRAMPOLINE));
  // A handler may check either link register against the shadow stack.
  if (thread.cfi.shadowStack.on) hart.setX(X.t0, BigInt(TRAMPOLINE));
  hart.setX(X.sp, BigInt(address));
  hart.setX(X.a0, BigInt(signal.number));
  hart.setX(X.a1, BigInt(address));
  hart.setX(X.a2, BigInt(address + UCONTEXT));
  hart.pc = handler;
  hart.dropReservation();
}

/** Takes the running thread back to where the frame at its `sp` says. A frame that fails a check leaves its registers alone. */
export function popFrame(kernel: Kernel, thread: Thread): void {
  const { hart } = kernel;
  const memory = new UserMemory(kernel, thread.process.space);
  const address = Number(hart.x(X.sp));
  const frame = memory.read(address, AT.extensions);
  if (frame.readUInt32LE(AT.reserved) !== 0) fail("EINVAL");
  for (let at = address + AT.extensions; ;) {
    const { magic, size } = memory.get(HEADER, at);
    if (magic === 0 && size === 0) break;
    const extension = EXTENSIONS.find((known) => known.magic === magic && known.isUsedBy(thread, hart));
    if (!extension || size !== HEADER.size + extension.size(hart.vector.vlenb)) fail("EINVAL");
    extension.restore(kernel, memory, memory.read(at + HEADER.size, size - HEADER.size));
    at += size;
  }

  const registers = (at: number): BigUint64Array =>
    new BigUint64Array(Uint8Array.from(frame.subarray(at, at + REGISTER_FILE)).buffer);
  const x = registers(AT.x);
  loadContext(hart, {
    ...saveContext(hart),
    x,
    pc: x[0],
    f: registers(AT.f),
    fcsr: frame.readUInt32LE(AT.fcsr) & FCSR_BITS,
  });
  thread.mask = frame.readBigUInt64LE(AT.mask) & ~UNBLOCKABLE;
  failureOf(() => setStack(thread, STACK.decode(frame.subarray(AT.stack)), Number(x[X.sp])));
}
