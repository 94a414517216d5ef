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

/** By syntax, since the compiler makes instructions of its own, and those would keep their machine alive. */
const words = new Map<string, readonly string[]>();

function operandsOf({ syntax }: Instruction): readonly string[] {
  const found = words.get(syntax) ?? syntax.split(/\W+/);
  words.set(syntax, found);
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
