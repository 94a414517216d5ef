import { describe, expect, test } from "vitest";
import { FRAME, guardPage, OK, PAGE, setUp } from "../bench.js";
import { A, ACCESS_TYPES, ADUE, bit, CBZE, D, FAULTS, HGVA, HU, MPRV, MXR, N, NC, PBMTE } from "../manual.js";
import { previousMode, R, SCHEME_NAMES, SCHEMES, SPV, SPVP, SUM, U, V, W, X } from "../manual.js";
import { ADDRESS, ANY, GUEST_PHYSICAL, PageTables, twoStages, USED } from "./page-tables.js";

const OPEN = { vs: ANY, g: ANY | U };
const SVADU = { menvcfg: ADUE, henvcfg: ADUE };
const OFFSET = 0x128n;

describe.each(SCHEME_NAMES)("%s", (scheme) => {
  const { xlen, levels } = SCHEMES[scheme];
  const pseudoinstruction = { read: xlen === 64 ? 0x3000n : 0x2000n, write: xlen === 64 ? 0x3020n : 0x2020n };
  const only64 = <T>(...rows: T[]) => (xlen === 64 ? rows : []);

  /** The flags of each stage, CSRs, and what fetch, load and store do: go on, page fault, or guest-page fault. */
  type Row = [string, bigint, bigint, Record<string, bigint>, string];
  test.each<Row>([
    ["both stages open", ANY, ANY | U, {}, "+++"],
    ["the VS-stage comes first", USED | X, 0n, {}, "gpp"],
    ["the G-stage needs U, even for a supervisor", ANY, ANY, { mstatus: SUM }, "ggg"],
    ["a read-only G-stage", ANY, USED | U | R, {}, "g+g"],
    ["xwr = 010 in the G-stage", ANY, USED | U | W, { menvcfg: 8n, henvcfg: 8n }, "ggg"],
    ["the guest's MXR opens its own stage", USED | X, ANY | U, { vsstatus: MXR }, "++p"],
    ["the guest's MXR leaves the G-stage shut", ANY, USED | U | X, { vsstatus: MXR }, "+gg"],
    ["the host's MXR opens both", USED | X, USED | U | X, { mstatus: MXR }, "++p"],
    ["the guest's SUM counts", ANY | U, ANY | U, { vsstatus: SUM }, "p++"],
    ["the host's SUM does not", ANY | U, ANY | U, { mstatus: SUM }, "ppp"],
    ["Svade in the VS-stage follows henvcfg", ANY & ~D, ANY | U, { menvcfg: ADUE }, "++p"],
    ["Svade in the G-stage", ANY, (ANY | U) & ~A, {}, "ggg"],
    ["Svadu in the G-stage follows menvcfg", ANY, (ANY | U) & ~A, { menvcfg: ADUE }, "+++"],
    ...only64<Row>(
      ["Svpbmt in the VS-stage follows henvcfg", ANY | NC, ANY | U, { menvcfg: PBMTE }, "ppp"],
      ["Svpbmt in both stages", ANY | NC, ANY | U | NC, { menvcfg: PBMTE, henvcfg: PBMTE }, "+++"],
      ["Svpbmt in the G-stage follows menvcfg", ANY, ANY | U | NC, {}, "ggg"],
      ["a reserved Svnapot size in the G-stage", ANY, ANY | U | N, {}, "ggg"],
    ),
  ])("%s", (_, vs, g, csrs, verdicts) => {
    const { bench } = twoStages(scheme, FRAME, { vs, g }, csrs);
    bench.poke(FRAME + OFFSET, bench.peek(FRAME));
    ACCESS_TYPES.forEach((type, i) => {
      const inG = verdicts[i] === "g";
      const cause = verdicts[i] === "+" ? OK : FAULTS[type][inG ? "guestPage" : "page"];
      expect(bench.access("VS", type, ADDRESS + OFFSET), type).toBe(cause);
      const tval2 = inG ? (GUEST_PHYSICAL + OFFSET) >> 2n : 0n;
      if (cause !== OK) expect(bench.fault).toEqual({ cause, tval: ADDRESS + OFFSET, tval2, tinst: 0n, gva: true });
    });
  });

  test("the root of the G-stage takes two more bits of the address, and no more", () => {
    const { bench, vs, g } = twoStages(scheme, FRAME, OPEN);
    const limit = 4n * g.sizeAt(levels);
    g.map(limit - PAGE, FRAME, ANY | U);
    // An entry of Sv57 cannot hold so wide an address, nor a register of RV32.
    const through = (guestPhysical: bigint) => {
      if (xlen === 32) vs.map(ADDRESS, guestPhysical, ANY);
      else bench.write({ vsatp: 0n });
      return bench.access("VS", "load", xlen === 32 ? ADDRESS : guestPhysical);
    };
    expect([through(limit - PAGE), bench.a0]).toEqual([OK, bench.peek(FRAME)]);
    for (const wrong of [limit / 4n - PAGE, ...only64(limit + GUEST_PHYSICAL, bit(64) - PAGE)]) {
      expect([through(wrong), bench.fault.tval2]).toEqual([FAULTS.load.guestPage, wrong >> 2n]);
    }
  });

  test("a guest needs no G-stage", () => {
    const bench = setUp(xlen);
    new PageTables(bench, "vsatp", scheme).map(ADDRESS, FRAME, USED | R | U);
    expect([bench.access("VU", "load", ADDRESS), bench.a0]).toEqual([OK, bench.peek(FRAME)]);
  });

  describe.each(ACCESS_TYPES)("the walk for a %s", (type) => {
    test.each([
      ["cannot read a table that the G-stage does not map", 0n, ANY, "read"],
      ["cannot read an execute-only table, even under MXR", USED | U | X, ANY, "read"],
      ["cannot set A in a read-only table", USED | U | R, ANY & ~A, "write"],
    ] as const)("%s", (_, tableFlags, vs, failed) => {
      const { bench, g, leaves } = twoStages(scheme, FRAME, { ...OPEN, vs }, { ...SVADU, mstatus: MXR });
      g.map(leaves.vs, leaves.vs, tableFlags);
      bench.access("VS", type, ADDRESS);
      const [cause, tval2, tinst] = [FAULTS[type].guestPage, leaves.vs >> 2n, pseudoinstruction[failed]];
      expect(bench.fault).toEqual({ cause, tval: ADDRESS, tval2, tinst, gva: true });
    });

    test("needs only to read a table, and marks it accessed", () => {
      const { bench, g, leaves } = twoStages(scheme, FRAME, OPEN, SVADU);
      const table = g.map(leaves.vs, leaves.vs, V | U | R);
      expect([bench.access("VS", type, ADDRESS), bench.peek(table) & (A | D)]).toEqual([OK, A]);
    });

    test("sets A and D in both stages, and dirties the table that it wrote", () => {
      const fresh = V | R | W | X;
      const { bench, g, leaves } = twoStages(scheme, FRAME, { vs: fresh, g: fresh | U }, SVADU);
      const table = g.map(leaves.vs, leaves.vs, fresh | U);
      expect(bench.access("VS", type, ADDRESS)).toBe(OK);
      const used = type === "store" ? A | D : A;
      expect([leaves.vs, leaves.g, table].map((entry) => bench.peek(entry) & (A | D))).toEqual([used, used, A | D]);
    });

    test("takes an access fault where PMP hides a table of the G-stage", () => {
      const { bench, leaves } = twoStages(scheme, FRAME, OPEN);
      bench.write(guardPage(leaves.g & -PAGE, "")).access("VS", type, ADDRESS);
      expect(bench.fault).toEqual({ cause: FAULTS[type].access, tval: ADDRESS, tval2: 0n, tinst: 0n, gva: true });
    });
  });

  test("a hypervisor gets the fault of its own hlv in htval and htinst, with GVA but not SPV", () => {
    const { bench, g, leaves } = twoStages(scheme, FRAME, OPEN, { medeleg: -1n, hedeleg: -1n, hstatus: SPVP });
    g.map(leaves.vs, leaves.vs, 0n);
    expect([bench.run("S", "hlv.w", ADDRESS), bench.mode]).toEqual([FAULTS.load.guestPage, "S"]);
    const reported = ["stval", "htval", "htinst"].map((name) => bench.read(name));
    expect(reported).toEqual([ADDRESS, leaves.vs >> 2n, pseudoinstruction.read]);
    expect(bench.read("hstatus") & (HGVA | SPV | SPVP)).toBe(HGVA | SPVP);
  });

  test.each([GUEST_PHYSICAL, 0n])("a cache-block fault names the byte in rs1, in the guest's page %s", (target) => {
    const { bench, vs } = twoStages(scheme, FRAME, { vs: ANY, g: 0n }, { menvcfg: CBZE, henvcfg: CBZE });
    vs.map(ADDRESS, target, ANY);
    bench.run("VS", "cbo.zero", ADDRESS + 0x14n);
    expect(bench.fault).toMatchObject({ cause: 23, tval: ADDRESS + 0x14n, tval2: (target + 0x14n) >> 2n });
  });

  test("a cache-block fault in the walk names the entry", () => {
    const { bench, g, leaves } = twoStages(scheme, FRAME, OPEN, { menvcfg: CBZE, henvcfg: CBZE });
    g.map(leaves.vs, leaves.vs, 0n);
    bench.run("VS", "cbo.zero", ADDRESS + 0x14n);
    expect(bench.fault).toMatchObject({ tval: ADDRESS + 0x14n, tval2: leaves.vs >> 2n, tinst: pseudoinstruction.read });
  });

  test.each([
    ["VS", ANY, OK],
    ["VU", ANY, FAULTS.store.page],
    ["VU", ANY | U, OK],
    ["S", ANY, FAULTS.store.access],
  ] as const)("MPRV stores as %s-mode to a guest's page with %s", (mode, vs, outcome) => {
    const { bench } = twoStages(scheme, FRAME, { ...OPEN, vs }, { mstatus: MPRV | previousMode(mode) });
    expect(bench.access("M", "store", ADDRESS)).toBe(outcome);
    expect(bench.fault.gva).toBe(outcome === FAULTS.store.page);
  });

  describe("the hypervisor's loads and stores", () => {
    const { load, store } = FAULTS;
    const AS_VS = { hstatus: SPVP | HU };

    test.each([
      ["hlv.w", ANY, ANY, { hstatus: HU }, load.page],
      ["hlv.w", ANY | U, ANY, { hstatus: HU }, OK],
      ["hlv.w", ANY | U, ANY, { ...AS_VS, mstatus: SUM }, load.page],
      ["hlv.w", ANY | U, ANY, { ...AS_VS, vsstatus: SUM }, OK],
      ["hlv.w", X, ANY, AS_VS, load.page],
      ["hlv.w", X, X, { ...AS_VS, mstatus: MXR }, OK],
      ["hsv.w", R, ANY, AS_VS, store.page],
      ["hsv.w", ANY, R, AS_VS, store.guestPage],
      ["hlvx.wu", X, X, AS_VS, OK],
      ["hlvx.wu", R, X, AS_VS, load.page],
      ["hlvx.wu", X, R, AS_VS, load.guestPage],
      ["hlvx.wu", X | U, X, { ...AS_VS, vsstatus: SUM }, OK],
      ["hlvx.wu", X, X, { ...AS_VS, ...guardPage(FRAME, "rx") }, OK],
      ["hlvx.wu", X, X, { ...AS_VS, ...guardPage(FRAME, "r") }, load.access],
      ["hlvx.wu", X, X, { ...AS_VS, ...guardPage(FRAME, "x") }, load.access],
    ])("%s through %s and %s, with %o", (instruction, vs, g, csrs, outcome) => {
      for (const mode of ["M", "S", "U"] as const) {
        const { bench } = twoStages(scheme, FRAME, { vs: USED | vs, g: USED | U | g }, csrs);
        expect([bench.run(mode, instruction, ADDRESS), bench.fault.gva], mode).toEqual([outcome, outcome !== OK]);
      }
    });

    test("pay no heed to MPRV", () => {
      const { bench } = twoStages(scheme, FRAME, OPEN, { ...AS_VS, mstatus: MPRV | previousMode("VU") });
      expect(bench.run("M", "hlv.w", ADDRESS)).toBe(OK);
    });

    const BYTES = 0x88878685_84838281n;
    test.each([
      ["hlv.b", -0x7fn],
      ["hlv.bu", 0x81n],
      ["hlv.h", -0x7d7fn],
      ["hlv.hu", 0x8281n],
      ["hlvx.hu", 0x8281n],
      ["hlv.w", -0x7b7c7d7fn],
      ["hlvx.wu", 0x84838281n],
      ...only64<[string, bigint]>(["hlv.wu", 0x84838281n], ["hlv.d", BYTES]),
    ])("%s gives %s", (instruction, value) => {
      const { bench } = twoStages(scheme, FRAME, OPEN, AS_VS);
      bench.poke(FRAME + 1n, BYTES, 8);
      bench.run("S", instruction, ADDRESS + 1n);
      expect(bench.a0).toBe(BigInt.asUintN(xlen, value));
    });

    test.each(["hsv.b", "hsv.h", "hsv.w", ...only64("hsv.d")].map((name, i) => [name, 8 << i] as const))(
      "%s writes %i bits",
      (instruction, width) => {
        const { bench } = twoStages(scheme, FRAME, OPEN, AS_VS);
        bench.run("S", instruction, ADDRESS + OFFSET, BYTES);
        expect(bench.peek(FRAME + OFFSET, 16)).toBe(BigInt.asUintN(width, BYTES));
      },
    );
  });
});
