/** A translation that has been used must not outlive anything that it rests on, even with no fence. */
import { describe, expect, test } from "vitest";
import { type Bench, FRAME, guardPage, OK, PAGE } from "../bench.js";
import { A, ACCESS_TYPES, type AccessType, ADUE, D, FAULTS, type Mode, MXR, NC, PBMTE } from "../manual.js";
import { R, SPVP, SUM, U, X } from "../manual.js";
import { ADDRESS, ANY, paged, pteFor, twoStages, USED } from "./page-tables.js";

const OTHER_FRAME = FRAME + PAGE;
const OPEN = { vs: ANY, g: ANY | U };

/** The second access takes the fast path. */
function warm(bench: Bench, mode: Mode, type: AccessType) {
  expect([bench.access(mode, type, ADDRESS), bench.access(mode, type, ADDRESS)]).toEqual([OK, OK]);
}

describe.each(["Sv32", "Sv48"] as const)("%s", (scheme) => {
  describe.each(ACCESS_TYPES)("a %s notices", (type) => {
    test.each([0, 1])("a store by the hart to its entry at level %i", (level) => {
      const { bench, tables } = paged(scheme);
      tables.map(ADDRESS, FRAME, ANY);
      const entry = tables.entry(ADDRESS, level);
      // The table is in the store TLB before any walk has used it.
      bench.run("M", "sw", entry, bench.peek(entry));
      warm(bench, "S", type);
      bench.run("M", "sw", entry, 0n);
      expect(bench.access("S", type, ADDRESS)).toBe(FAULTS[type].page);
    });

    test.each([
      ["vs", "page"],
      ["g", "guestPage"],
    ] as const)("a debugger's write to its %s entry", (stage, fault) => {
      const { bench, leaves } = twoStages(scheme, FRAME, OPEN);
      warm(bench, "VS", type);
      bench.poke(leaves[stage], 0n);
      expect(bench.access("VS", type, ADDRESS)).toBe(FAULTS[type][fault]);
    });

    test("that the G-stage has taken away a table", () => {
      const { bench, g, leaves } = twoStages(scheme, FRAME, OPEN);
      warm(bench, "VS", type);
      g.map(leaves.vs, leaves.vs, 0n);
      expect(bench.access("VS", type, ADDRESS)).toBe(FAULTS[type].guestPage);
    });

    test.each([
      ["vsatp", "guestPage"],
      ["hgatp", "access"],
    ] as const)("a write to %s", (atp, fault) => {
      const { bench } = twoStages(scheme, FRAME, OPEN);
      warm(bench, "VS", type);
      expect(bench.write({ [atp]: 0n }).access("VS", type, ADDRESS)).toBe(FAULTS[type][fault]);
    });

    test.each([
      ["satp", { satp: 0n }],
      ["PMP", guardPage(FRAME, "")],
    ])("a write to %s", (_, csrs) => {
      const { bench, tables } = paged(scheme);
      tables.map(ADDRESS, FRAME, ANY);
      warm(bench, "S", type);
      expect(bench.write(csrs).access("S", type, ADDRESS)).toBe(FAULTS[type].access);
    });

    test("that A has been cleared, and sets it again", () => {
      const { bench, tables } = paged(scheme, { menvcfg: ADUE });
      const entry = tables.map(ADDRESS, FRAME, ANY);
      warm(bench, "S", type);
      tables.map(ADDRESS, FRAME, ANY & ~(A | D));
      bench.access("S", type, ADDRESS);
      expect(bench.peek(entry) & (A | D)).toBe(type === "store" ? A | D : A);
    });
  });

  test("a load follows its page to another frame", () => {
    const { bench, tables } = paged(scheme);
    const entry = tables.map(ADDRESS, FRAME, ANY);
    bench.poke(OTHER_FRAME, 77n);
    warm(bench, "S", "load");
    bench.run("M", "amoswap.w", entry, pteFor(OTHER_FRAME, ANY));
    expect([bench.access("S", "load", ADDRESS), bench.a0]).toEqual([OK, 77n]);
  });

  describe.each([
    ["SUM", SUM, USED | R | U],
    ["MXR", MXR, USED | X],
  ])("%s takes effect at once", (_, field, flags) => {
    const toggled = (bench: Bench, csr: string, load: () => unknown) =>
      [field, field, 0n, field, 0n].map((value) => bench.write({ [csr]: value }) && load());
    const EXPECTED = [OK, OK, FAULTS.load.page, OK, FAULTS.load.page];

    test("in sstatus", () => {
      const { bench, tables } = paged(scheme);
      tables.map(ADDRESS, FRAME, flags);
      expect(toggled(bench, "sstatus", () => bench.access("S", "load", ADDRESS))).toEqual(EXPECTED);
    });

    test("in vsstatus, for the guest and for hlv", () => {
      const { bench } = twoStages(scheme, FRAME, { ...OPEN, vs: flags }, { hstatus: SPVP });
      expect(toggled(bench, "vsstatus", () => bench.access("VS", "load", ADDRESS))).toEqual(EXPECTED);
      expect(toggled(bench, "vsstatus", () => bench.run("S", "hlv.w", ADDRESS))).toEqual(EXPECTED);
    });
  });

  test("hlvx does not make a page readable", () => {
    const { bench } = twoStages(scheme, FRAME, { ...OPEN, vs: USED | X }, { hstatus: SPVP });
    expect(bench.run("S", "hlvx.wu", ADDRESS)).toBe(OK);
    expect(bench.access("VS", "load", ADDRESS)).toBe(FAULTS.load.page);
  });
});

test.each(["menvcfg", "henvcfg"])("PBMTE in %s takes effect at once", (csr) => {
  const { bench } = twoStages("Sv39", FRAME, { ...OPEN, vs: ANY | NC }, { menvcfg: PBMTE, henvcfg: PBMTE });
  warm(bench, "VS", "load");
  expect(bench.write({ [csr]: 0n }).access("VS", "load", ADDRESS)).toBe(FAULTS.load.page);
});
