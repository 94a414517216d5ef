/** WebAssembly's 128-bit instructions. What it lacks for some width of lane is made of others. */
import { type Code, Expr, type I32, type I64, Type, unsigned } from "./code.js";
import { i32, i64 } from "./ops.js";

export type V128 = Expr<typeof Type.v128>;
export const V128_SIZE = 16;

type Unary = (a: V128) => V128;
type Binary = (a: V128, b: V128) => V128;
type Shift = (a: V128, amount: I32) => V128;

const opcode = (number: number): Code => [0xfd, unsigned(number)];
const operator =
  (number: number) =>
  (...operands: Expr[]): V128 =>
    new Expr(Type.v128, [operands, opcode(number)]);
const loader =
  (number: number) =>
  (offset: number, index = i32.const(0)): V128 =>
    new Expr(Type.v128, [index, opcode(number), 0, unsigned(offset)]);
const eachByte = (value: (index: number) => number): number[] => Array.from({ length: V128_SIZE }, (_, i) => value(i));

export const v128 = {
  load: loader(0),
  /** These two fill the rest with zeros. */
  load32: loader(92),
  load64: loader(93),
  store: (offset: number, value: V128, index = i32.const(0)): Code => [index, value, opcode(11), 0, unsigned(offset)],
  const: (byte: (index: number) => number): V128 => new Expr(Type.v128, [opcode(12), eachByte(byte)]),
  /** Each byte is one of the 32 of `a` and `b`. */
  shuffle: (a: V128, b: V128, source: (index: number) => number): V128 =>
    new Expr(Type.v128, [a, b, opcode(13), eachByte(source)]),
  not: operator(77) as Unary,
  and: operator(78) as Binary,
  andNot: operator(79) as Binary,
  or: operator(80) as Binary,
  xor: operator(81) as Binary,
  select: (mask: V128, ifSet: V128, ifClear: V128): V128 => operator(82)(ifSet, ifClear, mask),
  any: (a: V128): I32 => new Expr(Type.i32, [a, opcode(83)]),
  /** Two doubles to two singles in the low half, and back. */
  demote: operator(94) as Unary,
  promote: operator(95) as Unary,
};

export const ZEROS = v128.const(() => 0);
export const copyMemory = (to: I32, from: I32, length: I32): Code => [to, from, length, 0xfc, 10, 0, 0];

/** Integer lanes of one width. A comparison sets all bits of the lanes where it holds. Operands may be used twice. */
export class IntegerLanes {
  readonly bytes: number;
  readonly count: number;
  readonly add: Binary;
  readonly sub: Binary;
  readonly shl: Shift;
  readonly shrS: Shift;
  readonly shrU: Shift;
  readonly eq: Binary;
  readonly ltS: Binary;
  /** 0 for bytes, up to 3. The opcodes of each width stand at even distances. */
  private readonly order: number;

  constructor(readonly width: number) {
    this.bytes = width / 8;
    this.count = V128_SIZE / this.bytes;
    this.order = Math.log2(this.bytes);
    [this.shl, this.shrS, this.shrU, this.add, this.sub] = [107, 108, 109, 110, 113].map((first) =>
      this.arithmetic(first),
    );
    [this.eq, this.ltS] = [0, 2].map((place) => operator((width === 64 ? 214 : 35 + 10 * this.order) + place));
  }

  const(lane: bigint | ((index: number) => bigint)): V128 {
    const valueAt = typeof lane === "bigint" ? (): bigint => lane : lane;
    return v128.const((i) => Number((valueAt(Math.floor(i / this.bytes)) >> BigInt(8 * (i % this.bytes))) & 0xffn));
  }

  splat(value: I64): V128 {
    return operator(15 + this.order)(this.narrow(value));
  }

  extract(a: V128, lane: number, signed: boolean): I64 {
    const number = [21, 24, 27, 29][this.order] + (this.width < 32 && !signed ? 1 : 0);
    const code = [a, opcode(number), lane];
    return this.width === 64
      ? new Expr(Type.i64, code)
      : (signed ? i64.extendS : i64.extendU)(new Expr(Type.i32, code));
  }

  build(lane: (index: number) => I64): V128 {
    let all = this.splat(lane(0));
    for (let i = 1; i < this.count; i++) {
      all = new Expr(Type.v128, [all, this.narrow(lane(i)), opcode([23, 26, 28, 30][this.order]), i]);
    }
    return all;
  }

  /** The top bit of each lane. */
  bitmask(a: V128): I32 {
    return new Expr(Type.i32, [a, opcode(100 + 32 * this.order)]);
  }

  /** From the lanes of half this width in the low half of `a`. */
  extend(a: V128, signed: boolean): V128 {
    return this.arithmetic(signed ? 103 : 105)(a);
  }

  mul(a: V128, b: V128): V128 {
    if (this.width > 8) return this.arithmetic(117)(a, b);
    const pairs = LANES[16];
    const low = pairs.const(0xffn);
    return v128.select(low, pairs.mul(a, b), pairs.mul(pairs.shrU(a, i32.const(8)), v128.andNot(b, low)));
  }

  ltU(a: V128, b: V128): V128 {
    if (this.width < 64) return operator(38 + 10 * this.order)(a, b);
    const sign = this.const(1n << 63n);
    return this.ltS(v128.xor(a, sign), v128.xor(b, sign));
  }

  extreme(which: "min" | "max", signed: boolean, a: V128, b: V128): V128 {
    if (this.width < 64) return this.arithmetic((which === "min" ? 118 : 120) + (signed ? 0 : 1))(a, b);
    const less = signed ? this.ltS(a, b) : this.ltU(a, b);
    return which === "min" ? v128.select(less, a, b) : v128.select(less, b, a);
  }

  private arithmetic(ofBytes: number): (...operands: Expr[]) => V128 {
    return operator(ofBytes + 32 * this.order);
  }

  private narrow(value: I64): Expr {
    return this.width === 64 ? value : i32.wrap(value);
  }
}

export const LANES: Record<number, IntegerLanes> = Object.fromEntries(
  [8, 16, 32, 64].map((width) => [width, new IntegerLanes(width)]),
);

export type FloatLanes = Record<
  "eq" | "ne" | "lt" | "gt" | "le" | "ge" | "add" | "sub" | "mul" | "div" | "min" | "max",
  Binary
> &
  Record<"abs" | "neg" | "sqrt", Unary>;

function floatLanes(firstComparison: number, firstOperator: number): FloatLanes {
  const [eq, ne, lt, gt, le, ge] = [0, 1, 2, 3, 4, 5].map((i) => operator(firstComparison + i));
  const [abs, neg, sqrt, add, sub, mul, div, min, max] = [0, 1, 3, 4, 5, 6, 7, 8, 9].map((i) =>
    operator(firstOperator + i),
  );
  return { eq, ne, lt, gt, le, ge, abs, neg, sqrt, add, sub, mul, div, min, max };
}

export const f32x4 = floatLanes(65, 224);
export const f64x2 = {
  ...floatLanes(71, 236),
  const: (value: number): V128 => LANES[64].const(new BigUint64Array(Float64Array.of(value).buffer)[0]),
  trunc: operator(122) as Unary,
  nearest: operator(148) as Unary,
};
