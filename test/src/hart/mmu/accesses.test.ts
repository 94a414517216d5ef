import { describe, expect, test } from "vitest";
import { CLINT, FRAME, guardPage, OK, PAGE, setUp } from "../bench.js";
import { A, ADUE, bit, CBCFE, CBIE, CBZE, D, FAULTS, MXR, R, SCHEMES, U, V, W, X } from "../manual.js";
import { ADDRESS, ANY, GUEST_PHYSICAL, paged, twoStages, USED } from "./page-tables.js";

const BOUNDARY = ADDRESS + PAGE;
const FAR_FRAME = FRAME + 5n * PAGE;
const CACHE_BLOCKS = { menvcfg: CBIE | CBCFE | CBZE };
const { fetch, load, store } = FAULTS;

describe.each(["Sv32", "Sv39"] as const)("%s", (scheme) => {
  const { xlen } = SCHEMES[scheme];

  describe("across a page boundary", () => {
    function straddling(first: bigint, second: bigint, csrs = {}) {
      const { bench, tables } = paged(scheme, csrs);
      const entries = [tables.map(ADDRESS, FRAME, first), tables.map(BOUNDARY, FAR_FRAME, second)];
      return { bench, entries };
    }

    test("a store and a load reach both frames, and mark both", () => {
      const { bench, entries } = straddling(V | R | W, V | R | W, { menvcfg: ADUE });
      bench.run("S", "sw", BOUNDARY - 1n, 0x44332211n);
      expect([bench.peek(FRAME + PAGE - 1n, 4), bench.peek(FAR_FRAME, 4)]).toEqual([0x11n, 0x443322n]);
      expect(entries.map((entry) => bench.peek(entry) & (A | D))).toEqual([A | D, A | D]);
      bench.run("S", "lw", BOUNDARY - 1n);
      expect(bench.a0).toBe(0x44332211n);
    });

    test.each([
      ["first", 0n, ANY, BOUNDARY - 2n],
      ["second", ANY, 0n, BOUNDARY],
      ["first of two", 0n, 0n, BOUNDARY - 2n],
    ])("tval names the part in the %s page that faults", (_, first, second, tval) => {
      for (const type of ["fetch", "load", "store"] as const) {
        const { bench } = straddling(first, second);
        bench.poke(FRAME + PAGE - 2n, 0x0013n, 2);
        bench.access("S", type, BOUNDARY - 2n);
        expect(bench.fault).toMatchObject({ cause: FAULTS[type].page, tval });
      }
    });

    test("a store that faults in its second page changes nothing in its first", () => {
      const { bench, entries } = straddling(V | R | W, USED | R, { menvcfg: ADUE });
      expect(bench.run("S", "sw", BOUNDARY - 2n, -1n)).toBe(store.page);
      expect([bench.peek(FRAME + PAGE - 2n, 2), bench.peek(entries[0]) & D]).toEqual([0n, 0n]);
    });

    test("an instruction runs from both frames, and its fault leaves epc at its start", () => {
      const { bench } = straddling(ANY, ANY);
      const word = BigInt(bench.encode("addi 42"));
      bench.poke(FRAME + PAGE - 2n, word, 2);
      bench.poke(FAR_FRAME, word >> 16n, 2);
      bench.hart.setX(11, 0n);
      expect([bench.access("S", "fetch", BOUNDARY - 2n), bench.a0]).toEqual([OK, 42n]);
      bench.write(guardPage(FAR_FRAME, "rw")).access("S", "fetch", BOUNDARY - 2n);
      expect(bench.fault).toMatchObject({ cause: fetch.access, tval: BOUNDARY });
      expect(bench.read("mepc")).toBe(BOUNDARY - 2n);
    });

    test("a compressed instruction at the end of a page needs no next page", () => {
      const { bench } = straddling(ANY, 0n);
      bench.poke(FRAME + PAGE - 2n, 0x0001n, 2);
      expect(bench.access("S", "fetch", BOUNDARY - 2n)).toBe(OK);
    });

    test("an access wraps round from the last address to the first", () => {
      const { bench, tables } = paged(scheme);
      tables.map(bit(xlen) - PAGE, FAR_FRAME, ANY);
      bench.access("S", "load", bit(xlen) - 1n);
      expect(bench.fault).toMatchObject({ cause: load.page, tval: 0n });
      tables.map(0n, FRAME, ANY);
      expect([bench.access("S", "load", bit(xlen) - 1n), bench.a0]).toEqual([OK, bench.peek(FRAME) << 8n]);
    });

    test("an access must stay in RAM", () => {
      const { bench, tables } = paged(scheme);
      tables.map(ADDRESS, FRAME, ANY);
      tables.map(BOUNDARY, CLINT, ANY);
      expect(bench.run("S", "sw", BOUNDARY - 2n, -1n)).toBe(store.access);
      expect([bench.fault.tval, bench.peek(FRAME + PAGE - 2n, 2), bench.read("mip")]).toEqual([BOUNDARY, 0n, 0n]);
    });

    test("a guest-page fault gives the guest physical address of the part that faults", () => {
      const { bench, vs } = twoStages(scheme, FRAME, { vs: ANY, g: ANY | U });
      vs.map(BOUNDARY, GUEST_PHYSICAL + 7n * PAGE, ANY);
      bench.access("VS", "load", BOUNDARY - 1n);
      const tval2 = (GUEST_PHYSICAL + 7n * PAGE) >> 2n;
      expect(bench.fault).toEqual({ cause: load.guestPage, tval: BOUNDARY, tval2, tinst: 0n, gva: true });
    });
  });

  test.each([
    ["lr.w", 4],
    ["sc.w", 6],
    ["amoadd.w", 6],
  ])("a misaligned %s takes cause %i, before any other fault", (instruction, cause) => {
    for (const mode of ["S", "VS"] as const) {
      const { bench } = paged(scheme);
      bench.run(mode, instruction, ADDRESS + 2n);
      expect(bench.fault).toMatchObject({ cause, tval: ADDRESS + 2n, gva: mode === "VS" });
    }
  });

  test.each([
    ["lr.w", USED | R, 0n, OK],
    ["lr.w", 0n, 0n, load.page],
    ["sc.w", USED | R, 0n, store.page],
    ["amoswap.w", USED | R, 0n, store.page],
    ["amoswap.w", 0n, 0n, store.page],
    ["cbo.clean", V | A | R, 0n, OK],
    ["cbo.inval", USED | X, 0n, store.page],
    ["cbo.flush", USED | X, MXR, OK],
    ["cbo.flush", V | R, 0n, store.page],
    ["cbo.zero", USED | R, 0n, store.page],
    ["cbo.zero", V | A | R | W, 0n, store.page],
    ["prefetch.r", 0n, 0n, OK],
  ])("%s on a page with %s, under %s", (instruction, flags, mstatus, outcome) => {
    const { bench, tables } = paged(scheme, { ...CACHE_BLOCKS, mstatus });
    tables.map(ADDRESS, FRAME, flags);
    expect(bench.run("S", instruction, ADDRESS + 4n)).toBe(outcome);
    expect(bench.fault.tval).toBe(outcome === OK ? 0n : ADDRESS + 4n);
  });

  test.each([
    ["cbo.clean", "r", OK],
    ["cbo.clean", "", store.access],
    ["cbo.zero", "r", store.access],
    ["amoor.w", "r", store.access],
    ["amoor.w", "", store.access],
    ["sc.w", "r", store.access],
  ] as const)('%s where PMP gives "%s"', (instruction, permissions, outcome) => {
    const bench = setUp(xlen, { ...CACHE_BLOCKS, ...guardPage(FRAME, permissions) });
    expect(bench.run("S", instruction, FRAME)).toBe(outcome);
  });

  test.each([
    ["lw", OK],
    ["amoor.w", OK],
    ["lr.w", OK],
    ["cbo.flush", OK],
    ["cbo.zero", store.access],
    ["hlvx.wu", load.access],
  ])("%s at a device", (instruction, outcome) => {
    expect(setUp(xlen).run("M", instruction, CLINT)).toBe(outcome);
  });

  test("a device holds neither code nor page tables", () => {
    const { bench, tables } = paged(scheme);
    tables.map(ADDRESS, CLINT, V, 1);
    expect([bench.access("M", "fetch", CLINT), bench.access("S", "load", ADDRESS)]).toEqual([
      fetch.access,
      load.access,
    ]);
  });

  test("cbo.zero clears the 64 bytes around its address", () => {
    const bench = setUp(xlen);
    bench.poke(FRAME, -1n, 192);
    bench.run("M", "cbo.zero", FRAME + 100n);
    expect([63n, 64n, 127n, 128n].map((at) => bench.peek(FRAME + at, 1))).toEqual([0xffn, 0n, 0n, 0xffn]);
  });
});
