import { AT } from "../memory/layout.js";
import { Slot } from "../memory/slots.js";
import { bit } from "../spec/bits.js";
import { VCSR } from "../spec/fields.js";
import { vlmaxOf } from "../spec/vtype.js";
import type { Hart } from "./hart.js";
import { Trap } from "./trap.js";

const REGISTERS = 32;
/** An instruction in TypeScript takes about as long as this many visits to interpreted code. */
const VISITS_PER_SLOW_RUN = 32;
const REMEMBERED = 1 << 12;
const placeOf = (address: bigint): number => Number((address >> 1n) & BigInt(REMEMBERED - 1));

/** All that a context switch keeps of the vector unit. */
export interface VectorState {
  readonly bytes: Uint8Array;
  readonly vl: number;
  readonly vtype: bigint;
  readonly vstart: number;
  readonly vcsr: number;
}

/**
 * A fault in the middle of a vector load or store. An observer may stop at it, and then the instruction must leave no
 * trace. So the elements before the faulting one are moved, and `vstart` is set, only when the trap is taken.
 */
export class VectorTrap extends Trap {
  constructor(
    fault: Trap,
    readonly doEarlierElements: () => void,
  ) {
    super(fault.cause, fault.tval, fault);
  }
}

/** A hart's vector registers and their CSRs. Like its slots, the registers are in WebAssembly memory during its turn. */
export class VectorUnit {
  /** The bytes in one register. Zero without V. */
  readonly vlenb: number;
  /** The registers, one after the other, so that a group is one run of bytes. */
  bytes: Uint8Array;
  view: DataView;
  /** By the low bits of their addresses, the settings that instructions ran under. A hint for the compiler, and no state. */
  private readonly seen: (number | undefined)[] = [];
  private readonly parked: Pick<VectorUnit, "bytes" | "view">;
  private readonly live: Pick<VectorUnit, "bytes" | "view">;

  constructor(private readonly hart: Hart) {
    const { isa, arena } = hart.system;
    this.vlenb = isa.has("v") ? isa.vlen / 8 : 0;
    const size = REGISTERS * this.vlenb;
    const over = (buffer: ArrayBuffer, at: number): VectorUnit["live"] => ({
      bytes: new Uint8Array(buffer, at, size),
      view: new DataView(buffer, at, size),
    });
    this.live = over(arena.buffer, AT.vectors);
    this.parked = over(new ArrayBuffer(size), 0);
    ({ bytes: this.bytes, view: this.view } = this.parked);
  }

  /** A live view of one register. */
  register(index: number): Uint8Array {
    return this.bytes.subarray(index * this.vlenb, (index + 1) * this.vlenb);
  }

  get vl(): number {
    return this.hart.halves[2 * Slot.vl];
  }

  set vl(value: number) {
    this.hart.halves[2 * Slot.vl] = value;
  }

  get vstart(): number {
    return this.hart.halves[2 * Slot.vstart];
  }

  set vstart(value: number) {
    this.hart.halves[2 * Slot.vstart] = value;
  }

  get vcsr(): number {
    return this.hart.halves[2 * Slot.vcsr];
  }

  set vcsr(value: number) {
    this.hart.halves[2 * Slot.vcsr] = value;
  }

  get vtype(): bigint {
    return this.hart.x(Slot.vtype);
  }

  /** The low byte of `vtype`. Undefined while `vill` is set. */
  get setting(): number | undefined {
    return this.hart.halves[2 * Slot.vtype + 1] < 0 ? undefined : this.hart.halves[2 * Slot.vtype];
  }

  /** Tells the compiler of an instruction that TypeScript runs: its setting, and that it would be worth compiling. */
  noteSlowRun(): void {
    this.hart.system.arena.words[AT.visitCount / 4] += VISITS_PER_SLOW_RUN;
    this.seen[placeOf(this.hart.pc)] = this.setting;
  }

  settingSeenAt(address: bigint): number | undefined {
    return this.seen[placeOf(address)];
  }

  /** Sets `vtype` and `vl` as `vsetvl` does. */
  configure(vtype: bigint, wanted: bigint): void {
    const most = vtype >> 8n ? 0 : vlmaxOf(Number(vtype), 8 * this.vlenb);
    this.hart.setX(Slot.vtype, most ? vtype : -bit(this.hart.xlen - 1));
    this.vl = wanted < most ? Number(wanted) : most;
  }

  /** The registers move with the slots, at the start and the end of a turn. */
  follow(current: boolean): void {
    const home = current ? this.live : this.parked;
    home.bytes.set(this.bytes);
    ({ bytes: this.bytes, view: this.view } = home);
  }

  reset(): void {
    this.bytes.fill(0);
    this.vstart = this.vcsr = 0;
    this.configure(-1n, 0n);
  }

  save(): VectorState {
    const { bytes, vl, vtype, vstart, vcsr } = this;
    return { bytes: bytes.slice(), vl, vtype, vstart, vcsr };
  }

  /** Values that the CSRs cannot hold are made legal, as the instructions that restore them would. */
  restore({ bytes, vl, vtype, vstart, vcsr }: VectorState): void {
    this.bytes.set(bytes);
    this.configure(vtype, BigInt(vl));
    this.vstart = vstart & (8 * this.vlenb - 1);
    this.vcsr = vcsr & Number(VCSR.VXRM | VCSR.VXSAT);
  }
}
