import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import { isOfGuard, type Violation } from "../../src/spec/violation.js";
import { type CallStack, type ShadowEntry, ShadowStack } from "./shadow-stack.js";

/** The list is walked anew at each look, so a deep recursion is cut short. */
const MOST_CALLS = 4096;

/** The hart's shadow stack. Where it has none, or at a stop of the guard's, the calls that the guard has seen. */
export function callStackOf(machine: Machine, hart: Hart, violation?: Violation): CallStack {
  const shadow = new ShadowStack(machine, hart, violation);
  if (!machine.guard || (!isOfGuard(violation) && (hart.shadowStackOn || shadow.length > 0))) return shadow;
  const entries = machine.guard.openCalls(hart, MOST_CALLS).map(({ returnAddress, sp }, index): ShadowEntry => ({
    index,
    slot: sp,
    value: returnAddress,
    popped: false,
    token: false,
    guard: true,
  }));
  return {
    depth: shadow.depth,
    length: entries.length,
    entries: (start, count) => entries.slice(start, start + count),
  };
}
