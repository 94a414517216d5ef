/** The base integer instructions, but for those of system.ts. */
import type { I32, I64, Type } from "../wasm/code.js";
import { type Cell, i64 } from "../wasm/ops.js";
import { immediate, type Operation, register, shift } from "./formats.js";
import { having, insn, type Instruction, nothing } from "./instruction.js";

function load(name: string, funct3: string, cell: Cell<typeof Type.i64>): Instruction {
  return insn(name, `imm[11:0] rs1 ${funct3} rd 0000011`, "rd, imm(rs1)", (b) => b.setRd(b.load(cell)), {
    access: { kind: "load", size: cell.size },
  });
}

function store(name: string, funct3: string, cell: Cell<typeof Type.i64>): Instruction {
  return insn(name, `imm[11:5] rs2 rs1 ${funct3} imm[4:0] 0100011`, "rs2, imm(rs1)", (b) => b.store(cell, b.rs2), {
    access: { kind: "store", size: cell.size },
  });
}

function branch(name: string, funct3: string, test: (a: I64, b: I64) => I32): Instruction {
  const pattern = `imm[12|10:5] rs2 rs1 ${funct3} imm[4:1|11] 1100011`;
  return insn(name, pattern, "rs1, rs2, target", (b) => b.branch(test(b.rs1, b.rs2)), { flow: "branch" });
}

const add: Operation = (x, a, b) => x.add(a, b);
const sub: Operation = (x, a, b) => x.sub(a, b);
const slt: Operation = (x, a, b) => i64.extendU(x.ltS(a, b));
const sltu: Operation = (x, a, b) => i64.extendU(x.ltU(a, b));
const xor: Operation = (x, a, b) => x.xor(a, b);
const or: Operation = (x, a, b) => x.or(a, b);
const and: Operation = (x, a, b) => x.and(a, b);
const sll: Operation = (x, a, b) => x.shl(a, b);
const srl: Operation = (x, a, b) => x.shrU(a, b);
const sra: Operation = (x, a, b) => x.shrS(a, b);

export const JALR = insn(
  "jalr",
  "imm[11:0] rs1 000 rd 1100111",
  "rd, imm(rs1)",
  (b) => {
    b.setRd(b.next);
    b.jump(b.x.and(b.x.add(b.rs1, b.imm), i64.const(~1)));
  },
  { flow: "indirect" },
);

const JAL = insn(
  "jal",
  "imm[20|10:1|11|19:12] rd 1101111",
  "rd, target",
  (b) => {
    b.setRd(b.next);
    b.jump(b.x.add(b.pc, b.imm));
  },
  { flow: "jump" },
);

export const I: Instruction[] = [
  insn("lui", "imm[31:12] rd 0110111", "rd, upper", (b) => b.setRd(b.imm)),
  insn("auipc", "imm[31:12] rd 0010111", "rd, upper", (b) => b.setRd(b.x.add(b.pc, b.imm))),
  JAL,
  JALR,

  branch("beq", "000", i64.eq),
  branch("bne", "001", i64.ne),
  branch("blt", "100", i64.ltS),
  branch("bge", "101", i64.geS),
  branch("bltu", "110", i64.ltU),
  branch("bgeu", "111", i64.geU),

  load("lb", "000", i64.s8),
  load("lh", "001", i64.s16),
  load("lw", "010", i64.s32),
  load("lbu", "100", i64.u8),
  load("lhu", "101", i64.u16),
  store("sb", "000", i64.u8),
  store("sh", "001", i64.u16),
  store("sw", "010", i64.u32),
  ...having({ xlen: 64 }, load("ld", "011", i64.cell), load("lwu", "110", i64.u32), store("sd", "011", i64.cell)),

  immediate("addi", "imm[11:0] rs1 000 rd 0010011", add),
  immediate("slti", "imm[11:0] rs1 010 rd 0010011", slt),
  immediate("sltiu", "imm[11:0] rs1 011 rd 0010011", sltu),
  immediate("xori", "imm[11:0] rs1 100 rd 0010011", xor),
  immediate("ori", "imm[11:0] rs1 110 rd 0010011", or),
  immediate("andi", "imm[11:0] rs1 111 rd 0010011", and),
  ...shift("slli", "000000 shamt rs1 001 rd 0010011", sll),
  ...shift("srli", "000000 shamt rs1 101 rd 0010011", srl),
  ...shift("srai", "010000 shamt rs1 101 rd 0010011", sra),

  register("add", "0000000 rs2 rs1 000 rd 0110011", add),
  register("sub", "0100000 rs2 rs1 000 rd 0110011", sub),
  register("sll", "0000000 rs2 rs1 001 rd 0110011", sll),
  register("slt", "0000000 rs2 rs1 010 rd 0110011", slt),
  register("sltu", "0000000 rs2 rs1 011 rd 0110011", sltu),
  register("xor", "0000000 rs2 rs1 100 rd 0110011", xor),
  register("srl", "0000000 rs2 rs1 101 rd 0110011", srl),
  register("sra", "0100000 rs2 rs1 101 rd 0110011", sra),
  register("or", "0000000 rs2 rs1 110 rd 0110011", or),
  register("and", "0000000 rs2 rs1 111 rd 0110011", and),

  immediate("addiw", "imm[11:0] rs1 000 rd 0011011", add),
  immediate("slliw", "0000000 uimm[4:0] rs1 001 rd 0011011", sll),
  immediate("srliw", "0000000 uimm[4:0] rs1 101 rd 0011011", srl),
  immediate("sraiw", "0100000 uimm[4:0] rs1 101 rd 0011011", sra),
  register("addw", "0000000 rs2 rs1 000 rd 0111011", add),
  register("subw", "0100000 rs2 rs1 000 rd 0111011", sub),
  register("sllw", "0000000 rs2 rs1 001 rd 0111011", sll),
  register("srlw", "0000000 rs2 rs1 101 rd 0111011", srl),
  register("sraw", "0100000 rs2 rs1 101 rd 0111011", sra),

  // Harts take turns, and every store is seen at once, by instruction fetch too. So fences have nothing to do.
  insn("fence", "---- pred succ ----- 000 ----- 0001111", "pred, succ", nothing),
  insn("fence.tso", "1000 0011 0011 00000 000 00000 0001111", "", nothing),
  insn("fence.i", "------------ ----- 001 ----- 0001111", "", nothing),
];
