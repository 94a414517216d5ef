/** Shadow stacks and landing pads, by the calls of Linux 7.2. They serve both dialects. */
import { fail } from "../../../src/host/errno.js";
import { Mode } from "../../../src/spec/mode.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignUp, WORD, words } from "../abi/struct.js";
import { PROT, USER_END } from "../memory/regions.js";
import { loadProtections } from "../tasks/context.js";
import { releaseShadowStack } from "../tasks/exit.js";
import { RLIMIT } from "../tasks/limits.js";
import type { Protection } from "../tasks/thread.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";
import { findPlace } from "./memory.js";

const SHADOW_STACK_ENABLE = 1;
const SHADOW_STACK_SET_TOKEN = 1;
const BRANCH_LANDING_PADS = 0;
const CFI = { ENABLE: 1, DISABLE: 2, LOCK: 4 } as const;
const LARGEST_SHADOW_STACK = 2 ** 31;

function mapShadowStack(call: Call, hint: number, size: number): { start: number; end: number } {
  if (size > USER_END) fail("ENOMEM");
  // A page stays free below it, so that it never runs over into another.
  const start = findPlace(call, hint && hint - PAGE_SIZE, size + PAGE_SIZE) + PAGE_SIZE;
  const place = hint === 0 || start === hint ? { start, end: start + size } : fail("EEXIST");
  call.process.space.map({ ...place, prot: PROT.WRITE, shadowStack: true, offset: 0 });
  return place;
}

/** By default, it has half the size of a stack. */
export function mapThreadShadowStack(call: Call, size = 0): { start: number; end: number } {
  const usual = Math.min(call.process.limits[RLIMIT.STACK].soft / 2, LARGEST_SHADOW_STACK);
  return mapShadowStack(call, 0, alignUp(size || usual || PAGE_SIZE, PAGE_SIZE));
}

function protection({ kernel, thread }: Call, name: "shadowStack" | "landingPads", ...unused: number[]): Protection {
  return kernel.hart.dialect[name](Mode.U) && unused.every((value) => value === 0) ? thread.cfi[name] : fail("EINVAL");
}

function setShadowStack(call: Call, status: number, ...unused: number[]): void {
  const { thread, kernel } = call;
  const state = protection(call, "shadowStack", ...unused);
  if (status > SHADOW_STACK_ENABLE || state.locked) fail("EINVAL");
  if (status && !state.on) {
    thread.shadowStack = mapThreadShadowStack(call);
    kernel.hart.moveSsp(BigInt(thread.shadowStack.end), "software");
  }
  if (!status) releaseShadowStack(thread);
  state.on = status !== 0;
  loadProtections(kernel.hart, thread);
}

function setLandingPads(call: Call, kind: number, wanted: number, ...unused: number[]): void {
  const state = protection(call, "landingPads", kind - BRANCH_LANDING_PADS, ...unused);
  const choice = wanted & (CFI.ENABLE | CFI.DISABLE);
  if (
    wanted > (CFI.ENABLE | CFI.DISABLE | CFI.LOCK) ||
    state.locked ||
    (choice !== CFI.ENABLE && choice !== CFI.DISABLE)
  )
    fail("EINVAL");
  state.on = choice === CFI.ENABLE;
  loadProtections(call.kernel.hart, call.thread);
  if (wanted & CFI.LOCK) lock(state);
}

function lock(state: Protection): void {
  state.locked = state.on || fail("EINVAL");
}

/** The options of `prctl` that concern CFI, by their numbers. */
export const CFI_OPTIONS: Record<number, (call: Call, ...values: number[]) => void> = {
  // PR_GET_SHADOW_STACK_STATUS, PR_SET_SHADOW_STACK_STATUS and PR_LOCK_SHADOW_STACK_STATUS.
  74: (call, address, ...unused) =>
    call.memory.write(address, words([protection(call, "shadowStack", ...unused).on ? SHADOW_STACK_ENABLE : 0])),
  75: setShadowStack,
  76: (call, ...unused) => lock(protection(call, "shadowStack", ...unused)),
  // PR_GET_CFI and PR_SET_CFI.
  80: (call, kind, address, ...unused) => {
    const { on, locked } = protection(call, "landingPads", kind - BRANCH_LANDING_PADS, ...unused);
    call.memory.write(address, words([(on ? CFI.ENABLE : CFI.DISABLE) | (locked ? CFI.LOCK : 0)]));
  },
  81: setLandingPads,
};

export const CFI_CALLS: Family = {
  map_shadow_stack: syscall("ppu", (call, hint, size, flags) => {
    if (!call.kernel.hart.dialect.shadowStack(Mode.U)) fail("EOPNOTSUPP");
    checkFlags(flags, SHADOW_STACK_SET_TOKEN);
    if (flags && size < WORD.size) fail("ENOSPC");
    if (size === 0 || hint % PAGE_SIZE !== 0 || (flags && size % WORD.size !== 0)) fail("EINVAL");
    const { start } = mapShadowStack(call, hint, alignUp(size, PAGE_SIZE));
    if (flags) call.memory.swapShadow(start + size - WORD.size, BigInt(start + size));
    return start;
  }),
};
