/**
 * The seven-bit estimates of `vfrec7` and `vfrsqrt7`. The specification gives them as tables, which split the significands
 * into 128 intervals. Each entry is the function's value at the middle of its interval, rounded to nearest.
 */
import { divide, dividesByZero, squareRoot } from "./arithmetic.js";
import { type Environment, Flag, Rounding } from "./environment.js";
import { type Datum, type Finite, finite, type Format, isZero } from "./format.js";
import { bitLength, round, roundToMultiple } from "./round.js";

const ONE = finite(false, 1n, 0);
const PRECISION = 8;

/** The middle of the numbers that share the `kept` leading bits of `x`. */
function middle({ negative, significand, exponent }: Finite, kept: number): Finite {
  const dropped = bitLength(significand) - kept;
  return finite(negative, ((significand >> BigInt(dropped)) << 1n) | 1n, exponent + dropped - 1);
}

function estimate(
  format: Format,
  encoding: bigint,
  kept: number,
  inner: (x: Datum) => Datum,
  environment: Environment,
): bigint {
  const x = format.decode(encoding);
  if (dividesByZero(ONE, x)) environment.flags |= Flag.DZ;
  const exact = divide(ONE, inner(x.kind === "finite" && !isZero(x) ? middle(x, kept) : x));
  if (exact.kind !== "finite" || isZero(exact)) return round(format, exact, environment);
  const quantum = exact.exponent + bitLength(exact.significand) - PRECISION;
  // So few bits are exact even in a subnormal result. Only an overflow raises flags.
  return round(
    format,
    finite(exact.negative, roundToMultiple(exact, quantum, Rounding.RNE).units, quantum),
    environment,
  );
}

export function estimateReciprocal(format: Format, encoding: bigint, environment: Environment): bigint {
  return estimate(format, encoding, PRECISION, (x) => x, environment);
}

/** One bit of the table's index is the exponent's lowest. */
export function estimateReciprocalRoot(format: Format, encoding: bigint, environment: Environment): bigint {
  return estimate(format, encoding, PRECISION - 1, squareRoot, environment);
}
