/** The options of `prctl` for pointer masking and for the vector unit, by their numbers. */
import { PMLEN } from "../../../src/hart/mmu/pointer-masking.js";
import { fail } from "../../../src/host/errno.js";
import { loadProtections } from "../tasks/context.js";
import type { Call, Result } from "./call.js";

const PMLEN_UNIT = 2 ** 24;
const VECTORS_ON = 2;

function need({ kernel }: Call, extension: string, ...unused: number[]): void {
  if (!kernel.machine.isa.has(extension) || unused.some((value) => value !== 0)) fail("EINVAL");
}

/** A thread gets at least the tag bits that it asks for. As under `abi.tagged_addr_disabled`, calls take no tags. */
function setMasking(call: Call, control: number, ...unused: number[]): void {
  need(call, "ssnpm", control % PMLEN_UNIT, ...unused);
  const mode = PMLEN.findIndex((bits) => bits >= control / PMLEN_UNIT);
  call.thread.maskingMode = mode < 0 ? fail("EINVAL") : mode;
  loadProtections(call.kernel.hart, call.thread);
}

export const EXTENSION_OPTIONS: Record<number, (call: Call, ...values: number[]) => Result> = {
  // PR_SET_TAGGED_ADDR_CTRL and PR_GET_TAGGED_ADDR_CTRL.
  55: setMasking,
  56: (call, ...unused) => {
    need(call, "ssnpm", ...unused);
    return PMLEN[call.thread.maskingMode] * PMLEN_UNIT;
  },
  // PR_RISCV_V_GET_CONTROL.
  70: (call) => {
    need(call, "v");
    return VECTORS_ON;
  },
};
