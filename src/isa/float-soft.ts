/** The slow path of F and D: a hart's registers and fcsr, as the soft float sees them. */
import { type Environment, FRM_SHIFT, Rounding } from "../float/environment.js";
import type { Datum, Format } from "../float/format.js";
import { round } from "../float/round.js";
import type { Hart } from "../hart/hart.js";
import { UnitState } from "../memory/slots.js";
import { illegal } from "../hart/trap.js";
import { nanBoxOf } from "./float-precision.js";
import type { Decoded, Host } from "./instruction.js";

/** A narrow number that is not properly NaN-boxed counts as the canonical NaN. */
export function unboxed(format: Format, register: bigint): bigint {
  if (format.width === 64) return register;
  const box = nanBoxOf(format);
  return register >= box ? register - box : format.canonicalNaN;
}

/** One execution of one instruction. */
export class SoftUnit implements Environment {
  readonly rounding: number;
  flags = 0;

  constructor(
    readonly hart: Hart,
    readonly op: Decoded,
  ) {
    this.rounding = op.rm === Rounding.DYN ? hart.fcsr >> FRM_SHIFT : op.rm;
  }

  encoding(format: Format, source: "rs1" | "rs2" | "rs3"): bigint {
    return unboxed(format, this.hart.f(this.op[source]));
  }

  datum(format: Format, source: "rs1" | "rs2" | "rs3"): Datum {
    return format.decode(this.encoding(format, source));
  }

  setEncoding(format: Format, encoding: bigint): void {
    this.hart.setF(this.op.rd, nanBoxOf(format) | encoding);
    this.hart.dirtyFloat();
  }

  setRounded(format: Format, exact: Datum): void {
    this.setEncoding(format, round(format, exact, this));
  }

  setRd(value: bigint): void {
    this.hart.setX(this.op.rd, value);
  }
}

export type Soft = (unit: SoftUnit) => void;

/** An instruction is illegal while FS is Off, and with a reserved rounding mode even if it never rounds. */
export function hostOf(soft: Soft): Host {
  return (hart, op) => {
    const unit = new SoftUnit(hart, op);
    if (hart.floatState === UnitState.Off || unit.rounding > Rounding.RMM) throw illegal(op);
    soft(unit);
    if (unit.flags === 0) return;
    hart.fcsr |= unit.flags;
    hart.dirtyFloat();
  };
}
