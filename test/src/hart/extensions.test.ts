import { describe, expect, test } from "vitest";
import { Cause } from "../../../src/spec/cause.js";
import { Isa } from "../../../src/spec/isa.js";
import { assemble } from "../../support/asm.js";
import { Bench, type Csrs, FRAME, guardPage, OK, setUp } from "./bench.js";

const { IllegalInstruction: ILLEGAL, VirtualInstruction: VIRTUAL } = Cause;
const benches = new Map<string, Bench>();

function hartsWith(text: string, csrs: Csrs = {}) {
  const isa = text ? Isa.parse(text) : Isa.default(64);
  if (!benches.has(text)) benches.set(text, new Bench(isa.xlen, isa));
  const bench = benches.get(text)!;
  bench.machine.reset();
  return isa.has("h") ? setUp(isa.xlen, csrs, bench) : bench.write({ mtvec: 0x80000000n, ...csrs });
}
const wordOf = (line: string) => Buffer.from(assemble(line).bytes).readUInt32LE();

describe("ISA strings", () => {
  test.each([
    ["rv64gc", "rv64imafdc_zicntr_zicsr_zifencei_zihpm_zmmul_zaamo_zalrsc_zca_zcd_svade"],
    ["RV32I2p1_M2p0_Zicfilp1p0", "rv32im_zicfilp_zicntr_zicsr_zifencei_zihpm_zmmul_svade"],
    ["rv64izba_zbb_zbs", "rv64ib_zicntr_zicsr_zifencei_zihpm_zba_zbb_zbs_svade"],
  ])("%s", (text, all) => expect(Isa.parse(text).toString()).toBe(all));

  test.each([
    ["x86", /no ISA string/],
    ["rv64gc_zkn_xtheadba", /zkn, xtheadba/],
    ["rv32e", /cannot have e/],
    ["rv64mac", /base set/],
    ["rv32gc_svpbmt", /RV32 has no svpbmt/],
    ["rv64gc_zvbb", /zvbb needs v/],
    ["rv64gcv_zvl2048b", /zvl2048b/],
    ["rv64gc_zicfiss_zisslpcfi", /one dialect/],
  ])("%s is refused", (text, reason) => expect(() => Isa.parse(text)).toThrow(reason));

  test("profiles bring what they must, and take more", () => {
    const isa = Isa.parse("rva23s64_zicfiss_zvl256b");
    const wanted = ["v", "h", "zvbb", "zvfhmin", "zfa", "ssnpm", "sscofpmf", "ssstateen", "sstc", "svnapot", "zicfiss"];
    expect(wanted.filter((name) => !isa.has(name))).toEqual([]);
    expect([isa.vlen, isa.has("zfh"), isa.has("zicfilp"), Isa.default(64).has("smstateen")]).toEqual([
      256,
      false,
      false,
      false,
    ]);
    expect(isa.without("v").names.filter((name) => /^z?v/.test(name))).toEqual([]);
  });
});

describe("an extension that is off", () => {
  test.each([
    "mul a0, a1, a2",
    "fmv.w.x fa0, a1",
    "andn a0, a1, a2",
    "vsetvli a0, a1, e8, m1, ta, ma",
    "csrr a0, fcsr",
    "csrr a0, vlenb",
    "csrr a0, hstatus",
    "csrr a0, stimecmp",
    "hfence.gvma",
    ".2byte 1, 1",
  ])("has no %s", (line) => {
    const word = wordOf(line);
    expect(
      [hartsWith("", { mstatus: 0x6600n }), hartsWith("rv64i", { mstatus: 0x6600n })].map((it) => it.run("M", word)),
    ).toEqual([OK, ILLEGAL]);
  });

  test("is gone from misa and from the writable bits", () => {
    const bench = hartsWith("rv64i", { mie: -1n, menvcfg: -1n, mepc: -1n, sstatus: 0x6600n });
    expect(["misa", "mie", "mepc"].map((name) => bench.read(name))).toEqual([
      0x8000000000140100n,
      0xaaan,
      2n ** 64n - 4n,
    ]);
    expect([bench.read("menvcfg") & ~0xcn, bench.read("sstatus") & 0x6600n]).toEqual([1n, 0n]);
  });

  test("without C, a taken jump must be aligned", () => {
    const causes = ["jal a0, .+6", "beq a1, a1, .+6", "bne a1, a1, .+6", "jalr a0, 2(a1)"].map((line) =>
      hartsWith("rv64i").run("M", wordOf(line), FRAME),
    );
    expect(causes).toEqual([0, 0, OK, 0]);
  });
});

test.each([
  ["misa", 0x80000000003411afn],
  ["sstatus", 0x80000002008c6722n],
  ["mie", 0x2eeen],
  ["mideleg", 0x2666n],
  ["hideleg", 0x444n],
  ["senvcfg", 0x3000000f5n],
  ["hstatus", 0x30002007003c0n],
  ["vcsr", 7n],
  ["vstart", 127n],
  ["scountovf", 0n],
])("the default harts' bits of %s", (name, bits) => expect(hartsWith("", { [name]: -1n }).read(name)).toBe(bits));

test("Smstateen denies at reset, and grants level by level", () => {
  const reach = (csrs: Csrs) =>
    (["S", "VS"] as const).map((mode) => hartsWith("rva23s64", csrs).run(mode, "csrr senvcfg"));
  expect(reach({})).toEqual([ILLEGAL, ILLEGAL]);
  expect(reach({ mstateen0: -1n })).toEqual([OK, VIRTUAL]);
  expect(reach({ mstateen0: -1n, hstateen0: -1n })).toEqual([OK, OK]);
});

describe("pointer masking", () => {
  const [SEVEN, SIXTEEN] = [2n << 32n, 3n << 32n];
  test.each([
    ["M", "mseccfg"],
    ["S", "menvcfg"],
    ["VS", "henvcfg"],
    ["U", "senvcfg"],
    ["VU", "senvcfg"],
  ] as const)("in %s follows %s", (mode, csr) => {
    const loads = (value: bigint) =>
      [57n, 48n].map((bit) => hartsWith("", { [csr]: value }).access(mode, "load", FRAME | (1n << bit)) === OK);
    expect([0n, SEVEN, SIXTEEN].map(loads)).toEqual([
      [false, false],
      [true, false],
      [true, true],
    ]);
  });

  test("leaves no tag in tval or in the TLB, and spares fetches and MXR", () => {
    const tagged = FRAME | (0x55n << 57n);
    const bench = hartsWith("", { menvcfg: SEVEN, ...guardPage(FRAME, "rx") });
    expect([bench.access("S", "store", tagged), bench.fault.tval]).toEqual([Cause.StoreAccessFault, FRAME]);
    expect([bench.access("S", "load", tagged), bench.access("S", "fetch", tagged)]).toEqual([
      OK,
      Cause.InstructionAccessFault,
    ]);
    expect(bench.write({ sstatus: 1n << 19n }).access("S", "load", tagged)).toBe(Cause.LoadAccessFault);
    expect(bench.write({ sstatus: 0n, menvcfg: 0n }).access("S", "load", tagged)).toBe(Cause.LoadAccessFault);
  });
});

test("a vector store to a shadow page is a violation, and a vector load may read it", () => {
  const [root, gigabyte] = [FRAME + 0x2000n, 1n << 30n];
  const bench = hartsWith("", { mstatus: 0x600n, menvcfg: 8n, satp: (8n << 60n) | (root >> 12n) });
  // RAM is where it is, and again one gigabyte higher as shadow memory.
  bench.poke(root + 16n, 0x200000cfn);
  bench.poke(root + 24n, 0x200000c5n);
  bench.run("S", wordOf("vsetivli a0, 2, e64, m1, ta, ma"));
  expect(bench.run("S", wordOf("vle64.v v8, (a1)"), FRAME + gigabyte)).toBe(OK);
  bench.prepare("S", wordOf("vse64.v v8, (a1)"), FRAME + gigabyte);
  expect(bench.machine.run(1, { trap: () => true })).toMatchObject({
    trap: { cause: Cause.StoreAccessFault, violation: { kind: "shadow_write", address: FRAME + gigabyte } },
  });
});

describe("a vector access that runs into a refused page", () => {
  const EDGE = FRAME + 0x1000n;
  function atEdge() {
    const bench = hartsWith("", { mstatus: 0x600n, ...guardPage(EDGE, "") });
    bench.run("S", wordOf("vsetivli a0, 4, e32, m1, ta, ma"));
    bench.hart.vector.register(8).fill(0x77);
    return bench;
  }

  test("moves the elements before it, and sets vstart", () => {
    const bench = atEdge();
    expect(bench.run("S", wordOf("vse32.v v8, (a1)"), EDGE - 10n)).toBe(Cause.StoreAccessFault);
    expect([bench.read("vstart"), bench.fault.tval, bench.peek(EDGE - 10n), bench.peek(EDGE - 2n, 2)]).toEqual([
      2n,
      EDGE,
      0x7777777777777777n,
      0n,
    ]);
  });

  test("leaves no trace if the run stops there", () => {
    const bench = atEdge();
    bench.prepare("S", wordOf("vse32.v v8, (a1)"), EDGE - 8n);
    expect(bench.machine.run(1, { trap: () => true }).kind).toBe("trap");
    expect([bench.read("vstart"), bench.peek(EDGE - 8n)]).toEqual([0n, 0n]);
  });

  test("leaves none at a watchpoint on a later element", () => {
    const bench = atEdge();
    bench.machine.watchpoints.add({ kind: "write", address: FRAME + 0x118n, length: 1 });
    bench.prepare("S", wordOf("vsse32.v v8, (a1), a2"), FRAME + 0x100n, 8n);
    expect(bench.machine.run(1, { watchpoint: () => true })).toMatchObject({
      hit: { address: FRAME + 0x118n, size: 4 },
    });
    bench.machine.watchpoints.clear();
    expect(bench.peek(FRAME + 0x100n)).toBe(0n);
  });

  test("shortens vl if it is fault-only-first, unless the first element faults", () => {
    const bench = atEdge();
    const load = wordOf("vle32ff.v v8, (a1)");
    expect([bench.run("S", load, EDGE - 12n), bench.read("vl"), bench.hart.vector.register(8)[12]]).toEqual([
      OK,
      3n,
      0x77,
    ]);
    expect([bench.run("S", load, EDGE), bench.read("vl")]).toEqual([Cause.LoadAccessFault, 3n]);
  });
});
