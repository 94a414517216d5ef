/** A machine whose state a test sets from the host, to run a few instructions in it. */
import { isDeepStrictEqual } from "node:util";
import { expect } from "vitest";
import { fromLittleEndian, toLittleEndian } from "../../../../src/spec/bits.js";
import type { Trap } from "../../../../src/hart/trap.js";
import { Machine } from "../../../../src/machine/machine.js";
import { CODE, CODE_SIZE, flagsOf, PAGE, PageTables, RAM, SLOT, TEXT } from "./address-space.js";
import * as spec from "./spec.js";
import { type Bit, CSR, type Csr, type Dialect, type Mode, PMP, PRIV, PTE } from "./spec.js";
import { ECALL, sizeOf } from "./words.js";

export const TIERS = { interpreter: Infinity, compiler: 0 };

export interface Fault {
  cause: number;
  tval: bigint;
  /** The kind of violation, if it is one. */
  kind?: string;
}
/** A program is done when it reaches the `ecall` that follows it. */
export const DONE = "done";
export type Outcome = Fault | typeof DONE;

const MOST_STEPS = 200;
const DATA_BYTES = 128;
const CACHE_BLOCK_ENABLES = 0xf0n;
const FLOAT_ON = 0x6000n;
const isEcall = ({ cause, interrupt }: Trap) => !interrupt && cause >= 8 && cause <= 11;

export class Lab {
  readonly machine;
  readonly hart;
  readonly tables;
  /** The bytes of a shadow-stack entry. */
  readonly size;
  readonly step;
  /** The trap that ended the last run. */
  trap!: Trap;

  private readonly start;
  private readonly placed = new Map<string, bigint>();
  private used = 0n;

  constructor(
    readonly dialect: Dialect,
    readonly xlen: 32 | 64,
    readonly tier: keyof typeof TIERS,
  ) {
    this.machine = new Machine({ xlen, dialect, harts: 1, ram: [RAM], compileAfter: TIERS[tier] });
    this.hart = this.machine.harts[0];
    this.tables = new PageTables(this.machine);
    this.size = xlen / 8;
    this.step = BigInt(this.size);
    this.poke(TEXT, BigInt(ECALL), 4);

    for (const csr of ["menvcfg", "henvcfg", "senvcfg"] as const) this.write(csr, CACHE_BLOCK_ENABLES);
    for (const csr of ["mstatus", "vsstatus"] as const) this.write(csr, FLOAT_ON);
    this.set(...spec.allEnables(dialect));
    this.protect(63, PMP.NAPOT | spec.lrwx("0111"), -1n);
    this.ssp = SLOT;
    this.start = this.machine.save();
  }

  /** Starts afresh in `mode`, with every protection enabled, PMP open, and `ssp` in a shadow page. */
  begin(mode: Mode) {
    this.machine.restore(this.start);
    this.machine.ram.write(PAGE, new Uint8Array(DATA_BYTES));
    if (spec.GUEST_MODES.includes(mode)) {
      this.write("vsatp", this.tables.atp("first"));
      this.write("hgatp", this.tables.atp("guest"));
    } else if (mode !== "M") this.write("satp", this.tables.atp("first"));
    this.mode = mode;
    this.map(spec.SHADOW);
    this.mapGuest("111");
  }

  map(xwr: string, { user = this.mode.endsWith("U"), set = 0n, clear = 0n } = {}) {
    const flags = (flagsOf(xwr) | (user ? PTE.U : 0n) | set) & ~clear;
    for (const page of [PAGE, TEXT]) this.tables.map("first", page, flags);
  }

  mapGuest(xwr: string) {
    for (const page of [PAGE, TEXT]) this.tables.map("guest", page, flagsOf(xwr) | PTE.U);
  }

  get mode() {
    return spec.MODES.find((mode) => PRIV[mode] === this.hart.mode)!;
  }

  set mode(mode: Mode) {
    this.hart.mode = PRIV[mode];
  }

  get ssp() {
    return this.hart.ssp;
  }

  set ssp(value: bigint) {
    this.machine.apply({ kind: "register", hart: 0, file: "ssp", value });
  }

  wrap(value: bigint) {
    return BigInt.asUintN(this.xlen, value);
  }

  peek(address: bigint, size = this.size) {
    return fromLittleEndian(this.machine.ram.view(address, size)!);
  }

  poke(address: bigint, value: bigint, size = this.size) {
    this.machine.ram.write(address, toLittleEndian(value, size));
  }

  /** Reads a CSR as M-mode would, both halves at once. */
  read(csr: Csr | number) {
    return this.asMachine(() =>
      this.halves(csr).reduceRight((all, half) => (all << 32n) | this.hart.peekCsr(half), 0n),
    );
  }

  write(csr: Csr | number, value: bigint) {
    this.asMachine(() =>
      this.halves(csr).forEach((index, i) =>
        this.machine.apply({ kind: "register", hart: 0, file: "csr", index, value: value >> BigInt(32 * i) }),
      ),
    );
  }

  isSet(bit: Bit) {
    const { csr, mask } = spec.locate(this.dialect, bit);
    return (this.read(csr) & mask) !== 0n;
  }

  set(...bits: Bit[]) {
    for (const { csr, mask } of bits.map((bit) => spec.locate(this.dialect, bit)))
      this.write(csr, this.read(csr) | mask);
  }

  clear(...bits: Bit[]) {
    for (const { csr, mask } of bits.map((bit) => spec.locate(this.dialect, bit)))
      this.write(csr, this.read(csr) & ~mask);
  }

  /** Sets `mstatus.MPP` and `mstatus.MPV`. */
  setPreviousMode(mode: Mode) {
    this.write("mstatus", (this.read("mstatus") & ~0x1800n) | (BigInt(PRIV[mode] & 3) << 11n));
    if (spec.GUEST_MODES.includes(mode)) this.set("mstatus.MPV");
  }

  /** Goes to M-mode, with loads and stores translated and protected as in `mode`. */
  modifyPrivilege(mode: Mode) {
    this.mode = "M";
    this.setPreviousMode(mode);
    this.set("mstatus.MPRV");
  }

  /** Writes a PMP entry's address, if one is given, and then its configuration. */
  protect(entry: number, config: number, address?: bigint) {
    if (address !== undefined) this.write(CSR.pmpaddr0 + entry, address);
    const { csr, shift } = this.configField(entry);
    this.write(csr, (this.read(csr) & ~(0xffn << shift)) | (BigInt(config) << shift));
  }

  /** Gives the page under test and the next one the permissions of `row`, such as "0110". */
  cover(entry: number, row: string) {
    this.protect(entry, PMP.NAPOT | spec.lrwx(row), spec.napot(PAGE, 0x2000n));
  }

  config(entry: number) {
    const { csr, shift } = this.configField(entry);
    return Number((this.read(csr) >> shift) & 0xffn);
  }

  /** Sets MML, with `entry` in `sspmp` and a rule that lets M-mode run its code. */
  lockDown(entry = 61) {
    this.protect(62, PMP.NAPOT | spec.lrwx("1101"), spec.napot(CODE.M, CODE_SIZE));
    this.write("mseccfg", this.read("mseccfg") | (BigInt(entry) << 3n));
    this.set("mseccfg.MML");
  }

  /** The address of `code` for `mode`. No address is used twice, as the compiler gives up on code that changes. */
  place(code: readonly number[], mode = this.mode) {
    const key = `${CODE[mode]} ${code}`;
    if (!this.placed.has(key)) {
      const bytes = [...code, ECALL].flatMap((word) => [...toLittleEndian(BigInt(word), sizeOf(word))]);
      this.machine.ram.write(CODE[mode] + this.used, Uint8Array.from(bytes));
      this.placed.set(key, CODE[mode] + this.used);
      this.used += BigInt((bytes.length + 7) & -8);
    }
    return this.placed.get(key)!;
  }

  run(...code: number[]) {
    return this.runAt(this.place(code));
  }

  /**
   * Runs until a trap, after delivering `deliver` of them. It does so twice from the same state, and both runs must
   * agree: only the second finds the TLB filled, and so only that one takes the fast paths and the compiled code.
   */
  runAt(pc: bigint, deliver = 0): Outcome {
    this.hart.pc = pc;
    const before = this.state();
    const [cold, warm] = [0, 1].map(() => {
      this.rewind(before);
      let traps = 0;
      const stop = this.machine.run(MOST_STEPS, { trap: () => traps++ === deliver });
      if (stop.kind !== "trap") throw new Error(`The run ended in "${stop.kind}"`);
      return { trap: stop.trap, ...this.state() };
    });
    if (!isDeepStrictEqual(warm, cold)) expect(warm, "the second run").toEqual(cold);
    const { cause, tval, violation } = (this.trap = warm.trap);
    return isEcall(this.trap) ? DONE : { cause, tval, ...(violation && { kind: violation.kind }) };
  }

  /** Runs one instruction. If it traps, it must have changed nothing. */
  execute(instruction: number) {
    this.hart.pc = this.place([instruction]);
    const before = this.state();
    const outcome = this.runAt(this.hart.pc);
    const after = this.state();
    if (outcome !== DONE && !isDeepStrictEqual(after, before)) expect(after, "after the trap").toEqual(before);
    return outcome;
  }

  state() {
    const { pc, mode, ssp, lplr, elp, lastJump, pmp } = this.hart;
    const x = Array.from({ length: 32 }, (_, i) => this.hart.x(i));
    const data = this.machine.ram.view(PAGE, DATA_BYTES)!.slice();
    return { pc, mode, ssp, lplr, elp, lastJump, x, csr: this.csrs(), pmp: pmp.save(), data };
  }

  private csrs() {
    const { csr } = this.hart;
    return Object.fromEntries(Object.keys(Object.getPrototypeOf(csr)).map((name) => [name, csr[name]]));
  }

  /** Unlike the machine's own `restore`, it keeps the TLB. */
  private rewind({ x, ssp, pmp, data, csr, mode, ...rest }: ReturnType<Lab["state"]>) {
    Object.assign(this.hart.csr, csr);
    Object.assign(this.hart, rest).refresh(mode);
    x.forEach((value, i) => this.hart.setX(i, value));
    this.ssp = ssp;
    this.hart.pmp.restore(pmp);
    this.hart.dropReservation();
    this.machine.ram.write(PAGE, data);
  }

  private halves(csr: Csr | number) {
    if (typeof csr === "number") return [csr];
    return this.xlen === 32 && spec.WIDE_CSRS.includes(csr) ? [CSR[csr], CSR[csr] + 0x10] : [CSR[csr]];
  }

  private configField(entry: number) {
    const byte = entry % this.size;
    return { csr: CSR.pmpcfg0 + (entry - byte) / 4, shift: BigInt(8 * byte) };
  }

  private asMachine<T>(action: () => T) {
    const { mode } = this;
    if (mode === "M") return action();
    this.mode = "M";
    const result = action();
    this.mode = mode;
    return result;
  }
}

const labs: Partial<Record<Dialect, Lab[]>> = {};

/** Runs `check` in each of `modes`, on RV32 and RV64, in both tiers. */
export function inModes(dialect: Dialect, modes: readonly Mode[], check: (lab: Lab, mode: Mode) => void) {
  expect(modes).not.toEqual([]);
  labs[dialect] ??= ([32, 64] as const).flatMap((xlen) =>
    (["interpreter", "compiler"] as const).map((tier) => new Lab(dialect, xlen, tier)),
  );
  for (const lab of labs[dialect]) {
    for (const mode of modes) {
      try {
        lab.begin(mode);
        check(lab, mode);
      } catch (error) {
        if (error instanceof Error) error.message = `RV${lab.xlen}, ${lab.tier}, ${mode}-mode: ${error.message}`;
        throw error;
      }
    }
  }
}
