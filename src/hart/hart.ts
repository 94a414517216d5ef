import { bits, getField, type Xlen } from "../bits.js";
import type { CfiBit, Dialect } from "../cfi/dialect.js";
import { type KnownStack, type Mover, stacksAfterMove } from "../cfi/ssp.js";
import { type Decoded, Feature } from "../isa/instruction.js";
import type { Stateful } from "../memory/device.js";
import { Mmu } from "../memory/mmu.js";
import { Pmp, type PmpState } from "../memory/pmp.js";
import { Tlb } from "../memory/tlb.js";
import type { System } from "../system.js";
import { type Context, contextOf, dataModeIn, featuresIn, modeIn } from "./context.js";
import { resetCsrs } from "./csr.js";
import { zeroCounters } from "./csrs/counters.js";
import { STATUS } from "./fields.js";
import { Interrupts } from "./interrupts.js";
import { isVirtual, Mode, modeOf } from "./mode.js";
import { FloatState, NOWHERE, Slot, SLOT_COUNT } from "./slots.js";

const LPLR_BITS = bits(24, 0);
const INTERRUPT_ENABLES = STATUS.SIE | STATUS.MIE;

export interface HartState {
  readonly slots: BigUint64Array;
  readonly csr: Hart["csr"];
  readonly pmp: PmpState;
  readonly mode: Mode;
  readonly lines: bigint;
  readonly executed: number;
  readonly trapped: number;
  readonly wakeAt: number | undefined;
  readonly stacks: readonly KnownStack[];
  readonly suspendedJump: { readonly target: bigint; readonly jump: bigint | undefined } | undefined;
}

export class Hart implements Stateful<HartState> {
  readonly xlen: Xlen;
  readonly dialect: Dialect;
  readonly pmp = new Pmp(this);
  readonly interrupts = new Interrupts(this);
  readonly tlb: Tlb;
  readonly mmu: Mmu;

  csr = resetCsrs();
  /** Follows from the mode and the CSRs: see `refresh`. */
  context: Context = contextOf(Mode.M, Mode.M, false, false);
  /** While it sleeps: the tick at which it wakes, if no interrupt wakes it first. */
  wakeAt: number | undefined;

  private readonly parked = new BigUint64Array(SLOT_COUNT);
  /** The slots in WebAssembly memory while it is this hart's turn, and `parked` otherwise. */
  private slots: BigUint64Array = this.parked;
  /** `executed`, less the clock's steps while it is this hart's turn. */
  private stepOffset = 0;
  private trapped = 0;
  private suspendedJump: HartState["suspendedJump"];
  private stacks: readonly KnownStack[] = [];

  constructor(
    readonly id: number,
    readonly system: System,
  ) {
    this.xlen = system.xlen;
    this.dialect = system.dialect;
    this.tlb = new Tlb(system);
    this.mmu = new Mmu(this);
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
    this.slots[Slot.f0 + index] = value;
  }

  /** The address of a load or a store. */
  address(op: Decoded): bigint {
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
    this.refresh(mode);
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

  dirtyFloat(): void {
    if (this.floatState !== FloatState.On) return;
    this.csr.mstatus |= STATUS.FS;
    if (isVirtual(this.mode)) this.csr.vsstatus |= STATUS.FS;
    this.refresh();
  }

  get ssp(): bigint {
    return this.x(Slot.ssp);
  }

  moveSsp(value: bigint, mover: Mover): void {
    const ssp = this.wrap(this.dialect.alignsSsp ? value & -BigInt(this.xlen / 8) : value);
    this.stacks = stacksAfterMove(this.stacks, this.ssp, ssp, mover);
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
    return this.slots[Slot.elp] !== 0n;
  }

  set elp(expected: boolean) {
    this.slots[Slot.elp] = expected ? 1n : 0n;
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
      if (changed & STATUS.MXR) this.tlb.flush();
      const { dataMode } = this;
      this.refresh();
      if (this.dataMode !== dataMode) this.dropReservation();
    } else if (changed & value) this.interrupts.recheck();
  }

  /** Works out again what follows from the mode and the CSRs. */
  refresh(mode: Mode = this.mode): void {
    const { mstatus, vsstatus } = this.csr;
    const dataMode =
      mode === Mode.M && mstatus & STATUS.MPRV
        ? modeOf(getField(mstatus, STATUS.MPP), (mstatus & STATUS.MPV) !== 0n)
        : mode;
    const allSet = (enables: readonly CfiBit[] | undefined): boolean =>
      enables?.every(({ csr, mask }) => this.csr[csr] & mask) ?? false;
    this.context = contextOf(
      mode,
      dataMode,
      allSet(this.dialect.shadowStack(mode)),
      allSet(this.dialect.landingPads(mode)),
    );

    const host = mstatus & STATUS.FS;
    const guest = isVirtual(mode) ? vsstatus & STATUS.FS : host;
    const floatState =
      !host || !guest ? FloatState.Off : (host & guest) === STATUS.FS ? FloatState.Dirty : FloatState.On;
    this.slots[Slot.floatState] = BigInt(floatState);

    this.tlb.setSum((mstatus & STATUS.SUM) !== 0n, (vsstatus & STATUS.SUM) !== 0n);
    if (this.current && this.system.arena.setContext(this.context)) this.system.clock.endSlice();
    this.interrupts.recheck();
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
    this.slots = this.system.arena.slots;
    this.slots.set(this.parked);
    this.system.arena.setContext(this.context);
    this.tlb.install();
  }

  endTurn(): void {
    this.stepOffset += this.system.clock.steps;
    this.parked.set(this.slots);
    this.slots = this.parked;
    this.tlb.uninstall();
  }

  reset(): void {
    this.slots.fill(0n);
    this.dropReservation();
    this.csr = resetCsrs();
    zeroCounters(this);
    this.pmp.reset();
    this.interrupts.lines = 0n;
    this.wakeAt = this.lastJump = this.suspendedJump = undefined;
    this.stacks = [];
    this.tlb.flush();
    this.refresh(Mode.M);
  }

  save(): HartState {
    const { mode, executed, trapped, wakeAt, stacks, suspendedJump } = this;
    const copies = { slots: this.slots.slice(), csr: { ...this.csr }, pmp: this.pmp.save() };
    return { ...copies, lines: this.interrupts.lines, mode, executed, trapped, wakeAt, stacks, suspendedJump };
  }

  /** The clock must be restored first. */
  restore(state: HartState): void {
    this.slots.set(state.slots);
    this.csr = { ...state.csr };
    this.pmp.restore(state.pmp);
    this.interrupts.lines = state.lines;
    this.stepOffset += state.executed - this.executed;
    ({ trapped: this.trapped, wakeAt: this.wakeAt, stacks: this.stacks, suspendedJump: this.suspendedJump } = state);
    this.tlb.flush();
    this.refresh(state.mode);
  }
}
