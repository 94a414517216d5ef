/** The traps of failed checks. Those of shadow memory are in memory/translation.ts. */
import type { Hart } from "../hart/hart.js";
import { Trap } from "../hart/trap.js";
import type { Decoded } from "../isa/instruction.js";
import type { BadPad, ReturnMismatch, Violation } from "./violation.js";

interface Fetched {
  readonly raw: number;
}

function failedCheck(hart: Hart, { raw }: Fetched, violation: Violation): Trap {
  const { cause, tval } = hart.dialect.checkFault(violation.kind === "return_mismatch" ? "backward" : "forward", raw);
  return new Trap(cause, tval, { violation });
}

export function returnMismatch(hart: Hart, op: Fetched, found: Omit<ReturnMismatch, "kind" | "actual">): Trap {
  return failedCheck(hart, op, { kind: "return_mismatch", actual: hart.x(found.linkRegister), ...found });
}

/** The indirect jump that led to the pad at pc, if one did. */
const jumpToPad = (hart: Hart): bigint | undefined => (hart.elp ? hart.lastJump : undefined);

export function badPad(hart: Hart, op: Fetched, kind: BadPad["kind"]): Trap {
  return failedCheck(hart, op, { kind, jump: jumpToPad(hart) });
}

export function wrongLabel(hart: Hart, op: Decoded, expectedLabel: number, actualLabel: number): Trap {
  // The draft checks the rest of a label after the pad, which has cleared ELP.
  const jump = op.instruction.pad ? jumpToPad(hart) : hart.lastJump;
  return failedCheck(hart, op, { kind: "wrong_label", jump, expectedLabel, actualLabel });
}
