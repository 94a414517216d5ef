import { bit } from "../spec/bits.js";
import { type Environment, Flag } from "./environment.js";
import { type Datum, finite } from "./format.js";
import { roundToMultiple } from "./round.js";

export class IntegerFormat<Width extends number = 32 | 64> {
  readonly min: bigint;
  readonly max: bigint;

  constructor(
    readonly width: Width,
    readonly signed: boolean,
  ) {
    this.min = signed ? -bit(width - 1) : 0n;
    this.max = this.min + bit(width) - 1n;
  }

  /** The exact value of a register's low bits. */
  decode(register: bigint): Datum {
    const value = this.signed ? BigInt.asIntN(this.width, register) : BigInt.asUintN(this.width, register);
    return finite(value < 0n, value < 0n ? -value : value, 0);
  }
}

/** A result that is out of range after rounding is clipped, and raises NV in place of NX. A NaN counts as +∞. */
export function roundToInteger({ min, max }: IntegerFormat<number>, datum: Datum, environment: Environment): bigint {
  if (datum.kind === "finite") {
    const { units, inexact } = roundToMultiple(datum, 0, environment.rounding);
    const value = datum.negative ? -units : units;
    if (value >= min && value <= max) {
      if (inexact) environment.flags |= Flag.NX;
      return value;
    }
  }
  environment.flags |= Flag.NV;
  return datum.kind !== "nan" && datum.negative ? min : max;
}
