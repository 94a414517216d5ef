/** The reference's view of a hart, for one execution of one vector instruction. */
import { type Environment, FRM_SHIFT, Rounding } from "../../float/environment.js";
import { BINARY16, BINARY32, BINARY64, type Format } from "../../float/format.js";
import type { Hart } from "../../hart/hart.js";
import { illegal } from "../../hart/trap.js";
import { UnitState } from "../../memory/slots.js";
import { VCSR } from "../../spec/fields.js";
import type { Group, Setting } from "./setting.js";

export const FORMATS: Record<number, Format> = { 16: BINARY16, 32: BINARY32, 64: BINARY64 };

export class Run implements Environment {
  readonly vl: number;
  readonly start: number;
  readonly rounding: number;
  flags = 0;
  /** A fixed-point result has been clipped. */
  saturated = false;
  private readonly view: DataView;

  constructor(
    readonly hart: Hart,
    readonly setting: Setting,
  ) {
    ({ vl: this.vl, vstart: this.start, view: this.view } = hart.vector);
    this.rounding = setting.usesFloat ? hart.fcsr >> FRM_SHIFT : Rounding.RNE;
    if (setting.usesFloat && (hart.floatState === UnitState.Off || this.rounding > Rounding.RMM))
      throw illegal(setting.op);
  }

  /** Some instructions cannot be resumed. */
  requireFreshStart(): void {
    if (this.start !== 0) throw illegal(this.setting.op);
  }

  /** An integer, the encoding of a floating-point number, or a mask's bit. */
  get({ kind, width, offset }: Group, index: number): bigint {
    const { view } = this;
    const at = offset + ((index * width) >> 3);
    const signed = kind === "signed";
    switch (width) {
      case 1:
        return (view.getUint8(at) >> (index & 7)) & 1 ? 1n : 0n;
      case 8:
        return BigInt(signed ? view.getInt8(at) : view.getUint8(at));
      case 16:
        return BigInt(signed ? view.getInt16(at, true) : view.getUint16(at, true));
      case 32:
        return BigInt(signed ? view.getInt32(at, true) : view.getUint32(at, true));
      default:
        return signed ? view.getBigInt64(at, true) : view.getBigUint64(at, true);
    }
  }

  /** Keeps as many low bits as an element has. */
  set({ width, offset }: Group, index: number, value: bigint | boolean): void {
    const { view } = this;
    const at = offset + ((index * width) >> 3);
    if (width === 64) return view.setBigUint64(at, BigInt(value), true);
    const low = Number(typeof value === "boolean" ? value : BigInt.asIntN(32, value));
    if (width === 32) view.setInt32(at, low, true);
    else if (width === 16) view.setInt16(at, low, true);
    else if (width === 8) view.setInt8(at, low);
    else view.setUint8(at, (view.getUint8(at) & ~(1 << (index & 7))) | ((low & 1) << (index & 7)));
  }

  /** The element's bit of v0. */
  selects(index: number): boolean {
    return (this.view.getUint8(index >> 3) & (1 << (index & 7))) !== 0;
  }

  eachActive(visit: (index: number) => void, masked = this.setting.masked, end = this.vl): void {
    for (let index = this.start; index < end; index++) if (!masked || this.selects(index)) visit(index);
  }

  finish(): void {
    const { hart } = this;
    hart.vector.vstart = 0;
    if (this.saturated) hart.vector.vcsr |= Number(VCSR.VXSAT);
    hart.dirtyVector();
    if (this.flags === 0) return;
    hart.fcsr |= this.flags;
    hart.dirtyFloat();
  }
}
