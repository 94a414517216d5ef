/** Bit manipulation: Zba, Zbb, Zbc and Zbs, and Zicond with them. */
import { type I64, select } from "../wasm/code.js";
import { i64 } from "../wasm/ops.js";
import { ALU, type Alu } from "./alu.js";
import type { Builder } from "./builder.js";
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

/** Exchanges the bits of `mask` with those `width` places above them. */
const swap = (builder: Builder, value: I64, width: number, mask: bigint): I64 =>
  builder.let(i64.or(i64.shl(i64.and(value, n(mask)), n(width)), i64.and(i64.shrU(value, n(width)), n(mask))));

const reverseBytes: Operation = (x, a, _, builder) => {
  const words = swap(builder, swap(builder, a, 8, 0x00ff00ff00ff00ffn), 16, 0x0000ffff0000ffffn);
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

/**
 * The low half of a carry-less product. Of numbers with only every fourth bit, an ordinary product has its carries in
 * the three bits between.
 */
function carrylessProduct(builder: Builder, a: I64, b: I64): I64 {
  const phases = [0, 1, 2, 3];
  const everyFourth = (value: I64, phase: number): I64 => i64.and(value, n(0x1111111111111111n << BigInt(phase)));
  const [x, y] = [a, b].map((value) => phases.map((phase) => builder.let(everyFourth(value, phase))));
  const xor = (terms: I64[]): I64 => terms.reduce((all, term) => i64.xor(all, term));
  return xor(phases.map((phase) => everyFourth(xor(phases.map((i) => i64.mul(x[i], y[(phase - i) & 3]))), phase)));
}

/** Bits 2 × XLEN − 2 to XLEN − 1 of the product: with the bits of everything reversed, they are its low half. */
const clmulr: Operation = (x, a, b, builder) => {
  if (x.width === 32) return i64.shrU(carrylessProduct(builder, x.unsigned(a), x.unsigned(b)), n(31));
  const reverse = (value: I64): I64 => {
    const pairs = swap(builder, builder.let(value), 1, 0x5555555555555555n);
    const bytes = swap(builder, swap(builder, pairs, 2, 0x3333333333333333n), 4, 0x0f0f0f0f0f0f0f0fn);
    return builder.let(reverseBytes(x, bytes, bytes, builder));
  };
  return reverse(carrylessProduct(builder, reverse(a), reverse(b)));
};

const ZBC = [
  register("clmul", "0000101 rs2 rs1 001 rd 0110011", (x, a, b, builder) => x.signed(carrylessProduct(builder, a, b))),
  register("clmulr", "0000101 rs2 rs1 010 rd 0110011", (x, ...rest) => x.signed(clmulr(x, ...rest))),
  register("clmulh", "0000101 rs2 rs1 011 rd 0110011", (x, ...rest) => x.shrU(clmulr(x, ...rest), n(1))),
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

export const B: Instruction[] = Object.entries({ zba: ZBA, zbb: ZBB, zbc: ZBC, zbs: ZBS, zicond: ZICOND }).flatMap(
  ([extension, instructions]) => having({ extension }, ...instructions),
);
