/**
 * What rounding did to a binary64 result, worked out in binary64 arithmetic that rounds to nearest.
 * Operands are used more than once, so they should be locals or registers.
 */
import type { Expr, F64, I32, I64, Type } from "../wasm/code.js";
import { f64, i32, i64, rarelyAnd } from "../wasm/ops.js";
import { BINARY64 } from "../float/format.js";
import type { Builder } from "./builder.js";

const { add, sub, mul, abs, eq } = f64;
const ZERO = f64.const(0);
const INFINITY = f64.const(Infinity);

/** A rounded result, and the condition that it is the exact one. That never holds for a NaN or an overflow. */
export interface Outcome {
  readonly value: F64;
  readonly exact: I32;
}

/** Taking the larger term from a rounded sum is exact, so that gives back the other term only if nothing was lost. */
function isFiniteSum(sum: F64, x: F64, y: F64): I32 {
  return i32.and(eq(sub(sum, x), y), eq(sub(sum, y), x));
}

export function sum(b: Builder, x: F64, y: F64): Outcome {
  const value = b.let(add(x, y));
  const isInfiniteTerm = i32.and(eq(abs(value), INFINITY), i32.or(eq(value, x), eq(value, y)));
  return { value, exact: i32.or(isFiniteSum(value, x, y), isInfiniteTerm) };
}

/** The weight of the lowest 1 bit of a finite number other than zero, as a power of two above the quantum. */
function lowestBit(x: F64): I64 {
  const bits = i64.reinterpret(x);
  const exponent = i64.shrU(i64.reinterpret(abs(x)), i64.const(BINARY64.fractionBits));
  const scale = i64.sub(exponent, i64.extendU(i64.ne(exponent, i64.const(0))));
  return i64.add(scale, i64.ctz(i64.or(bits, i64.const(BINARY64.smallestNormal))));
}

/** The lowest 1 bit of a true product is the product of its factors' lowest, and any rounding takes it away. */
function isProduct(product: F64, x: F64, y: F64): I32 {
  const lowest = i64.add(i64.add(lowestBit(x), lowestBit(y)), i64.const(BINARY64.quantum));
  const exact = i32.or(i64.eq(lowestBit(product), lowest), hasZero(x, y));
  return i32.and(exact, i32.and(eq(mul(x, y), product), f64.lt(abs(product), INFINITY)));
}

function hasZero(x: F64, y: F64): I32 {
  return i32.or(eq(x, ZERO), eq(y, ZERO));
}

export function product(b: Builder, x: F64, y: F64): Outcome {
  const value = b.let(mul(x, y));
  return { value, exact: isProduct(value, x, y) };
}

export function quotient(b: Builder, x: F64, y: F64): Outcome {
  const value = b.let(f64.div(x, y));
  return { value, exact: isProduct(x, value, y) };
}

export function root(b: Builder, x: F64): Outcome {
  const value = b.let(f64.sqrt(x));
  return { value, exact: isProduct(x, value, value) };
}

/** The arithmetic of binary64, on one number or on a vector of them. */
type Arithmetic<T extends Type> = Record<"add" | "sub" | "mul", (x: Expr<T>, y: Expr<T>) => Expr<T>> & {
  const(value: number): Expr<T>;
};

/** Veltkamp's splitting into two halves of 26 bits, whose products are exact. */
function split<T extends Type>(arithmetic: Arithmetic<T>, b: Builder, x: Expr<T>): [high: Expr<T>, low: Expr<T>] {
  const { sub, mul } = arithmetic;
  const scaled = b.let(mul(x, arithmetic.const(2 ** 27 + 1)));
  const high = b.let(sub(scaled, sub(scaled, x)));
  return [high, b.let(sub(x, high))];
}

/** From here up, a product's rounding error has no bit below the quantum. */
export const SMALLEST_SAFE_PRODUCT = 2 ** (BINARY64.quantum + 2 * BINARY64.precision);

/** Dekker's product: exactly `rounded` − x × y, if the product is a safe one or a factor is zero. */
export function excessOfProduct<T extends Type>(
  arithmetic: Arithmetic<T>,
  b: Builder,
  rounded: Expr<T>,
  x: Expr<T>,
  y: Expr<T>,
): Expr<T> {
  const { sub, mul } = arithmetic;
  const [xHigh, xLow] = split(arithmetic, b, x);
  const [yHigh, yLow] = split(arithmetic, b, y);
  const parts = [mul(xHigh, yHigh), mul(xHigh, yLow), mul(xLow, yHigh), mul(xLow, yLow)];
  return b.let(parts.reduce((rest, part) => sub(rest, part), rounded));
}

/** Knuth's two-sum: exactly `rounded` − (x + y). */
export function excessOfSum<T extends Type>(
  { add, sub }: Arithmetic<T>,
  b: Builder,
  rounded: Expr<T>,
  x: Expr<T>,
  y: Expr<T>,
): Expr<T> {
  const yPart = b.let(sub(rounded, x));
  return b.let(add(sub(sub(rounded, yPart), x), sub(yPart, y)));
}

/**
 * x × y + z with one rounding, which WebAssembly lacks.
 *
 * The exact result is `head` − (e1 + e2), where e1 and e2 are the errors of multiplying and of adding. If their sum
 * is exact, the last subtraction is the only rounding. If not, e2 is not zero, so the addition cancelled at most one
 * bit, and e1 + e2 is within 1.5 ulp of `head`. That near, every rounding boundary lies a whole number of quarter
 * ulps from `head`: a distance of at most three significant bits. Rounding e1 + e2 may move it onto such a number,
 * but never across one. So the result is right whenever `excess` has a 1 among its low bits.
 *
 * An overflow anywhere ends in an infinity or a NaN. An excess of zero is +0, as e1 is a difference that starts from
 * two numbers of one sign, so subtracting it keeps the sign of a zero `head`.
 */
export function fusedMultiplyAdd(b: Builder, x: F64, y: F64, z: F64): Outcome {
  const rounded = b.let(mul(x, y));
  b.fallBackIf(rarelyAnd(f64.lt(abs(rounded), f64.const(SMALLEST_SAFE_PRODUCT)), i32.eqz(hasZero(x, y))));
  const e1 = excessOfProduct(f64, b, rounded, x, y);
  const head = b.let(add(rounded, z));
  const e2 = excessOfSum(f64, b, head, rounded, z);
  const excess = b.let(add(e1, e2));
  const isWholeExcess = isFiniteSum(excess, e1, e2);
  b.fallBackIf(rarelyAnd(i32.eqz(i32.wrap(i64.reinterpret(excess))), i32.eqz(isWholeExcess)));
  const value = b.let(sub(head, excess));
  return { value, exact: i32.and(isWholeExcess, isFiniteSum(value, head, f64.neg(excess))) };
}
