/** The registers that an instruction reads and writes, as its syntax names them. */
import { Slot } from "../memory/slots.js";
import type { Decoded, Instruction } from "./instruction.js";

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

export const writesRd = (instruction: Instruction): boolean => operandsOf(instruction)[0] === "rd";

export function writesX(op: Decoded, register: number): boolean {
  return op.rd === register && writesRd(op.instruction);
}
