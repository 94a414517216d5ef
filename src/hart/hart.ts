import { bits, getField, type Xlen } from "../spec/bits.js";
import { Feature, type Fields } from "../spec/encoding.js";
import type { CfiBit, Dialect } from "./cfi/dialect.js";
import { type KnownStack, type Mover, stacksAfterMove } from "./cfi/ssp.js";
import type { Stateful } from "../memory/device.js";
import { Mmu } from "./mmu/mmu.js";
import { Pmp, type PmpState } from "./mmu/pmp.js";
import type { System } from "./system.js";
import { type Context, contextOf, dataModeIn, featuresIn, modeIn } from "../memory/context.js";
import { csrFile, resetCsrs } from "./csrs/csr.js";
import { zeroCounters } from "./csrs/counters.js";
import { STATUS } from "../spec/fields.js";
import type { Isa } from "../spec/isa.js";
import { masksPointers } from "./mmu/pointer-masking.js";
import { VectorUnit } from "./vector-unit.js";
import { F_NAMES } from "../spec/registers.js";
import { Interrupts } from "./interrupts.js";
import { isVirtual, Mode, modeOf, MODES } from "../spec/mode.js";
import { UnitState, NOWHERE, Slot, SLOT_COUNT } from "../memory/slots.js";
import { type ElpBits, elpBitsOf } from "./trap-entry.js";

const LPLR_BITS = bits(24, 0);
const INTERRUPT_ENABLES = STATUS.SIE | STATUS.MIE;

/** The units that a status field turns on and marks as dirty, and the slots of their UnitStates. */
export const UNITS = [
  { slot: Slot.floatState, field: STATUS.FS },
  { slot: Slot.vectorState, field: STATUS.VS },
] as const;

export interface HartState {
  readonly slots: BigUint64Array;
  readonly vectors: Uint8Array;
  readonly pmp: PmpState;
  readonly mode: Mode;
  readonly lines: number;
  readonly executed: number;
  readonly trapped: number;
  readonly wakeAt: number | undefined;
  readonly stacks: readonly KnownStack[];
  readonly suspendedJump: { readonly target: bigint; readonly jump: bigint | undefined } | undefined;
}

export class Hart implements Stateful<HartState> {
  readonly xlen: Xlen;
  readonly isa: Isa;
  readonly dialect: Dialect;
  readonly pmp = new Pmp(this);
  readonly interrupts = new Interrupts(this);
  readonly mmu: Mmu;
  readonly vector: VectorUnit;
  readonly elpBits: ElpBits;

  /** Follows from the mode and the CSRs: see `refresh`. */
  context: Context = contextOf(Mode.M, Mode.M, 0);
  /** Pointer masking is on in some mode. */
  masksPointers = false;
  /** While it sleeps: the tick at which it wakes, if no interrupt wakes it first. */
  wakeAt: number | undefined;

  private readonly parked = new BigUint64Array(SLOT_COUNT);
  /** The slots in WebAssembly memory while it is this hart's turn, and `parked` otherwise. */
  private slots: BigUint64Array = this.parked;
  /** The same as 32-bit halves, the low one first. */
  halves: Int32Array = new Int32Array(this.parked.buffer);
  private readonly parkedHalves = this.halves;
  readonly csr = csrFile(this.slots);
  /** The CFI features that are on in each mode. */
  private readonly features: number[] = [];
  /** `executed`, less the clock's steps while it is this hart's turn. */
  private stepOffset = 0;
  /** Without D, the f registers have no upper half, and so always hold a valid single. */
  private readonly floatPadding: bigint;
  private trapped = 0;
  private suspendedJump: HartState["suspendedJump"];
  private stacks: readonly KnownStack[] = [];

  constructor(
    readonly id: number,
    readonly system: System,
  ) {
    this.xlen = system.xlen;
    this.isa = system.isa;
    this.dialect = system.dialect;
    this.floatPadding = this.isa.has("d") ? 0n : bits(63, 32);
    this.elpBits = elpBitsOf(this.dialect);
    this.mmu = new Mmu(this);
    this.vector = new VectorUnit(this);
  }

  /** `value`, cut to XLEN bits. */
  wrap(value: bigint): bigint {
    return this.xlen === 64 ? BigInt.asUintN(64, value) : BigInt.asUintN(32, value);
  }

  x(index: number): bigint {
    return this.xlen === 64 ? this.slots[index] : this.wrap(this.slots[index]);
  }

  setX(index: number, value: bigint): void {
    if (index !== 0) this.slots[index] = this.xlen === 64 ? value : BigInt.asIntN(32, value);
  }

  f(index: number): bigint {
    return this.slots[Slot.f0 + index];
  }

  setF(index: number, value: bigint): void {
    this.slots[Slot.f0 + index] = value | this.floatPadding;
  }

  /** The address of a load or a store. */
  address(op: Fields): bigint {
    return this.wrap(this.x(op.rs1) + BigInt(op.imm));
  }

  get pc(): bigint {
    return this.slots[Slot.pc];
  }

  set pc(value: bigint) {
    this.slots[Slot.pc] = this.wrap(value) & ~1n;
  }

  get mode(): Mode {
    return modeIn(this.context);
  }

  set mode(mode: Mode) {
    const dataMode =
      mode === Mode.M && this.csr.mstatus & STATUS.MPRV
        ? modeOf(getField(this.csr.mstatus, STATUS.MPP), (this.csr.mstatus & STATUS.MPV) !== 0n)
        : mode;
    const wasVirtual = isVirtual(this.mode);
    this.context = contextOf(mode, dataMode, this.features[mode]);
    if (this.shadowStackOn) this.system.shadowStackHasBeenOn = true;
    if (isVirtual(mode) !== wasVirtual) this.deriveUnitStates();
    if (this.current) this.system.arena.setContext(this.context);
    this.interrupts.enablesChanged();
  }

  /** The mode in which loads and stores are translated and protected. */
  get dataMode(): Mode {
    return dataModeIn(this.context);
  }

  get fcsr(): number {
    return Number(this.slots[Slot.fcsr]);
  }

  set fcsr(value: number) {
    this.slots[Slot.fcsr] = BigInt(value);
  }

  get floatState(): number {
    return Number(this.slots[Slot.floatState]);
  }

  get vectorState(): number {
    return this.halves[2 * Slot.vectorState];
  }

  dirtyFloat(): void {
    if (this.floatState === UnitState.On) this.dirty(STATUS.FS);
  }

  dirtyVector(): void {
    if (this.vectorState === UnitState.On) this.dirty(STATUS.VS);
  }

  private dirty(field: bigint): void {
    this.csr.mstatus |= field;
    if (isVirtual(this.mode)) this.csr.vsstatus |= field;
    this.deriveUnitStates();
  }

  get ssp(): bigint {
    return this.x(Slot.ssp);
  }

  moveSsp(value: bigint, mover: Mover): void {
    const ssp = this.wrap(this.dialect.alignsSsp ? value & -BigInt(this.xlen / 8) : value);
    // A kernel parks `ssp` at zero while it runs, which begins no stack.
    const parks =
      mover === "software" && this.mode === Mode.S && this.csr.satp !== 0n && (ssp === 0n || this.ssp === 0n);
    if (!parks) this.stacks = stacksAfterMove(this.stacks, this.ssp, ssp, mover);
    this.setX(Slot.ssp, ssp);
  }

  /** Where software put `ssp` when it began the stack that `ssp` is in. */
  get shadowBase(): bigint | undefined {
    return this.stacks.at(0)?.base;
  }

  get lplr(): bigint {
    return this.slots[Slot.lplr];
  }

  set lplr(value: bigint) {
    this.slots[Slot.lplr] = value & LPLR_BITS;
  }

  get elp(): boolean {
    return this.halves[2 * Slot.elp] !== 0;
  }

  set elp(expected: boolean) {
    this.halves[2 * Slot.elp] = expected ? 1 : 0;
  }

  /** The indirect jump that the current landing pad answers. */
  get lastJump(): bigint | undefined {
    return this.slots[Slot.lastJump] === NOWHERE ? undefined : this.slots[Slot.lastJump];
  }

  set lastJump(address: bigint | undefined) {
    this.slots[Slot.lastJump] = address ?? NOWHERE;
  }

  /** A trap or a debugger can come between a jump and its pad. The jumps in between must not take its blame. */
  suspendJump(): void {
    if (this.elp) this.suspendedJump = { target: this.pc, jump: this.lastJump };
  }

  resumeJump(): void {
    if (this.elp) this.lastJump = this.suspendedJump?.target === this.pc ? this.suspendedJump.jump : undefined;
  }

  get poppedInto(): number {
    return Number(this.slots[Slot.poppedInto]);
  }

  get shadowStackOn(): boolean {
    return (featuresIn(this.context) & Feature.ShadowStack) !== 0;
  }

  get landingPadsOn(): boolean {
    return (featuresIn(this.context) & Feature.LandingPads) !== 0;
  }

  /** A bit of the dialect, as M-mode would read it. */
  cfiBit({ csr, mask, gated }: CfiBit): boolean {
    return (this.csr[csr] & mask) !== 0n && !(gated && !(this.csr.menvcfg & this.dialect.master));
  }

  /** Reads a CSR for a debugger: with no check, and no stand-in for V = 1. */
  peekCsr(numberOrName: number | string): bigint {
    const csr = this.system.csrs.get(numberOrName);
    if (!csr) throw new RangeError(`There is no CSR ${numberOrName}`);
    return csr.read(this);
  }

  setStatus(name: "mstatus" | "vsstatus", value: bigint): void {
    const changed = this.csr[name] ^ value;
    this.csr[name] = value;
    if (changed & ~INTERRUPT_ENABLES) {
      if (changed & STATUS.MXR) this.mmu.regimeChanged();
      const { dataMode } = this;
      this.refresh();
      if (this.dataMode !== dataMode) this.dropReservation();
    } else if (changed & value) this.interrupts.enablesChanged();
  }

  /** Works out again what follows from the mode and the CSRs. */
  refresh(mode: Mode = this.mode): void {
    const allSet = (enables: readonly CfiBit[] | undefined): boolean =>
      enables?.every(({ csr, mask }) => this.csr[csr] & mask) ?? false;
    for (const each of MODES) {
      this.features[each] =
        (allSet(this.dialect.shadowStack(each)) ? Feature.ShadowStack : 0) |
        (allSet(this.dialect.landingPads(each)) ? Feature.LandingPads : 0);
    }
    this.masksPointers = masksPointers(this);
    this.mode = mode;
    this.deriveUnitStates();
    if (this.current) this.publish();
  }

  private deriveUnitStates(): void {
    const { mstatus, vsstatus } = this.csr;
    for (const { slot, field } of UNITS) {
      const host = mstatus & field;
      const guest = isVirtual(this.mode) ? vsstatus & field : host;
      this.halves[2 * slot] =
        !host || !guest ? UnitState.Off : (host & guest) === field ? UnitState.Dirty : UnitState.On;
    }
  }

  private publish(): void {
    const { mstatus, vsstatus } = this.csr;
    this.system.arena.setContext(this.context);
    this.system.tlb.setSum((mstatus & STATUS.SUM) !== 0n, (vsstatus & STATUS.SUM) !== 0n);
  }

  /** A reservation is kept as a virtual address, so it must end wherever that may come to mean other bytes. */
  dropReservation(): void {
    this.slots[Slot.reservation] = NOWHERE;
  }

  get waiting(): boolean {
    return this.wakeAt !== undefined;
  }

  sleepUntil(tick: number): void {
    this.wakeAt = tick;
    this.system.clock.endSlice();
  }

  /** It is this hart's turn. */
  get current(): boolean {
    return this.slots !== this.parked;
  }

  /** It is in the middle of an instruction. */
  get running(): boolean {
    return this.current && this.system.clock.running;
  }

  get executed(): number {
    return this.stepOffset + (this.current ? this.system.clock.steps : 0);
  }

  get retired(): number {
    return this.executed - this.trapped;
  }

  countTrap(): void {
    this.trapped++;
  }

  /** Leaves out of `executed` a step of the clock in which every hart slept. */
  discountSleep(): void {
    this.stepOffset--;
  }

  beginTurn(): void {
    this.stepOffset -= this.system.clock.steps;
    this.csr.slots = this.slots = this.system.arena.slots;
    this.halves = this.system.arena.slotHalves;
    this.slots.set(this.parked);
    this.vector.follow(true);
    this.system.tlb.follow(this);
    this.publish();
  }

  endTurn(): void {
    this.stepOffset += this.system.clock.steps;
    this.parked.set(this.slots);
    this.vector.follow(false);
    this.csr.slots = this.slots = this.parked;
    this.halves = this.parkedHalves;
  }

  reset(): void {
    this.slots.fill(0n);
    for (let index = 0; index < F_NAMES.length; index++) this.setF(index, 0n);
    this.vector.reset();
    this.dropReservation();
    resetCsrs(this.csr);
    zeroCounters(this);
    this.pmp.reset();
    this.interrupts.lines = 0;
    this.wakeAt = this.lastJump = this.suspendedJump = undefined;
    this.stacks = [];
    this.refresh(Mode.M);
  }

  save(): HartState {
    const { mode, executed, trapped, wakeAt, stacks, suspendedJump } = this;
    const copies = { slots: this.slots.slice(), vectors: this.vector.bytes.slice(), pmp: this.pmp.save() };
    return { ...copies, lines: this.interrupts.lines, mode, executed, trapped, wakeAt, stacks, suspendedJump };
  }

  /** The clock must be restored first. */
  restore(state: HartState): void {
    this.slots.set(state.slots);
    this.vector.bytes.set(state.vectors);
    this.pmp.restore(state.pmp);
    this.interrupts.lines = state.lines;
    this.stepOffset += state.executed - this.executed;
    ({ trapped: this.trapped, wakeAt: this.wakeAt, stacks: this.stacks, suspendedJump: this.suspendedJump } = state);
    this.refresh(state.mode);
  }
}
