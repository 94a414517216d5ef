/** A hart whose state a test sets from the host, to run one instruction at a time. */
import { fromLittleEndian, toLittleEndian, type Xlen } from "../../../src/spec/bits.js";
import { Clint } from "../../../src/devices/clint.js";
import { Isa } from "../../../src/spec/isa.js";
import { Machine } from "../../../src/machine/machine.js";
import { RAM_BASE } from "../../support/asm.js";
import { type AccessType, GVA, isUser, type Mode, MODES, PRIVILEGES } from "./manual.js";

export const PAGE = 0x1000n;
export const PAGES = 64;
export const page = (index: number) => RAM_BASE + BigInt(index) * PAGE;

/** Both start full of no-ops. Supervisors and users cannot share a page of code. */
export const CODE = { supervisor: page(0), user: page(1) };
export const codeFor = (mode: Mode) => (isUser(mode) ? CODE.user : CODE.supervisor);
export const VECTORS = { mtvec: page(0) + 0x100n, stvec: page(0) + 0x200n, vstvec: page(0) + 0x300n };
/** Sixteen pages, aligned to their size, for data. */
export const FRAME = page(16);
/** The only device. */
export const CLINT = 0x2000000n;

export const OK = "ok";
export type Csrs = Record<string, bigint>;

/** The tables of cases are for these. extensions.test.ts has what the others add. */
const EXTENSIONS = "gcbh_zicbom_zicbop_zicboz_zicond_zihintpause_zawrs_zcb_zcmop_smepmp_sstc_svadu_svinval";
const NOP = 0x13;
const [a0, a1, a2] = [10, 11, 12];
const OPEN_PMP = { pmpaddr8: -1n, pmpcfg2: 0x1fn };
const FRESH_RAM = new Uint8Array(new Uint32Array((PAGES * Number(PAGE)) / 4).fill(NOP, 0, 0x800).buffer);

export class Bench {
  readonly machine;
  readonly hart;

  constructor(
    readonly xlen: Xlen,
    isa = Isa.parse(`rv${xlen}${EXTENSIONS}${xlen === 64 ? "_svnapot_svpbmt" : ""}`),
  ) {
    this.machine = new Machine({
      xlen,
      isa,
      dialect: "ratified",
      harts: 1,
      ram: [{ base: RAM_BASE, size: FRESH_RAM.length }],
      compileAfter: Infinity,
    });
    this.machine.bus.add(new Clint(this.machine, CLINT));
    this.hart = this.machine.harts[0];
  }

  get mode() {
    return MODES.find((mode) => PRIVILEGES[mode] === this.hart.mode)!;
  }

  get a0() {
    return this.hart.x(a0);
  }

  /** What the last trap into M-mode has left in the CSRs. */
  get fault() {
    const [cause, tval, tval2, tinst] = ["mcause", "mtval", "mtval2", "mtinst"].map((name) => this.read(name));
    return { cause: Number(cause), tval, tval2, tinst, gva: (this.read("mstatus") & GVA) !== 0n };
  }

  /** Reads a CSR as M-mode would, with its upper half if it has one. */
  read(name: string) {
    return this.inMachineMode(() =>
      this.halvesOf(name).reduceRight((all, { number }) => (all << 32n) | this.hart.peekCsr(number), 0n),
    );
  }

  /** Writes CSRs as M-mode would, in order. */
  write(csrs: Csrs) {
    this.inMachineMode(() => {
      for (const [name, value] of Object.entries(csrs)) {
        this.halvesOf(name).forEach(({ number: index }, half) =>
          this.machine.apply({ kind: "register", hart: 0, file: "csr", index, value: value >> BigInt(32 * half) }),
        );
      }
    });
    return this;
  }

  peek(address: bigint, size = this.xlen / 8) {
    return fromLittleEndian(this.machine.ram.view(address, size)!);
  }

  poke(address: bigint, value: bigint, size = this.xlen / 8) {
    this.machine.ram.write(address, toLittleEndian(value, size));
  }

  /** A mnemonic, then any CSR by name or number. The registers are rd = a0, rs1 = a1 and rs2 = a2. */
  encode(instruction: string) {
    const [name, csr] = instruction.split(" ");
    const imm = this.machine.csrs.get(csr)?.number ?? Number(csr ?? 0);
    const { instructions } = this.machine;
    return name === "csrr"
      ? instructions.encode("csrrs", { rd: a0, imm })
      : instructions.encode(name, { rd: a0, rs1: a1, rs2: a2, imm });
  }

  /** Puts the hart at `instruction`, in `mode`. */
  prepare(mode: Mode, instruction: string | number, rs1 = 0n, rs2 = 0n) {
    const pc = codeFor(mode);
    this.poke(pc, BigInt(typeof instruction === "string" ? this.encode(instruction) : instruction), 4);
    this.hart.setX(a1, rs1);
    this.hart.setX(a2, rs2);
    this.jump(mode, pc);
  }

  run(...what: Parameters<Bench["prepare"]>) {
    this.prepare(...what);
    return this.step();
  }

  /** Accesses a word. A fetch runs it, and a store writes a no-op. */
  access(mode: Mode, type: AccessType, address: bigint) {
    if (type === "fetch") this.jump(mode, address);
    else this.prepare(mode, type === "load" ? "lw" : "sw", address, BigInt(NOP));
    return this.step();
  }

  private jump(mode: Mode, pc: bigint) {
    this.hart.mode = PRIVILEGES[mode];
    this.hart.pc = pc;
  }

  /** Takes one step. Gives OK, or the cause of the trap that the hart took. */
  private step() {
    const causes: number[] = [];
    const stop = this.machine.run(1, { trap: (_, { cause }) => causes.push(cause) < 0 });
    if (stop.kind !== "budget") throw new Error(`The step ended in "${stop.kind}"`);
    return causes.at(0) ?? OK;
  }

  private halvesOf(name: string) {
    const { csrs } = this.machine;
    return [csrs.get(name)!, ...(csrs.has(`${name}h`) ? [csrs.get(`${name}h`)!] : [])];
  }

  private inMachineMode<T>(action: () => T) {
    const { mode } = this.hart;
    this.hart.mode = PRIVILEGES.M;
    const result = action();
    this.hart.mode = mode;
    return result;
  }
}

const benches: Partial<Record<Xlen, Bench>> = {};

/** A hart after reset, with trap vectors, with PMP open from entry 8 on, and with a no-op at FRAME. */
export function setUp(xlen: Xlen, csrs: Csrs = {}, bench = (benches[xlen] ??= new Bench(xlen))) {
  bench.machine.reset();
  bench.machine.ram.write(RAM_BASE, FRESH_RAM);
  bench.poke(FRAME, BigInt(NOP));
  return bench.write({ ...VECTORS, ...OPEN_PMP }).write(csrs);
}

/** Makes PMP entry 0 give one page only these permissions. */
export function guardPage(address: bigint, permissions: "" | "r" | "rw" | "x" | "rx"): Csrs {
  const rwx = [...permissions].reduce((all, letter) => all | (1 << "rwx".indexOf(letter)), 0);
  return { pmpaddr0: (address >> 2n) | 0x1ffn, pmpcfg0: BigInt(0x18 | rwx) };
}
