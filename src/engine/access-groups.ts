import { writesX } from "../isa/operands.js";
import { Table, WIDEST_GROUP } from "../memory/layout.js";
import type { Step } from "./region.js";

/** Accesses off one base register that one look at the TLB serves. */
export interface AccessGroup {
  readonly members: Set<Step>;
  /** The bytes that they cover, counted from the base. */
  readonly from: number;
  readonly to: number;
  /** What may be stored to may be read, so the store table serves a mixed group. */
  readonly table: Table;
}

/** The group that starts with `steps[first]`, and ends before its base register changes, or SUM may. */
export function groupAccesses(steps: readonly Step[], first: number): AccessGroup {
  const base = steps[first].op.rs1;
  const members = new Set<Step>();
  let [from, to, stores] = [Infinity, -Infinity, false];
  for (let i = first; i < steps.length; i++) {
    const { op } = steps[i];
    const { access } = op.instruction;
    if (access && op.rs1 === base) {
      const [low, high] = [Math.min(from, op.imm), Math.max(to, op.imm + access.size)];
      if (high - low > WIDEST_GROUP) break;
      [from, to, stores] = [low, high, stores || access.kind !== "load"];
      members.add(steps[i]);
    }
    if (writesX(op, base) || op.instruction.endsFacts) break;
  }
  return { members, from, to, table: stores ? Table.store : Table.load };
}
