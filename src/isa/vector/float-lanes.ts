/**
 * The fast paths of vector floating point. As in float-fast.ts, they compute in binary64 whatever the format, and serve
 * where no active element changes a flag or makes a NaN.
 */
import { IntegerFormat } from "../../float/convert.js";
import { BINARY32, BINARY64 } from "../../float/format.js";
import { bit } from "../../spec/bits.js";
import { i64 } from "../../wasm/ops.js";
import { f32x4, f64x2, type FloatLanes, LANES, type V128, v128, ZEROS } from "../../wasm/simd.js";
import type { Builder } from "../builder.js";
import { excessOfProduct, excessOfSum, SMALLEST_SAFE_PRODUCT } from "../float-exact.js";
import { inexactIsClear } from "../float-fast.js";
import type { Chunk, Input, Simd } from "./elementwise.js";
import { FORMATS } from "./run.js";

const { add, sub, mul, abs, eq } = f64x2;
const { and, andNot, or } = v128;
const WORDS = LANES[64];

/** Rounded results, and the lanes in which they are the exact ones. That never holds for a NaN or an overflow. */
export interface Outcome {
  readonly value: V128;
  exact(): V128;
}

/** Adding this to a whole number of less than 51 bits puts that number in the low bits of the encoding. */
const PLACED = f64x2.const(2 ** 52 + 2 ** 51);
const MOST_PLACED = 50;

export function toDoubles({ v, active }: Chunk, input: Input): V128 {
  const { kind, width } = input.group;
  if (kind === "float") return v.b.let(width === 64 ? input.packed() : v128.promote(input.packed()));
  const integers = input.lanes();
  if (width === 64) {
    const fromLeast = kind === "signed" ? WORDS.add(integers, WORDS.const(bit(MOST_PLACED))) : integers;
    v.refuse(andNot(active(), WORDS.eq(and(fromLeast, WORDS.const(-bit(MOST_PLACED + 1))), ZEROS)));
  }
  return v.b.let(sub(WORDS.add(integers, PLACED), PLACED));
}

const isFiniteSum = (total: V128, x: V128, y: V128): V128 => and(eq(sub(total, x), y), eq(sub(total, y), x));
const isSafeProduct = (value: V128, x: V128, y: V128): V128 =>
  or(f64x2.ge(abs(value), f64x2.const(SMALLEST_SAFE_PRODUCT)), or(eq(x, ZEROS), eq(y, ZEROS)));
const isProduct = (b: Builder, value: V128, x: V128, y: V128): V128 =>
  and(and(eq(mul(x, y), value), isSafeProduct(value, x, y)), eq(excessOfProduct(f64x2, b, value, x, y), ZEROS));

export function sum({ v: { b } }: Chunk, x: V128, y: V128): Outcome {
  const value = b.let(add(x, y));
  return { value, exact: () => isFiniteSum(value, x, y) };
}

/** The product of two singles is exact in binary64. */
const hasSingleFactors = ({ y }: Chunk): boolean => y.group.width === BINARY32.width;

export function product(c: Chunk, x: V128, y: V128): Outcome {
  const value = c.v.b.let(mul(x, y));
  return { value, exact: () => (hasSingleFactors(c) ? eq(value, value) : isProduct(c.v.b, value, x, y)) };
}

export function quotient({ v: { b } }: Chunk, x: V128, y: V128): Outcome {
  const value = b.let(f64x2.div(x, y));
  return { value, exact: () => isProduct(b, x, value, y) };
}

export function root({ v: { b } }: Chunk, x: V128): Outcome {
  const value = b.let(f64x2.sqrt(x));
  return { value, exact: () => isProduct(b, x, value, value) };
}

export const unchanged = (_: Chunk, value: V128): Outcome => ({ value, exact: () => eq(value, value) });

/** See `fusedMultiplyAdd` in float-exact.ts. */
export function multiplyAdd(c: Chunk, x: V128, y: V128, z: V128): Outcome {
  const { v } = c;
  const { b } = v;
  const rounded = b.let(mul(x, y));
  if (hasSingleFactors(c)) return sum(c, rounded, z);
  const e1 = excessOfProduct(f64x2, b, rounded, x, y);
  const head = b.let(add(rounded, z));
  const e2 = excessOfSum(f64x2, b, head, rounded, z);
  const excess = b.let(add(e1, e2));
  const isShort = WORDS.eq(and(excess, WORDS.const(0xffffffffn)), ZEROS);
  v.refuse(and(c.active(), or(v128.not(isSafeProduct(rounded, x, y)), andNot(isShort, isFiniteSum(excess, e1, e2)))));
  const value = b.let(sub(head, excess));
  return { value, exact: () => and(isFiniteSum(excess, e1, e2), isFiniteSum(value, head, f64x2.neg(excess))) };
}

const whileNxIsClear = (b: Builder): V128 => WORDS.splat(i64.sub(i64.const(0), i64.extendU(inexactIsClear(b))));
const SPARE_BITS = BINARY64.precision - BINARY32.precision;

/** Rounds to the format of vd, side by side. See `setRounded` in float-fast.ts, and `roundOnce`. */
function toResult({ v, old, active }: Chunk, { value, exact }: Outcome): V128 {
  const { b } = v;
  const { emin, emax, width } = FORMATS[old.group.width];
  const inRange = and(f64x2.ge(abs(value), f64x2.const(2 ** (emin + 1))), f64x2.lt(abs(value), f64x2.const(2 ** emax)));
  const mustBeExact = b.let(and(active(), or(v128.not(inRange), whileNxIsClear(b))));
  if (width === 64) {
    v.refuseAmong(mustBeExact, () => andNot(mustBeExact, exact()));
    return value;
  }
  const result = b.let(v128.demote(value));
  const isHalfway = WORDS.eq(and(value, WORDS.const(bit(SPARE_BITS) - 1n)), WORDS.const(bit(SPARE_BITS - 1)));
  const doubtful = b.let(or(mustBeExact, and(active(), isHalfway)));
  v.refuseAmong(doubtful, () => or(andNot(doubtful, exact()), andNot(mustBeExact, eq(v128.promote(result), value))));
  return result;
}

/** There is no fast half precision, and so no use for a chunk with an element of 16 bits or fewer. */
const inDoubles = (widths: readonly number[]): number | undefined =>
  widths.every((width) => width > 16) ? 64 : undefined;

export function rounding(outcome: (c: Chunk) => Outcome): Simd {
  return Object.assign((c: Chunk) => toResult(c, outcome(c)), { widthFor: inDoubles, packs: true });
}

export function toIntegers(truncates: boolean): Simd {
  const simd = (c: Chunk): V128 => {
    const { v, old } = c;
    const x = toDoubles(c, c.x);
    const whole = v.b.let(truncates ? f64x2.trunc(x) : f64x2.nearest(x));
    const { min, max } = new IntegerFormat(Math.min(old.group.width, MOST_PLACED), old.group.kind === "signed");
    const fits = and(f64x2.ge(whole, f64x2.const(Number(min))), f64x2.le(whole, f64x2.const(Number(max))));
    v.refuse(and(c.active(), or(v128.not(fits), and(f64x2.ne(whole, x), whileNxIsClear(v.b)))));
    return WORDS.sub(add(whole, PLACED), PLACED);
  };
  return Object.assign(simd, { widthFor: ([, from]: readonly number[]) => inDoubles([from]) });
}

/** For what rounds nothing, and raises no flag unless an operand is a NaN. */
export function onNumbers(name: Exclude<keyof FloatLanes, "abs" | "neg" | "sqrt">): Simd {
  const simd = ({ v, l, x, y, active }: Chunk): V128 => {
    const floats = l.width === 64 ? f64x2 : f32x4;
    const [first, second] = [x.lanes(), y.lanes()];
    v.refuse(and(active(), or(floats.ne(first, first), floats.ne(second, second))));
    return floats[name](first, second);
  };
  return Object.assign(simd, { widthFor: ([, width]: readonly number[]) => (width > 16 ? width : undefined) });
}
