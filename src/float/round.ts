import { type Environment, Flag, Rounding } from "./environment.js";
import type { Datum, Finite, Format } from "./format.js";

export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * (digits.length - 1) + (32 - Math.clz32(parseInt(digits[0], 16)));
}

/** Whether the mode is one of the three directed ones, and leads to the smaller magnitude. */
function truncates(rounding: number, negative: boolean): boolean {
  return rounding === Rounding.RTZ || rounding === (negative ? Rounding.RUP : Rounding.RDN);
}

/** Rounds to a whole multiple of 2^quantum, and gives the magnitude in those units. */
export function roundToMultiple(
  { negative, significand, exponent }: Finite,
  quantum: number,
  rounding: number,
): { units: bigint; inexact: boolean } {
  const shift = BigInt(quantum - exponent);
  const units = significand >> shift;
  const rest = shift > 0n ? significand - (units << shift) : 0n;
  if (rest === 0n) return { units, inexact: false };

  const half = 1n << (shift - 1n);
  let up: boolean;
  if (rounding === Rounding.RNE) up = rest > half || (rest === half && (units & 1n) === 1n);
  else if (rounding === Rounding.RMM) up = rest >= half;
  else up = !truncates(rounding, negative);
  return { units: up ? units + 1n : units, inexact: true };
}

/** Rounds an exact result to a format, raises its exceptions (IEEE 754-2008, section 7) and gives its encoding. */
export function round(format: Format, exact: Datum, environment: Environment): bigint {
  if (exact.kind === "nan") {
    if (exact.signaling) environment.flags |= Flag.NV;
    return format.canonicalNaN;
  }
  const magnitude = exact.kind === "infinite" ? format.infinity : roundMagnitude(format, exact, environment);
  return format.withSign(exact.negative, magnitude);
}

function roundMagnitude(format: Format, exact: Finite, environment: Environment): bigint {
  if (exact.significand === 0n) return 0n;
  const { rounding } = environment;
  const unboundedQuantum = exact.exponent + bitLength(exact.significand) - format.precision;
  const quantum = Math.max(unboundedQuantum, format.quantum);
  const { units, inexact } = roundToMultiple(exact, quantum, rounding);

  // The leading bit of a normal significand adds one to the exponent field, and a carry out of rounding adds another.
  const magnitude = (BigInt(quantum - format.quantum) << format.fractionBits) + units;
  if (magnitude >= format.infinity) {
    environment.flags |= Flag.OF | Flag.NX;
    return truncates(rounding, exact.negative) ? format.infinity - 1n : format.infinity;
  }
  if (inexact) environment.flags |= Flag.NX;
  if (inexact && unboundedQuantum < format.quantum) {
    // Tininess is detected after rounding, as though the exponent range were unbounded.
    const unbounded = roundToMultiple(exact, unboundedQuantum, rounding).units;
    if (unboundedQuantum + bitLength(unbounded) <= format.emin) environment.flags |= Flag.UF;
  }
  return magnitude;
}
