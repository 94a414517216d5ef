/**
 * The fast paths of F and D. WebAssembly's arithmetic is IEEE 754's, rounding to nearest, without flags and with
 * NaNs of its own. So it serves whenever an instruction changes no flag and makes no NaN; all else falls back.
 */
import { type F64, type I32, type I64, select } from "../wasm/code.js";
import { f64, i32, i64, rarelyAnd } from "../wasm/ops.js";
import { Class } from "../float/compare.js";
import type { IntegerFormat } from "../float/convert.js";
import { Flag, FRM_SHIFT, Rounding } from "../float/environment.js";
import { BINARY64, type Format } from "../float/format.js";
import { UnitState, Slot } from "../memory/slots.js";
import { ALU } from "./alu.js";
import type { Builder, Fact } from "./builder.js";
import type { Outcome } from "./float-exact.js";
import { DOUBLE, type Precision } from "./float-precision.js";

const fcsr = (b: Builder): I32 => i32.wrap(b.get(Slot.fcsr));
export const inexactIsClear = (b: Builder): I32 => i32.eqz(i32.and(fcsr(b), i32.const(Flag.NX)));
const rmIs = (b: Builder, rounding: number): I32 => i32.eq(b.field("rm"), i32.const(rounding));

export const isOn: Fact = (b) => i64.ne(b.get(Slot.floatState), i64.const(UnitState.Off));
export const isDirty: Fact = (b) => i64.eq(b.get(Slot.floatState), i64.const(UnitState.Dirty));
export const frmIsNearest: Fact = (b) => i32.ltU(fcsr(b), i32.const((Rounding.RNE + 1) << FRM_SHIFT));

/** Whether `value` may underflow or overflow: all but the magnitudes from 2^(emin + 1) up to 2^emax. NaNs too. */
function isOutOfRange({ emin, emax }: Format, value: F64): I32 {
  const encode = (exponent: number): bigint => BigInt(exponent + BINARY64.emax) << BINARY64.fractionBits;
  const [low, high] = [encode(emin + 1), encode(emax)];
  // Shifting left drops the sign.
  const above = i64.sub(i64.shl(i64.reinterpret(value), i64.const(1)), i64.const(low << 1n));
  return i64.geU(above, i64.const((high - low) << 1n));
}

/** An exact result raises no flag. An inexact one well inside the normal range raises only NX, usually set already. */
export function setRounded(b: Builder, precision: Precision, { value, exact }: Outcome): void {
  b.assume(isDirty);
  b.assume(frmIsNearest);
  b.fallBackIf(i32.eqz(i32.or(rmIs(b, Rounding.RNE), rmIs(b, Rounding.DYN))));
  const result = b.let(precision.write(value));
  const stillExact = precision === DOUBLE ? exact : i32.and(exact, f64.eq(precision.read(result), value));
  b.fallBackIf(rarelyAnd(i32.or(inexactIsClear(b), isOutOfRange(precision.format, value)), i32.eqz(stillExact)));
  b.setFrd(result);
}

export function fromInteger(b: Builder, precision: Precision, { width, signed }: IntegerFormat): Outcome {
  const integer = signed ? ALU[width].signed(b.rs1) : ALU[width].unsigned(b.rs1);
  if (width === 32) return { value: b.let(f64.convertI64S(integer)), exact: i32.const(true) };
  const value = b.let(signed ? f64.convertI64S(integer) : f64.convertI64U(integer));
  return precision.roundOnce(b, { value, exact: f64.lt(f64.abs(value), f64.const(2 ** BINARY64.precision)) });
}

/** Twice the fraction reaches ±1 just when the fraction reaches ±½, and each step is exact. */
function nearestTiesAway(x: F64): F64 {
  return f64.add(f64.trunc(x), f64.trunc(f64.mul(f64.sub(x, f64.trunc(x)), f64.const(2))));
}

const ROUND_TO_WHOLE: [rounding: number, (x: F64) => F64][] = [
  [Rounding.RTZ, f64.trunc],
  [Rounding.RDN, f64.floor],
  [Rounding.RUP, f64.ceil],
  [Rounding.RMM, nearestTiesAway],
];

/** `x`, rounded to a whole number as the instruction's rm says. */
export function toWhole(b: Builder, x: F64): F64 {
  b.assume(frmIsNearest);
  b.fallBackIf(i32.and(i32.gtU(b.field("rm"), i32.const(Rounding.RMM)), i32.eqz(rmIs(b, Rounding.DYN))));
  return b.let(
    ROUND_TO_WHOLE.reduce((other, [rounding, round]) => select(rmIs(b, rounding), round(x), other), f64.nearest(x)),
  );
}

export function toInteger(b: Builder, x: F64, { width, signed, min, max }: IntegerFormat): I64 {
  b.assume(isOn);
  const whole = toWhole(b, x);
  b.fallBackIf(i32.eqz(f64.ge(whole, f64.const(Number(min)))));
  b.fallBackIf(f64.ge(whole, f64.const(Number(max + 1n))));
  b.fallBackIf(rarelyAnd(inexactIsClear(b), f64.ne(whole, x)));
  return ALU[width].signed(width === 64 && !signed ? i64.truncSatF64U(whole) : i64.truncSatF64S(whole));
}

/** Both operands, of which neither is a NaN. */
export function numbers(b: Builder, precision: Precision): [F64, F64] {
  const [x, y] = [b.let(precision.read(b.frs1)), b.let(precision.read(b.frs2))];
  b.fallBackIf(f64.ne(x, x));
  b.fallBackIf(f64.ne(y, y));
  return [x, y];
}

export function classify(b: Builder, { format, unbox }: Precision): I64 {
  const encoding = b.let(unbox(b.frs1));
  const magnitude = b.let(i64.and(encoding, i64.const(format.signBit - 1n)));
  const reaches = (bound: bigint): I32 => i64.geU(magnitude, i64.const(bound));
  const fromZero = b.let(i32.add(reaches(1n), i32.add(reaches(format.smallestNormal), reaches(format.infinity))));
  const number = select(
    i64.eq(encoding, magnitude),
    i32.add(i32.const(Class.positiveZero), fromZero),
    i32.sub(i32.const(Class.negativeZero), fromZero),
  );
  const nan = select(reaches(format.canonicalNaN), i32.const(Class.quietNaN), i32.const(Class.signalingNaN));
  return i64.extendU(i32.shl(i32.const(1), select(reaches(format.infinity + 1n), nan, number)));
}
