import { Slot } from "../hart/slots.js";
import type { Decoded, Instruction } from "../isa/instruction.js";
import { Table, WIDEST_GROUP } from "../memory/layout.js";
import type { Step } from "./region.js";

const SOURCES: Record<string, ((op: Decoded) => number) | undefined> = {
  rs1: (op) => op.rs1,
  rs2: (op) => op.rs2,
  frs1: (op) => Slot.f0 + op.rs1,
  frs2: (op) => Slot.f0 + op.rs2,
  frs3: (op) => Slot.f0 + op.rs3,
};

const words = new Map<Instruction, readonly string[]>();

function operandsOf(instruction: Instruction): readonly string[] {
  const found = words.get(instruction) ?? instruction.syntax.split(/\W+/);
  words.set(instruction, found);
  return found;
}

/** The slots of the registers that an instruction names as sources. */
export function sourcesOf(op: Decoded): number[] {
  return operandsOf(op.instruction).flatMap((word) => SOURCES[word]?.(op) ?? []);
}

export function writesX(op: Decoded, register: number): boolean {
  return op.rd === register && operandsOf(op.instruction)[0] === "rd";
}

/** Accesses off one base register that one look at the TLB serves. */
export interface AccessGroup {
  readonly members: Set<Step>;
  /** The bytes that they cover, counted from the base. */
  readonly from: number;
  readonly to: number;
  /** What may be stored to may be read, so the store table serves a mixed group. */
  readonly table: Table;
}

/** The group that starts with `steps[first]`, and ends before its base register changes. */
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
    if (writesX(op, base)) break;
  }
  return { members, from, to, table: stores ? Table.store : Table.load };
}
