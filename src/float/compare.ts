import { type Environment, Flag } from "./environment.js";
import { type Format, isSignaling } from "./format.js";

/** Encodings of numbers are ordered as sign and magnitude. Both zeros have the rank 0. */
function rank(format: Format, encoding: bigint): bigint {
  return encoding >= format.signBit ? format.signBit - encoding : encoding;
}

export function isNaN(format: Format, encoding: bigint): boolean {
  return format.decode(encoding).kind === "nan";
}

export function checkSignaling(format: Format, a: bigint, b: bigint, environment: Environment): void {
  if (isSignaling(format.decode(a)) || isSignaling(format.decode(b))) environment.flags |= Flag.NV;
}

/** A quiet comparison: only a signaling NaN is invalid. */
export function equal(format: Format, a: bigint, b: bigint, environment: Environment): boolean {
  checkSignaling(format, a, b, environment);
  return !isNaN(format, a) && rank(format, a) === rank(format, b);
}

/** For the signaling comparisons: any NaN is invalid. */
function ordered(format: Format, a: bigint, b: bigint, environment: Environment): boolean {
  const unordered = isNaN(format, a) || isNaN(format, b);
  if (unordered) environment.flags |= Flag.NV;
  return !unordered;
}

export function less(format: Format, a: bigint, b: bigint, environment: Environment): boolean {
  return ordered(format, a, b, environment) && rank(format, a) < rank(format, b);
}

export function lessOrEqual(format: Format, a: bigint, b: bigint, environment: Environment): boolean {
  return ordered(format, a, b, environment) && rank(format, a) <= rank(format, b);
}

/** minimumNumber and maximumNumber of IEEE 754-2019: a number wins over a NaN, and −0 is less than +0. */
export function extreme(which: "min" | "max", format: Format, a: bigint, b: bigint, environment: Environment): bigint {
  checkSignaling(format, a, b, environment);
  if (isNaN(format, a)) return isNaN(format, b) ? format.canonicalNaN : b;
  if (isNaN(format, b)) return a;
  const aIsLess = rank(format, a) < rank(format, b) || (a === format.signBit && b === 0n);
  return aIsLess === (which === "min") ? a : b;
}

/** The bit of `fclass`'s result. Those of numbers stand in order, from −∞ to +∞, so the two signs mirror each other. */
export const Class = { negativeZero: 3, positiveZero: 4, signalingNaN: 8, quietNaN: 9 } as const;

export function classOf(format: Format, encoding: bigint): number {
  const magnitude = encoding & (format.signBit - 1n);
  if (magnitude > format.infinity) return magnitude >= format.canonicalNaN ? Class.quietNaN : Class.signalingNaN;
  const fromZero = [1n, format.smallestNormal, format.infinity].filter((bound) => magnitude >= bound).length;
  return encoding === magnitude ? Class.positiveZero + fromZero : Class.negativeZero - fromZero;
}
