import { hex } from "../bits.js";
import { DIALECTS } from "../cfi/dialects.js";
import { csrTable } from "../hart/csr-table.js";
import { type Decoded, lengthOf } from "./instruction.js";
import type { InstructionSet } from "./instruction-set.js";
import { F_NAMES, X_NAMES } from "./registers.js";

const ROUNDING_MODES = ["rne", "rtz", "rdn", "rup", "rmm", "5", "6", "dyn"];
const ORDERINGS = ["", ".rl", ".aq", ".aqrl"];

function fenceSet(bits: number): string {
  return [..."iorw"].filter((_, i) => bits & (8 >> i)).join("") || "0";
}

/** The words that an instruction's syntax may use. */
const OPERANDS: Record<string, (op: Decoded, pc: bigint, set: InstructionSet) => string> = {
  rd: (op) => X_NAMES[op.rd],
  rs1: (op) => X_NAMES[op.rs1],
  rs2: (op) => X_NAMES[op.rs2],
  frd: (op) => F_NAMES[op.rd],
  frs1: (op) => F_NAMES[op.rs1],
  frs2: (op) => F_NAMES[op.rs2],
  frs3: (op) => F_NAMES[op.rs3],
  rm: (op) => ROUNDING_MODES[op.rm],
  imm: (op) => `${op.imm}`,
  zimm: (op) => `${op.rs1}`,
  upper: (op) => hex(op.imm >>> 12),
  target: (op, pc, { xlen }) => hex(BigInt.asUintN(xlen, pc + BigInt(op.imm))),
  pred: (op) => fenceSet(op.instruction.pattern.get(op.word, "pred")),
  succ: (op) => fenceSet(op.instruction.pattern.get(op.word, "succ")),
  csr: (op, _, { xlen, dialect }) =>
    csrTable(xlen, DIALECTS[dialect]).find(({ number }) => number === op.imm)?.name ?? hex(op.imm),
};

/** A compressed instruction is shown as the one that it stands for. */
export function disassemble(set: InstructionSet, raw: number, pc: bigint): string {
  const op = set.decode(raw);
  if (!op) return lengthOf(raw) === 2 ? `.2byte ${hex(raw & 0xffff)}` : `.4byte ${hex(raw >>> 0)}`;
  const { name, pattern, syntax } = op.instruction;
  const ordering = ORDERINGS[2 * pattern.get(op.word, "aq") + pattern.get(op.word, "rl")];
  const operands = syntax.replace(/\w+/g, (word) => OPERANDS[word](op, pc, set)).replace(/, dyn$/, "");
  return `${name}${ordering} ${operands}`.trimEnd();
}
