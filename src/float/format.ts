import { bit, bits } from "../spec/bits.js";

/** ±significand × 2^exponent, of any precision and range. A zero has a significand of 0, and keeps its sign. */
export interface Finite {
  readonly kind: "finite";
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

/** A floating-point datum, apart from any format. NaNs have no payload, as RISC-V propagates none. */
export type Datum =
  | Finite
  | { readonly kind: "infinite"; readonly negative: boolean }
  | { readonly kind: "nan"; readonly signaling: boolean };

export function finite(negative: boolean, significand: bigint, exponent: number): Finite {
  return { kind: "finite", negative, significand, exponent };
}

export function infinite(negative: boolean): Datum {
  return { kind: "infinite", negative };
}

export const QUIET_NAN: Datum = { kind: "nan", signaling: false };

/** The result of an invalid operation: rounding it raises NV, just as a signaling operand does. */
export const INVALID: Datum = { kind: "nan", signaling: true };

export function isZero(datum: Datum): boolean {
  return datum.kind === "finite" && datum.significand === 0n;
}

export function isSignaling(datum: Datum): boolean {
  return datum.kind === "nan" && datum.signaling;
}

/** A binary interchange format of IEEE 754-2008, section 3.4. */
export class Format {
  /** The exponents of the largest and the smallest normal numbers. */
  readonly emax: number;
  readonly emin: number;
  /** The weight of a subnormal number's last bit is 2^quantum. */
  readonly quantum: number;
  readonly fractionBits: bigint;
  readonly signBit: bigint;
  readonly smallestNormal: bigint;
  readonly infinity: bigint;
  readonly canonicalNaN: bigint;

  /** `precision` counts the implicit leading bit. */
  constructor(
    readonly width: number,
    readonly precision: number,
  ) {
    this.emax = 2 ** (width - precision - 1) - 1;
    this.emin = 1 - this.emax;
    this.quantum = this.emin - (precision - 1);
    this.fractionBits = BigInt(precision - 1);
    this.signBit = bit(width - 1);
    this.smallestNormal = bit(precision - 1);
    this.infinity = bits(width - 2, precision - 1);
    this.canonicalNaN = this.infinity | bit(precision - 2);
  }

  decode(encoding: bigint): Datum {
    const negative = encoding >= this.signBit;
    const magnitude = negative ? encoding - this.signBit : encoding;
    if (magnitude < this.smallestNormal) return finite(negative, magnitude, this.quantum);
    if (magnitude === this.infinity) return infinite(negative);
    if (magnitude > this.infinity) return { kind: "nan", signaling: magnitude < this.canonicalNaN };
    const significand = this.smallestNormal | (magnitude & (this.smallestNormal - 1n));
    return finite(negative, significand, this.quantum + Number(magnitude >> this.fractionBits) - 1);
  }

  withSign(negative: boolean, magnitude: bigint): bigint {
    return negative ? this.signBit | magnitude : magnitude;
  }
}

export const BINARY16 = new Format(16, 11);
export const BINARY32 = new Format(32, 24);
export const BINARY64 = new Format(64, 53);
