import { fail } from "../../../src/host/errno.js";
import { struct } from "../abi/struct.js";
import { NO_STACK, type Thread } from "../tasks/thread.js";

export const STACK = struct({ start: "u64", flags: "i32", size: "u64" });
const SS = { ONSTACK: 1, DISABLE: 2, AUTODISARM: 1 << 31 } as const;
const MINSIGSTKSZ = 2048;

export function isOnStack({ alternateStack: { start, size, autoDisarm } }: Thread, sp: number): boolean {
  return !autoDisarm && sp > start && sp - start <= size;
}

export function describeStack(thread: Thread, sp: number): Buffer {
  const { start, size, autoDisarm } = thread.alternateStack;
  const state = size === 0 ? SS.DISABLE : isOnStack(thread, sp) ? SS.ONSTACK : 0;
  return STACK.encode({ start, size, flags: state | (autoDisarm ? SS.AUTODISARM : 0) });
}

export function setStack(thread: Thread, { start, flags, size }: ReturnType<typeof STACK.decode>, sp: number): void {
  const mode = flags & ~SS.AUTODISARM;
  if (isOnStack(thread, sp)) fail("EPERM");
  if (mode !== 0 && mode !== SS.ONSTACK && mode !== SS.DISABLE) fail("EINVAL");
  if (mode !== SS.DISABLE && size < MINSIGSTKSZ) fail("ENOMEM");
  thread.alternateStack = mode === SS.DISABLE ? NO_STACK : { start, size, autoDisarm: mode !== flags };
}
