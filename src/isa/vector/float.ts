/** The floating-point arithmetic of V, with Zvfhmin and Zvfh. */
import { add, divide, dividesByZero, multiply, negate, squareRoot } from "../../float/arithmetic.js";
import { classOf, equal, extreme, less, lessOrEqual } from "../../float/compare.js";
import { IntegerFormat, roundToInteger } from "../../float/convert.js";
import { type Environment, Flag, Rounding } from "../../float/environment.js";
import { estimateReciprocal, estimateReciprocalRoot } from "../../float/estimate.js";
import { type Datum, finite, type Format } from "../../float/format.js";
import { round } from "../../float/round.js";
import { bit } from "../../spec/bits.js";
import { f64x2, type V128, v128 } from "../../wasm/simd.js";
import type { Instruction } from "../instruction.js";
import { type Chunk, type Element, elementwise as row, type Operation } from "./elementwise.js";
import {
  multiplyAdd,
  onNumbers,
  type Outcome,
  product,
  quotient,
  root,
  rounding,
  sum,
  toDoubles,
  toIntegers,
  unchanged,
} from "./float-lanes.js";
import { MERGE, MOVE } from "./integer.js";
import { FORMATS } from "./run.js";
import { F, F2, MASK, S, S2, U, U2 } from "./setting.js";

const decode = (encoding: bigint, width: number): Datum => FORMATS[width].decode(encoding);

/** An exact result of both sources, rounded once. */
function binary(
  exact: (x: Datum, y: Datum, env: Environment) => Datum,
  fast: (c: Chunk, x: V128, y: V128) => Outcome,
): Operation {
  return {
    of: (x, y, { widths, run }) =>
      round(FORMATS[widths[0]], exact(decode(x, widths[1]), decode(y, widths[2]), run), run),
    simd: rounding((c) => fast(c, toDoubles(c, c.x), toDoubles(c, c.y))),
  };
}

function unary(exact: (x: bigint, width: number) => Datum, fast: (c: Chunk, x: V128) => Outcome): Operation {
  return {
    of: (x, _, { widths, run }) => round(FORMATS[widths[0]], exact(x, widths[1]), run),
    simd: rounding((c) => fast(c, toDoubles(c, c.x))),
  };
}

function quotientOf(x: Datum, y: Datum, env: Environment): Datum {
  if (dividesByZero(x, y)) env.flags |= Flag.DZ;
  return divide(x, y);
}

export const FADD = binary((x, y, env) => add(x, y, env.rounding), sum);
const FSUB = binary(
  (x, y, env) => add(x, negate(y), env.rounding),
  (c, x, y) => sum(c, x, f64x2.neg(y)),
);
const FRSUB = binary(
  (x, y, env) => add(y, negate(x), env.rounding),
  (c, x, y) => sum(c, y, f64x2.neg(x)),
);
const FMUL = binary(multiply, product);
const FDIV = binary(quotientOf, quotient);
const FRDIV = binary(
  (x, y, env) => quotientOf(y, x, env),
  (c, x, y) => quotient(c, y, x),
);
const FSQRT = unary((x, width) => squareRoot(decode(x, width)), root);
const TO_FLOAT = unary(decode, unchanged);
const FROM_INTEGER = unary((x) => finite(x < 0n, x < 0n ? -x : x, 0), unchanged);

type Sign = "+" | "-";

/** ±(vs1 × factor) ± the other one, where the factor is vs2 or vd. */
function fused(factor: "vs2" | "vd", productSign: Sign, addendSign: Sign): Operation {
  const arrange = <T>(x: T, y: T, old: T, negated: (value: T) => T): [T, T, T] => {
    const signed = (sign: Sign, value: T): T => (sign === "+" ? value : negated(value));
    return [signed(productSign, y), factor === "vs2" ? x : old, signed(addendSign, factor === "vs2" ? old : x)];
  };
  return {
    of(x, y, { widths, run, old }) {
      const [a, b, c] = arrange(decode(x, widths[1]), decode(y, widths[2]), decode(old, widths[0]), negate);
      return round(FORMATS[widths[0]], add(multiply(a, b), c, run.rounding), run);
    },
    simd: rounding((c) =>
      multiplyAdd(
        c,
        ...arrange(toDoubles(c, c.x), toDoubles(c, c.y), toDoubles(c, c.old), (value) => c.v.b.let(f64x2.neg(value))),
      ),
    ),
  };
}

type OnEncodings = (format: Format, x: bigint, y: bigint, env: Environment) => bigint | boolean;

function onEncodings(of: OnEncodings, fast?: Parameters<typeof onNumbers>[0]): Operation {
  return { of: (x, y, { widths, run }) => of(FORMATS[widths[1]], x, y, run), simd: fast && onNumbers(fast) };
}

export const FMIN = onEncodings((...operands) => extreme("min", ...operands), "min");
export const FMAX = onEncodings((...operands) => extreme("max", ...operands), "max");

/** The magnitude of vs2, with the sign of `sign`. */
function injection(sign: (x: bigint, y: bigint) => bigint, fast: (x: V128, y: V128) => V128): Operation {
  return {
    of: (x, y, { widths: [width] }) => x ^ ((x ^ sign(x, y)) & bit(width - 1)),
    simd: ({ l, x, y }) => v128.select(l.const(bit(l.width - 1)), fast(x.lanes(), y.lanes()), x.lanes()),
  };
}

/** Runs `operation` while rounding toward zero. */
function truncating(e: Element, operation: (env: Environment) => bigint): { value: bigint; inexact: boolean } {
  const env = { rounding: Rounding.RTZ, flags: 0 };
  const value = operation(env);
  e.run.flags |= env.flags;
  return { value, inexact: (env.flags & Flag.NX) !== 0 };
}

function toInteger(signed: boolean, truncates: boolean): Operation {
  return {
    of(x, _, e) {
      const convert = (env: Environment): bigint =>
        roundToInteger(new IntegerFormat(e.widths[0], signed), decode(x, e.widths[1]), env);
      return truncates ? truncating(e, convert).value : convert(e.run);
    },
    simd: toIntegers(truncates),
  };
}

const TO_ODD: Operation = {
  of(x, _, e) {
    const { value, inexact } = truncating(e, (env) => round(FORMATS[e.widths[0]], decode(x, e.widths[1]), env));
    return inexact ? value | 1n : value;
  },
};

const ACCUMULATES = { accumulates: true };
const ZVFHMIN = { halfNeeds: "zvfhmin" };

// prettier-ignore
export const floatInstructions = (): Instruction[] => [
  row("vfadd",    "F 000000 vf", [F, F, F], FADD),
  row("vfsub",    "F 000010 vf", [F, F, F], FSUB),
  row("vfmin",    "F 000100 vf", [F, F, F], FMIN),
  row("vfmax",    "F 000110 vf", [F, F, F], FMAX),
  row("vfsgnj",   "F 001000 vf", [F, F, F], injection((_, y) => y, (_, y) => y)),
  row("vfsgnjn",  "F 001001 vf", [F, F, F], injection((_, y) => ~y, (_, y) => v128.not(y))),
  row("vfsgnjx",  "F 001010 vf", [F, F, F], injection((x, y) => x ^ y, v128.xor)),
  row("vfmerge",  "F 010111 f",  [F, F, F], MERGE, { carries: true }),
  row("vfmv",     "F 010111 f",  [F, undefined, F], MOVE, { unmasked: true }),
  row("vmfeq",    "F 011000 vf", [MASK, F, F], onEncodings(equal, "eq")),
  row("vmfle",    "F 011001 vf", [MASK, F, F], onEncodings(lessOrEqual, "le")),
  row("vmflt",    "F 011011 vf", [MASK, F, F], onEncodings(less, "lt")),
  row("vmfne",    "F 011100 vf", [MASK, F, F], onEncodings((...operands) => !equal(...operands), "ne")),
  row("vmfgt",    "F 011101 f",  [MASK, F, F], onEncodings((format, x, y, env) => less(format, y, x, env), "gt")),
  row("vmfge",    "F 011111 f",  [MASK, F, F], onEncodings((format, x, y, env) => lessOrEqual(format, y, x, env), "ge")),
  row("vfdiv",    "F 100000 vf", [F, F, F], FDIV),
  row("vfrdiv",   "F 100001 f",  [F, F, F], FRDIV),
  row("vfmul",    "F 100100 vf", [F, F, F], FMUL),
  row("vfrsub",   "F 100111 f",  [F, F, F], FRSUB),
  row("vfmadd",   "F 101000 vf", [F, F, F], fused("vd", "+", "+"), ACCUMULATES),
  row("vfnmadd",  "F 101001 vf", [F, F, F], fused("vd", "-", "-"), ACCUMULATES),
  row("vfmsub",   "F 101010 vf", [F, F, F], fused("vd", "+", "-"), ACCUMULATES),
  row("vfnmsub",  "F 101011 vf", [F, F, F], fused("vd", "-", "+"), ACCUMULATES),
  row("vfmacc",   "F 101100 vf", [F, F, F], fused("vs2", "+", "+"), ACCUMULATES),
  row("vfnmacc",  "F 101101 vf", [F, F, F], fused("vs2", "-", "-"), ACCUMULATES),
  row("vfmsac",   "F 101110 vf", [F, F, F], fused("vs2", "+", "-"), ACCUMULATES),
  row("vfnmsac",  "F 101111 vf", [F, F, F], fused("vs2", "-", "+"), ACCUMULATES),
  row("vfwadd",   "F 110000 vf", [F2, F, F], FADD),
  row("vfwsub",   "F 110010 vf", [F2, F, F], FSUB),
  row("vfwadd",   "F 110100 vf", [F2, F2, F], FADD),
  row("vfwsub",   "F 110110 vf", [F2, F2, F], FSUB),
  row("vfwmul",   "F 111000 vf", [F2, F, F], FMUL),
  row("vfwmacc",  "F 111100 vf", [F2, F, F], fused("vs2", "+", "+"), ACCUMULATES),
  row("vfwnmacc", "F 111101 vf", [F2, F, F], fused("vs2", "-", "-"), ACCUMULATES),
  row("vfwmsac",  "F 111110 vf", [F2, F, F], fused("vs2", "+", "-"), ACCUMULATES),
  row("vfwnmsac", "F 111111 vf", [F2, F, F], fused("vs2", "-", "+"), ACCUMULATES),

  row("vfsqrt.v",   "F 010011 00000", [F, F], FSQRT),
  row("vfrsqrt7.v", "F 010011 00100", [F, F], onEncodings((format, x, _, env) => estimateReciprocalRoot(format, x, env))),
  row("vfrec7.v",   "F 010011 00101", [F, F], onEncodings((format, x, _, env) => estimateReciprocal(format, x, env))),
  row("vfclass.v",  "F 010011 10000", [U, F], onEncodings((format, x) => bit(classOf(format, x)))),

  row("vfcvt.xu.f.v",      "F 010010 00000", [U, F],  toInteger(false, false)),
  row("vfcvt.x.f.v",       "F 010010 00001", [S, F],  toInteger(true, false)),
  row("vfcvt.f.xu.v",      "F 010010 00010", [F, U],  FROM_INTEGER),
  row("vfcvt.f.x.v",       "F 010010 00011", [F, S],  FROM_INTEGER),
  row("vfcvt.rtz.xu.f.v",  "F 010010 00110", [U, F],  toInteger(false, true)),
  row("vfcvt.rtz.x.f.v",   "F 010010 00111", [S, F],  toInteger(true, true)),
  row("vfwcvt.xu.f.v",     "F 010010 01000", [U2, F], toInteger(false, false)),
  row("vfwcvt.x.f.v",      "F 010010 01001", [S2, F], toInteger(true, false)),
  row("vfwcvt.f.xu.v",     "F 010010 01010", [F2, U], FROM_INTEGER),
  row("vfwcvt.f.x.v",      "F 010010 01011", [F2, S], FROM_INTEGER),
  row("vfwcvt.f.f.v",      "F 010010 01100", [F2, F], TO_FLOAT, ZVFHMIN),
  row("vfwcvt.rtz.xu.f.v", "F 010010 01110", [U2, F], toInteger(false, true)),
  row("vfwcvt.rtz.x.f.v",  "F 010010 01111", [S2, F], toInteger(true, true)),
  row("vfncvt.xu.f.w",     "F 010010 10000", [U, F2], toInteger(false, false)),
  row("vfncvt.x.f.w",      "F 010010 10001", [S, F2], toInteger(true, false)),
  row("vfncvt.f.xu.w",     "F 010010 10010", [F, U2], FROM_INTEGER),
  row("vfncvt.f.x.w",      "F 010010 10011", [F, S2], FROM_INTEGER),
  row("vfncvt.f.f.w",      "F 010010 10100", [F, F2], TO_FLOAT, ZVFHMIN),
  row("vfncvt.rod.f.f.w",  "F 010010 10101", [F, F2], TO_ODD),
  row("vfncvt.rtz.xu.f.w", "F 010010 10110", [U, F2], toInteger(false, true)),
  row("vfncvt.rtz.x.f.w",  "F 010010 10111", [S, F2], toInteger(true, true)),
].flat();
