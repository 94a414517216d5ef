/** The shapes that many integer instructions share. */
import type { I64 } from "../wasm/code.js";
import type { Alu } from "./alu.js";
import type { Builder } from "./builder.js";
import { having, insn, type Instruction } from "./instruction.js";

export type Operation = (alu: Alu, a: I64, b: I64, builder: Builder) => I64;

/** The W instructions have major opcodes of their own, with bit 3 set, and exist only on RV64. */
const isWord = (pattern: string): boolean => pattern.endsWith("1011");

function computation(name: string, pattern: string, syntax: string, second: "rs2" | "imm", f: Operation): Instruction {
  const word = isWord(pattern);
  return insn(
    name,
    pattern,
    syntax,
    (b) => b.setRd(f(word ? b.w : b.x, b.rs1, b[second], b)),
    word ? { xlen: 64 } : {},
  );
}

/** rd = f(rs1, rs2) */
export function register(name: string, pattern: string, f: Operation): Instruction {
  return computation(name, pattern, "rd, rs1, rs2", "rs2", f);
}

/** rd = f(rs1, imm) */
export function immediate(name: string, pattern: string, f: Operation): Instruction {
  return computation(name, pattern, "rd, rs1, imm", "imm", f);
}

/** rd = f(rs1) */
export function unary(name: string, pattern: string, f: Operation): Instruction {
  return computation(name, pattern, "rd, rs1", "imm", f);
}

/** rd = f(rs1, shamt), where `shamt` in the pattern is six bits on RV64, and a zero and five bits on RV32. */
export function shift(name: string, pattern: string, f: Operation): Instruction[] {
  return [
    ...having({ xlen: 64 }, immediate(name, pattern.replace("shamt", "uimm[5:0]"), f)),
    ...having({ xlen: 32 }, immediate(name, pattern.replace("shamt", "0 uimm[4:0]"), f)),
  ];
}
