import { hex } from "../spec/bits.js";
import { dialectOf } from "../hart/cfi/dialects.js";
import { csrTable } from "../hart/csrs/table.js";
import { lengthOf } from "../spec/encoding.js";
import type { InstructionSet } from "./instruction-set.js";
import { F_NAMES, X_NAMES } from "../spec/registers.js";
import { describeVtype } from "../spec/vtype.js";
import type { Decoded } from "./instruction.js";
import { isMasked } from "./vector/configuration.js";
import { FLI_NAMES } from "./zfa.js";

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
  vd: (op) => `v${op.rd}`,
  vs1: (op) => `v${op.rs1}`,
  vs2: (op) => `v${op.rs2}`,
  vs3: (op) => `v${op.rd}`,
  v0: () => "v0",
  vm: (op) => (isMasked(op) ? "v0.t" : "unmasked"),
  vtype: (op) => describeVtype(op.imm),
  constant: (op) => FLI_NAMES[op.rs1],
  rtz: () => "rtz",
  rm: (op) => ROUNDING_MODES[op.rm],
  imm: (op) => `${op.imm}`,
  zimm: (op) => `${op.rs1}`,
  upper: (op) => hex(op.imm >>> 12),
  target: (op, pc, { xlen }) => hex(BigInt.asUintN(xlen, pc + BigInt(op.imm))),
  pred: (op) => fenceSet(op.instruction.pattern.get(op.word, "pred")),
  succ: (op) => fenceSet(op.instruction.pattern.get(op.word, "succ")),
  csr: (op, _, { isa }) =>
    csrTable(isa.xlen, dialectOf(isa), isa).find(({ number }) => number === op.imm)?.name ?? hex(op.imm),
};

/** A compressed instruction is shown as the one that it stands for. */
export function disassemble(set: InstructionSet, raw: number, pc: bigint): string {
  const op = set.decode(raw);
  if (!op) return lengthOf(raw) === 2 ? `.2byte ${hex(raw & 0xffff)}` : `.4byte ${hex(raw >>> 0)}`;
  const { name, pattern, syntax } = op.instruction;
  const ordering = ORDERINGS[2 * pattern.get(op.word, "aq") + pattern.get(op.word, "rl")];
  const operands = syntax.replace(/\w+/g, (word) => OPERANDS[word](op, pc, set)).replace(/, (dyn|unmasked)$/, "");
  return `${name}${ordering} ${operands}`.trimEnd();
}
