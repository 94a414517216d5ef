/** The traps of failed checks. Those of shadow memory are in memory/translation.ts. */
import type { Hart } from "../hart/hart.js";
import { Trap } from "../hart/trap.js";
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

export function badPad(hart: Hart, op: Fetched, kind: BadPad["kind"]): Trap {
  return failedCheck(hart, op, { kind, jump: hart.lastJump });
}

export function wrongLabel(hart: Hart, op: Fetched, expectedLabel: number, actualLabel: number): Trap {
  return failedCheck(hart, op, { kind: "wrong_label", jump: hart.lastJump, expectedLabel, actualLabel });
}
