import { describe, expect, test } from "vitest";
import { assemble } from "../../support/asm.js";
import { OK, setUp } from "./bench.js";
import { ADUE, bit, CBIE, MPP, MPV, PBMTE, SIE, STCE, SUM, TM, XLENS } from "./manual.js";

/** What a CSR reads after a write of all ones, on RV64 and, with its upper half, on RV32 if that differs. */
const AFTER_ONES: [names: string, rv64: bigint, rv32?: bigint][] = [
  ["misa", 0x80000000_001411afn, 0x401411afn],
  ["mstatus", 0x800002ca_00fe79aan, 0x2c0_80fe79aan],
  ["sstatus vsstatus", 0x80000002_008c6122n, 0x808c6122n],
  ["hstatus", 0x2_007003c0n, 0x7003c0n],
  ["medeleg", 0xfcb7ffn],
  ["hedeleg", 0x0cb1ffn],
  ["mideleg mip", 0x666n],
  ["mie", 0xeeen],
  ["hideleg hie hip hvip", 0x444n],
  ["sie sip vsie vsip", 0x222n],
  ["menvcfg henvcfg", 0xe0000000_000000fdn, 0xa0000000_000000fdn],
  ["senvcfg", 0xfdn],
  ["mseccfg", 0x407n],
  ["mcounteren scounteren hcounteren", 0xffffffffn],
  ["mcountinhibit", 0x5n],
  ["mtvec stvec vstvec", 0xffffffff_fffffffdn, 0xfffffffdn],
  ["mepc sepc vsepc", 0xffffffff_fffffffen, 0xfffffffen],
  ["mscratch mcause mtval mtval2 mtinst sscratch scause stval htval htinst", 0xffffffff_ffffffffn, 0xffffffffn],
  ["vsscratch vscause vstval", 0xffffffff_ffffffffn, 0xffffffffn],
  ["stimecmp vstimecmp htimedelta", 0xffffffff_ffffffffn],
  // On RV64 the mode is reserved. That voids a write to satp, but not to hgatp.
  ["satp vsatp", 0n, 0xffffffffn],
  ["hgatp", 0x03ffffff_fffffffcn, 0x9ffffffcn],
  ["hgeie mhpmcounter3 mhpmevent31 tselect tdata1", 0n],
];

/** The supervisor's CSRs that a guest has copies of. */
const COPIED = ["status", "ie", "ip", "tvec", "scratch", "epc", "cause", "tval", "atp", "timecmp"];

describe.each(XLENS)("RV%i", (xlen) => {
  test("every CSR has the number that LLVM gives its name", () => {
    const { csrs } = setUp(xlen).machine;
    const names = [...csrs.keys()].filter((key) => typeof key === "string");
    const { bytes } = assemble(names.map((name) => `csrr a0, ${name}`).join("\n"), { xlen });
    const numbers = [...new Uint32Array(bytes.buffer)].map((word) => word >>> 20);
    expect(names.map((name) => csrs.get(name)!.number)).toEqual(numbers);
  });

  test.each(AFTER_ONES)("the bits of %s", (names, rv64, rv32 = rv64) => {
    for (const name of names.split(" ")) {
      const delegated = { mideleg: -1n, hideleg: -1n };
      const above = name.endsWith("ip") ? { hvip: -1n, mip: -1n } : { menvcfg: name.endsWith("envcfg") ? -1n : 0n };
      const bench = setUp(xlen, { ...delegated, ...above }).write({ [name]: -1n });
      expect(bench.read(name), name).toBe(xlen === 64 ? rv64 : rv32);
    }
  });

  test.each([
    ["mstatus", MPP, bit(12)],
    ["menvcfg", CBIE * 3n, CBIE * 2n],
    ["henvcfg", CBIE * 3n, CBIE * 2n],
    ["senvcfg", CBIE * 3n, CBIE * 2n],
  ])("a reserved value in a field of %s becomes zero", (name, field, reserved) => {
    const bench = setUp(xlen, { [name]: field }).write({ [name]: reserved });
    expect(bench.read(name) & field).toBe(0n);
  });

  test("henvcfg has STCE, ADUE and PBMTE only while menvcfg has them", () => {
    const inherited = STCE | ADUE | PBMTE;
    expect(setUp(xlen, { henvcfg: inherited, menvcfg: inherited }).read("henvcfg")).toBe(0n);
    const bench = setUp(xlen, { menvcfg: inherited, henvcfg: inherited }).write({ menvcfg: ADUE });
    expect(bench.read("henvcfg")).toBe(ADUE);
  });

  test("sstatus reaches only its own part of mstatus", () => {
    const bench = setUp(xlen, { mstatus: MPP | MPV | SIE });
    bench.run("S", "csrrw sstatus", SUM | bit(3));
    expect(bench.a0 & 0xffffffffn).toBe(SIE);
    expect(bench.read("mstatus") & ~(0xfn << 32n)).toBe(MPP | MPV | SUM);
  });

  test.each(COPIED)("in a guest, s%s is the guest's copy", (name) => {
    const timers = { menvcfg: STCE, henvcfg: STCE, mcounteren: TM, hcounteren: TM };
    const bench = setUp(xlen, { mideleg: -1n, hideleg: -1n, ...timers });
    const [host, guest] = [`s${name}`, `vs${name}`].map((csr) => bench.read(csr));
    expect(bench.run("VS", `csrrw s${name}`, 0x22n)).toBe(OK);
    expect(bench.a0).toBe(BigInt.asUintN(xlen, guest));
    expect(bench.read(`s${name}`)).toBe(host);
    expect(bench.read(`vs${name}`)).not.toBe(guest);
  });

  test.each([
    ["csrrw", 0b0110n],
    ["csrrs", 0b1110n],
    ["csrrc", 0b1000n],
    // The immediate is the number of a1.
    ["csrrwi", 0b1011n],
    ["csrrsi", 0b1111n],
    ["csrrci", 0b0100n],
  ])("%s gives the old value and writes the new", (name, written) => {
    const bench = setUp(xlen, { mscratch: 0b1100n });
    bench.run("M", `${name} mscratch`, 0b0110n);
    expect([bench.a0, bench.read("mscratch")]).toEqual([0b1100n, written]);
  });
});

test.each(["satp", "vsatp", "hgatp"])("%s takes Bare and three modes on RV64, and keeps its mode otherwise", (name) => {
  const kept = Array.from({ length: 16 }, (_, mode) => {
    const bench = setUp(64, { [name]: 9n << 60n }).write({ [name]: BigInt(mode) << 60n });
    return Number(bench.read(name) >> 60n);
  });
  expect(kept).toEqual([0, 9, 9, 9, 9, 9, 9, 9, 8, 9, 10, 9, 9, 9, 9, 9]);
});

describe("on RV32", () => {
  test.each(["stimecmp", "vstimecmp", "htimedelta", "mcycle", "minstret"])("%s is two halves", (name) => {
    const bench = setUp(32, { mcountinhibit: -1n, [name]: 0x81111111_82222222n });
    bench.run("M", `csrrw ${name}`, 0x93333333n);
    expect([bench.a0, bench.read(name)]).toEqual([0x82222222n, 0x81111111_93333333n]);
    bench.run("M", `csrrw ${name}h`, 0x94444444n);
    expect([bench.a0, bench.read(name)]).toEqual([0x81111111n, 0x94444444_93333333n]);
  });

  test("a guest's stimecmph is vstimecmph", () => {
    const bench = setUp(32, { menvcfg: STCE, henvcfg: STCE, mcounteren: TM, hcounteren: TM });
    bench.run("VS", "csrrw stimecmph", 7n);
    expect([bench.read("stimecmp") >> 32n, bench.read("vstimecmp") >> 32n]).toEqual([0xffffffffn, 7n]);
  });
});
