import type { DebugProtocol } from "@vscode/debugprotocol";
import { VIOLATION_KINDS, type ViolationKind } from "../../src/spec/violation.js";
import type { Gdb } from "./gdb.js";

const LABELS: Record<ViolationKind, string> = {
  return_mismatch: "Return address mismatch",
  missing_pad: "Missing landing pad",
  wrong_label: "Wrong landing-pad label",
  misaligned_pad: "Misaligned landing pad",
  shadow_write: "Store to shadow memory",
  shadow_fetch: "Fetch from shadow memory",
  shadow_access: "Refused shadow access",
  shadow_misaligned: "Misaligned shadow access",
  guard_return: "Guard: bad return",
  guard_jump: "Guard: bad indirect jump",
};

export const EXCEPTION_FILTERS: DebugProtocol.ExceptionBreakpointsFilter[] = VIOLATION_KINDS.map((kind) => ({
  filter: kind,
  label: LABELS[kind],
  description: `Stop at ${kind}. Otherwise the guest ${kind.startsWith("guard") ? "makes the jump" : "takes the trap"}.`,
  default: true,
}));

/** Stops at these kinds of violation, and at no other. */
export async function catchOnly(gdb: Gdb, kinds: readonly string[]): Promise<void> {
  for (const kind of VIOLATION_KINDS) await gdb.capture(`monitor catch ${kind} ${kinds.includes(kind) ? "on" : "off"}`);
}
