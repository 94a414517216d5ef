/**
 * Arithmetic without rounding. IEEE 754 defines each operation as its exact result, rounded once: so a fused
 * multiply-add is `round(format, add(multiply(a, b), c))`, and no function here knows a format or raises a flag.
 */
import { Rounding } from "./environment.js";
import {
  BINARY64,
  type Datum,
  type Finite,
  finite,
  infinite,
  INVALID,
  isSignaling,
  isZero,
  QUIET_NAN,
} from "./format.js";
import { bitLength } from "./round.js";

/** Quotients and roots may never end. They are cut off beyond the rounding bit of the widest format. */
const WORKING_PRECISION = BINARY64.precision + 2;

/** A last bit of 1 stands for whatever was cut off: it lies between the same two rounding boundaries. */
function truncated(negative: boolean, significand: bigint, exponent: number, exact: boolean): Finite {
  return finite(negative, (significand << 1n) | (exact ? 0n : 1n), exponent - 1);
}

function propagateNaN(a: Datum, b: Datum): Datum {
  return isSignaling(a) || isSignaling(b) ? INVALID : QUIET_NAN;
}

export function negate(a: Datum): Datum {
  if (a.kind === "nan") return a;
  return a.kind === "infinite" ? infinite(!a.negative) : finite(!a.negative, a.significand, a.exponent);
}

/** The rounding mode only decides the sign of a zero. */
export function add(a: Datum, b: Datum, rounding: number): Datum {
  if (a.kind === "nan" || b.kind === "nan") return propagateNaN(a, b);
  if (a.kind === "infinite") return b.kind === "infinite" && a.negative !== b.negative ? INVALID : a;
  if (b.kind === "infinite") return b;

  const exponent = Math.min(a.exponent, b.exponent);
  const x = a.significand << BigInt(a.exponent - exponent);
  const y = b.significand << BigInt(b.exponent - exponent);
  if (a.negative === b.negative) return finite(a.negative, x + y, exponent);
  if (x === y) return finite(rounding === Rounding.RDN, 0n, 0);
  return x > y ? finite(a.negative, x - y, exponent) : finite(b.negative, y - x, exponent);
}

export function multiply(a: Datum, b: Datum): Datum {
  if (a.kind === "nan" || b.kind === "nan") return propagateNaN(a, b);
  const negative = a.negative !== b.negative;
  if (a.kind === "infinite" || b.kind === "infinite") return isZero(a) || isZero(b) ? INVALID : infinite(negative);
  return finite(negative, a.significand * b.significand, a.exponent + b.exponent);
}

/** Whether `divide` makes an infinity out of finite operands, which raises DZ. */
export function dividesByZero(a: Datum, b: Datum): boolean {
  return a.kind === "finite" && !isZero(a) && isZero(b);
}

export function divide(a: Datum, b: Datum): Datum {
  if (a.kind === "nan" || b.kind === "nan") return propagateNaN(a, b);
  const negative = a.negative !== b.negative;
  if (a.kind === "infinite") return b.kind === "infinite" ? INVALID : infinite(negative);
  if (b.kind === "infinite") return finite(negative, 0n, 0);
  if (isZero(b)) return isZero(a) ? INVALID : infinite(negative);

  const scale = WORKING_PRECISION + bitLength(b.significand);
  const dividend = a.significand << BigInt(scale);
  const quotient = dividend / b.significand;
  return truncated(negative, quotient, a.exponent - scale - b.exponent, quotient * b.significand === dividend);
}

export function squareRoot(a: Datum): Datum {
  if (a.kind === "nan" || isZero(a)) return a;
  if (a.negative) return INVALID;
  if (a.kind === "infinite") return a;

  // The exponent must come out even, to be halved.
  const scale = 2 * WORKING_PRECISION + (a.exponent & 1);
  const radicand = a.significand << BigInt(scale);
  const root = floorOfRoot(radicand);
  return truncated(false, root, (a.exponent - scale) / 2, root * root === radicand);
}

/** Newton's method. One step from any guess lands on or above the answer, and the next ones descend to it. */
function floorOfRoot(radicand: bigint): bigint {
  const improve = (guess: bigint): bigint => (guess + radicand / guess) >> 1n;
  let root = improve(BigInt(Math.ceil(Math.sqrt(Number(radicand)))));
  while (root * root > radicand) root = improve(root);
  return root;
}
