/** The traps of failed checks. Those of shadow memory are in mmu/translation.ts. */
import type { Hart } from "../hart.js";
import { Trap } from "../trap.js";
import type { BadPad, ReturnMismatch, Violation } from "../../spec/violation.js";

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

/** The draft checks the rest of a label after the pad, which has cleared ELP. */
interface LabelCheck extends Fetched {
  readonly instruction: { readonly pad?: boolean };
}

export function wrongLabel(hart: Hart, op: LabelCheck, expectedLabel: number, actualLabel: number): Trap {
  const jump = op.instruction.pad ? jumpToPad(hart) : hart.lastJump;
  return failedCheck(hart, op, { kind: "wrong_label", jump, expectedLabel, actualLabel });
}
