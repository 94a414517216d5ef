/** The compressed instructions of C, Zcb and Zcmop. Each one stands for a 32-bit instruction. */
import type { Xlen } from "../spec/bits.js";
import { type Operands, Pattern } from "./pattern.js";
import { X } from "../spec/registers.js";

type Fields = Required<Pick<Operands, "rd" | "rs1" | "rs2" | "imm">>;

export interface Compressed {
  readonly pattern: Pattern;
  /** The instruction that it stands for. If that one is missing on this XLEN, a later row may match. */
  readonly name: string;
  /** The operands that the pattern does not give. Undefined for a reserved encoding. */
  readonly complete: (fields: Fields) => Operands | undefined;
  readonly xlen?: Xlen;
  /** Zca, unless it says otherwise. */
  readonly extension?: string;
}

export function compressed(pattern: string, name: string, complete: Compressed["complete"] = () => ({})): Compressed {
  return { pattern: new Pattern(pattern, 16), name, complete };
}

const on = (xlen: Xlen, row: Compressed): Compressed => ({ ...row, xlen });
const of = (extension: string, row: Compressed): Compressed => ({ ...row, extension });
const inPlace = ({ rd }: Fields): Operands => ({ rs1: rd });
const inPlaceWith = (imm: number) => (fields: Fields) => ({ ...inPlace(fields), imm });
const offStack = (): Operands => ({ rs1: X.sp });
const linking = (): Operands => ({ rd: X.ra });
const unlessZero = (operands: Operands) => (fields: Fields) => (fields.imm === 0 ? undefined : operands);

const WORD = "uimm[5:3] rs1' uimm[2|6]";
const DOUBLE = "uimm[5:3] rs1' uimm[7:6]";
const JUMP = "imm[11|4|9:8|10|6|7|3:1|5]";
const BRANCH = "imm[8|4:3] rs1' imm[7:6|2:1|5]";

const shift = (pattern: (top: string) => string, name: string): Compressed[] => [
  on(64, compressed(pattern("uimm[5]"), name, inPlace)),
  on(32, compressed(pattern("0"), name, inPlace)),
];

/** The first row that matches wins. */
export const C: readonly Compressed[] = [
  compressed("000 uimm[5:4|9:6|2|3] rd' 00", "addi", unlessZero({ rs1: X.sp })),
  of("zcd", compressed(`001 ${DOUBLE} rd' 00`, "fld")),
  compressed(`010 ${WORD} rd' 00`, "lw"),
  compressed(`011 ${DOUBLE} rd' 00`, "ld"),
  of("zcf", compressed(`011 ${WORD} rd' 00`, "flw")),
  of("zcb", compressed("100 000 rs1' uimm[0|1] rd' 00", "lbu")),
  of("zcb", compressed("100 001 rs1' 0 uimm[1] rd' 00", "lhu")),
  of("zcb", compressed("100 001 rs1' 1 uimm[1] rd' 00", "lh")),
  of("zcb", compressed("100 010 rs1' uimm[0|1] rs2' 00", "sb")),
  of("zcb", compressed("100 011 rs1' 0 uimm[1] rs2' 00", "sh")),
  of("zcd", compressed(`101 ${DOUBLE} rs2' 00`, "fsd")),
  compressed(`110 ${WORD} rs2' 00`, "sw"),
  compressed(`111 ${DOUBLE} rs2' 00`, "sd"),
  of("zcf", compressed(`111 ${WORD} rs2' 00`, "fsw")),

  compressed("000 imm[5] rd imm[4:0] 01", "addi", inPlace),
  compressed("001 imm[5] rd!0 imm[4:0] 01", "addiw", inPlace),
  on(32, compressed(`001 ${JUMP} 01`, "jal", linking)),
  compressed("010 imm[5] rd imm[4:0] 01", "addi"),
  of("zcmop", compressed("011 0 0---1 00000 01", "addi")), // c.mop.n does nothing
  compressed("011 imm[9] 00010 imm[4|6|8:7|5] 01", "addi", unlessZero({ rd: X.sp, rs1: X.sp })),
  compressed("011 imm[17] rd imm[16:12] 01", "lui", unlessZero({})),
  ...shift((top) => `100 ${top} 00 rd' uimm[4:0] 01`, "srli"),
  ...shift((top) => `100 ${top} 01 rd' uimm[4:0] 01`, "srai"),
  compressed("100 imm[5] 10 rd' imm[4:0] 01", "andi", inPlace),
  compressed("100 0 11 rd' 00 rs2' 01", "sub", inPlace),
  compressed("100 0 11 rd' 01 rs2' 01", "xor", inPlace),
  compressed("100 0 11 rd' 10 rs2' 01", "or", inPlace),
  compressed("100 0 11 rd' 11 rs2' 01", "and", inPlace),
  compressed("100 1 11 rd' 00 rs2' 01", "subw", inPlace),
  compressed("100 1 11 rd' 01 rs2' 01", "addw", inPlace),
  of("zcb", compressed("100 1 11 rd' 10 rs2' 01", "mul", inPlace)),
  of("zcb", compressed("100 1 11 rd' 11 000 01", "andi", inPlaceWith(0xff))),
  of("zcb", compressed("100 1 11 rd' 11 001 01", "sext.b", inPlace)),
  of("zcb", compressed("100 1 11 rd' 11 010 01", "zext.h", inPlace)),
  of("zcb", compressed("100 1 11 rd' 11 011 01", "sext.h", inPlace)),
  of("zcb", compressed("100 1 11 rd' 11 100 01", "add.uw", inPlace)),
  of("zcb", compressed("100 1 11 rd' 11 101 01", "xori", inPlaceWith(-1))),
  compressed(`101 ${JUMP} 01`, "jal"),
  compressed(`110 ${BRANCH} 01`, "beq"),
  compressed(`111 ${BRANCH} 01`, "bne"),

  ...shift((top) => `000 ${top} rd uimm[4:0] 10`, "slli"),
  of("zcd", compressed("001 uimm[5] rd uimm[4:3|8:6] 10", "fld", offStack)),
  compressed("010 uimm[5] rd!0 uimm[4:2|7:6] 10", "lw", offStack),
  compressed("011 uimm[5] rd!0 uimm[4:3|8:6] 10", "ld", offStack),
  of("zcf", compressed("011 uimm[5] rd uimm[4:2|7:6] 10", "flw", offStack)),
  compressed("100 0 rs1!0 00000 10", "jalr"),
  compressed("100 0 rd rs2!0 10", "add"),
  compressed("100 1 00000 00000 10", "ebreak"),
  compressed("100 1 rs1 00000 10", "jalr", linking),
  compressed("100 1 rd rs2 10", "add", inPlace),
  of("zcd", compressed("101 uimm[5:3|8:6] rs2 10", "fsd", offStack)),
  compressed("110 uimm[5:2|7:6] rs2 10", "sw", offStack),
  compressed("111 uimm[5:3|8:6] rs2 10", "sd", offStack),
  of("zcf", compressed("111 uimm[5:2|7:6] rs2 10", "fsw", offStack)),
];
