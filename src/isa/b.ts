/** Bit manipulation: Zba, Zbb and Zbs, and Zicond with them. */
import { type I64, select } from "../engine/wasm/code.js";
import { i64 } from "../engine/wasm/ops.js";
import { ALU, type Alu } from "./alu.js";
import { immediate, type Operation, register, shift, unary } from "./formats.js";
import { having, type Instruction } from "./instruction.js";

const { const: n } = i64;
const not = (a: I64): I64 => i64.xor(a, n(-1));
const unsignedWord = ALU[32].unsigned;

const shiftAdd =
  (amount: number): Operation =>
  (x, a, b) =>
    x.add(x.shl(a, n(amount)), b);
const shiftAddWord =
  (amount: number): Operation =>
  (_, a, b) =>
    i64.add(i64.shl(unsignedWord(a), n(amount)), b);

const ZBA = [
  register("sh1add", "0010000 rs2 rs1 010 rd 0110011", shiftAdd(1)),
  register("sh2add", "0010000 rs2 rs1 100 rd 0110011", shiftAdd(2)),
  register("sh3add", "0010000 rs2 rs1 110 rd 0110011", shiftAdd(3)),
  register("add.uw", "0000100 rs2 rs1 000 rd 0111011", shiftAddWord(0)),
  register("sh1add.uw", "0010000 rs2 rs1 010 rd 0111011", shiftAddWord(1)),
  register("sh2add.uw", "0010000 rs2 rs1 100 rd 0111011", shiftAddWord(2)),
  register("sh3add.uw", "0010000 rs2 rs1 110 rd 0111011", shiftAddWord(3)),
  immediate("slli.uw", "000010 uimm[5:0] rs1 001 rd 0011011", (_, a, b) => i64.shl(unsignedWord(a), b)),
];

const clz: Operation = (x, a) => x.clz(a);
const ctz: Operation = (x, a) => x.ctz(a);
const cpop: Operation = (x, a) => x.popcnt(a);
const rol: Operation = (x, a, b) => x.rotl(a, b);
const ror: Operation = (x, a, b) => x.rotr(a, b);
const zeroExtendHalf: Operation = (_, a) => i64.and(a, n(0xffff));

const orCombine: Operation = (x, a) => {
  const lowSeven = n(0x7f7f7f7f7f7f7f7fn);
  // Adding 0x7f to a byte's low seven bits carries into its top bit if any is set.
  const tops = i64.and(i64.or(i64.add(i64.and(a, lowSeven), lowSeven), a), not(lowSeven));
  return x.signed(i64.mul(i64.shrU(tops, n(7)), n(0xff)));
};

const reverseBytes: Operation = (x, a, _, builder) => {
  const swap = (value: I64, width: number, mask: bigint): I64 =>
    builder.let(i64.or(i64.shl(i64.and(value, n(mask)), n(width)), i64.and(i64.shrU(value, n(width)), n(mask))));
  const words = swap(swap(a, 8, 0x00ff00ff00ff00ffn), 16, 0x0000ffff0000ffffn);
  return x.width === 32 ? x.signed(words) : i64.rotl(words, n(32));
};

const ZBB = [
  register("andn", "0100000 rs2 rs1 111 rd 0110011", (x, a, b) => x.and(a, not(b))),
  register("orn", "0100000 rs2 rs1 110 rd 0110011", (x, a, b) => x.or(a, not(b))),
  register("xnor", "0100000 rs2 rs1 100 rd 0110011", (x, a, b) => x.xor(a, not(b))),
  register("min", "0000101 rs2 rs1 100 rd 0110011", (x, a, b) => select(x.ltS(a, b), a, b)),
  register("minu", "0000101 rs2 rs1 101 rd 0110011", (x, a, b) => select(x.ltU(a, b), a, b)),
  register("max", "0000101 rs2 rs1 110 rd 0110011", (x, a, b) => select(x.gtS(a, b), a, b)),
  register("maxu", "0000101 rs2 rs1 111 rd 0110011", (x, a, b) => select(x.gtU(a, b), a, b)),

  unary("clz", "0110000 00000 rs1 001 rd 0010011", clz),
  unary("ctz", "0110000 00001 rs1 001 rd 0010011", ctz),
  unary("cpop", "0110000 00010 rs1 001 rd 0010011", cpop),
  unary("clzw", "0110000 00000 rs1 001 rd 0011011", clz),
  unary("ctzw", "0110000 00001 rs1 001 rd 0011011", ctz),
  unary("cpopw", "0110000 00010 rs1 001 rd 0011011", cpop),
  unary("sext.b", "0110000 00100 rs1 001 rd 0010011", (_, a) => i64.extend8(a)),
  unary("sext.h", "0110000 00101 rs1 001 rd 0010011", (_, a) => i64.extend16(a)),
  unary("orc.b", "001010000111 rs1 101 rd 0010011", orCombine),

  register("rol", "0110000 rs2 rs1 001 rd 0110011", rol),
  register("ror", "0110000 rs2 rs1 101 rd 0110011", ror),
  ...shift("rori", "011000 shamt rs1 101 rd 0010011", ror),
  register("rolw", "0110000 rs2 rs1 001 rd 0111011", rol),
  register("rorw", "0110000 rs2 rs1 101 rd 0111011", ror),
  immediate("roriw", "0110000 uimm[4:0] rs1 101 rd 0011011", ror),

  ...having(
    { xlen: 32 },
    unary("zext.h", "0000100 00000 rs1 100 rd 0110011", zeroExtendHalf),
    unary("rev8", "011010011000 rs1 101 rd 0010011", reverseBytes),
  ),
  ...having(
    { xlen: 64 },
    unary("zext.h", "0000100 00000 rs1 100 rd 0111011", zeroExtendHalf),
    unary("rev8", "011010111000 rs1 101 rd 0010011", reverseBytes),
  ),
];

const bitAt = (x: Alu, index: I64): I64 => x.shl(n(1), index);
const bclr: Operation = (x, a, b) => x.and(a, not(bitAt(x, b)));
const bext: Operation = (x, a, b) => x.and(x.shrU(a, b), n(1));
const binv: Operation = (x, a, b) => x.xor(a, bitAt(x, b));
const bset: Operation = (x, a, b) => x.or(a, bitAt(x, b));

const ZBS = [
  register("bclr", "0100100 rs2 rs1 001 rd 0110011", bclr),
  register("bext", "0100100 rs2 rs1 101 rd 0110011", bext),
  register("binv", "0110100 rs2 rs1 001 rd 0110011", binv),
  register("bset", "0010100 rs2 rs1 001 rd 0110011", bset),
  ...shift("bclri", "010010 shamt rs1 001 rd 0010011", bclr),
  ...shift("bexti", "010010 shamt rs1 101 rd 0010011", bext),
  ...shift("binvi", "011010 shamt rs1 001 rd 0010011", binv),
  ...shift("bseti", "001010 shamt rs1 001 rd 0010011", bset),
];

const ZICOND = [
  register("czero.eqz", "0000111 rs2 rs1 101 rd 0110011", (x, a, b) => select(x.eqz(b), n(0), a)),
  register("czero.nez", "0000111 rs2 rs1 111 rd 0110011", (x, a, b) => select(x.eqz(b), a, n(0))),
];

export const B: Instruction[] = [...ZBA, ...ZBB, ...ZBS, ...ZICOND];
