import { describe, expect, test } from "vitest";
import { type Bench, FRAME, guardPage, OK, PAGE, page } from "../bench.js";
import { A, ACCESS_TYPES, ADUE, bit, D, FAULTS, G, IO, type Mode, MPRV, MXR, N, NC, PBMTE } from "../manual.js";
import { previousMode, R, SCHEME_NAMES, SCHEMES, SUM, U, V, W, X } from "../manual.js";
import { ADDRESS, ANY, paged, pteFor, USED } from "./page-tables.js";

const PAGE_FAULTS = ACCESS_TYPES.map((type) => FAULTS[type].page);
const ACCESS_FAULTS = ACCESS_TYPES.map((type) => FAULTS[type].access);
const ALLOWED = [OK, OK, OK];
const MARK = 0x1234n;

/** Fetches, loads and stores. A fault must name the address. */
function tryAll(bench: Bench, mode: Mode = "S", address = ADDRESS) {
  return ACCESS_TYPES.map((type) => {
    const outcome = bench.access(mode, type, address);
    if (outcome !== OK) expect(bench.fault).toMatchObject({ tval: address, tval2: 0n, tinst: 0n, gva: false });
    return outcome;
  });
}

function expectMapping(bench: Bench, address: bigint, target: bigint) {
  expect(bench.run("S", "sw", address, MARK)).toBe(OK);
  expect(bench.peek(target, 4)).toBe(MARK);
}

describe.each(SCHEME_NAMES)("%s", (scheme) => {
  const { xlen, levels } = SCHEMES[scheme];
  const everyLevel = Array.from({ length: levels }, (_, level) => level);

  test.each(everyLevel)("a leaf at level %i maps its whole size, in the upper half of the addresses too", (level) => {
    const { bench, tables } = paged(scheme);
    const size = tables.sizeAt(level);
    const [address, target] = [bit(xlen) - size, FRAME + 0xab0n];
    tables.map(address, target & -size, ANY, level);
    expectMapping(bench, address + (target % size), target);
  });

  test.each(everyLevel.slice(1))("a leaf at level %i must be aligned", (level) => {
    const { bench, tables } = paged(scheme);
    const size = tables.sizeAt(level);
    for (const excess of [PAGE, size / 2n]) {
      tables.map(bit(xlen) - size, (FRAME & -size) + excess, ANY, level);
      expect(tryAll(bench, "S", bit(xlen) - size)).toEqual(PAGE_FAULTS);
    }
  });

  test.each([
    // The flags, the mode, mstatus, and which of fetch, load and store may go on.
    ["R", R, "S", 0n, "-r-"],
    ["RW", R | W, "S", 0n, "-rw"],
    ["X", X, "S", 0n, "x--"],
    ["X under MXR", X, "S", MXR, "xr-"],
    ["RX", R | X, "S", 0n, "xr-"],
    ["RWX, global, with the software bits", R | W | X | G | 0x300n, "S", 0n, "xrw"],
    ["W, which is reserved", W, "S", MXR, "---"],
    ["WX, which is reserved", W | X, "S", MXR, "---"],
    ["a pointer at the last level", 0n, "S", 0n, "---"],
    ["a supervisor's page for a user", R | W | X, "U", SUM, "---"],
    ["a user's page", R | W | X | U, "U", 0n, "xrw"],
    ["a user's X under MXR", X | U, "U", MXR, "xr-"],
    ["a user's page for a supervisor", R | W | X | U, "S", 0n, "---"],
    ["a user's page under SUM", R | W | X | U, "S", SUM, "-rw"],
  ] as const)("%s", (_, flags, mode, mstatus, allowed) => {
    const { bench, tables } = paged(scheme, { mstatus });
    tables.map(ADDRESS, FRAME, flags ? USED | flags : V);
    expect(tryAll(bench, mode)).toEqual(PAGE_FAULTS.map((cause, i) => (allowed[i] === "-" ? cause : OK)));
  });

  test.each([
    ["V clear in the leaf", 0, V],
    ["V clear in a pointer", 1, V],
    ["A in a pointer", 1, A],
    ["D in a pointer", 1, D],
    ["U in a pointer", 1, U],
  ])("%s is a page fault", (_, level, flipped) => {
    const { bench, tables } = paged(scheme);
    tables.map(ADDRESS, FRAME, ANY);
    const entry = tables.entry(ADDRESS, level);
    bench.poke(entry, bench.peek(entry) ^ flipped);
    expect(tryAll(bench)).toEqual(PAGE_FAULTS);
  });

  test.each([
    [0n, PAGE_FAULTS],
    [D, PAGE_FAULTS],
    [A, [OK, OK, FAULTS.store.page]],
  ])("Svade faults, and leaves A and D at %s", (flags, outcomes) => {
    const { bench, tables } = paged(scheme);
    const entry = tables.map(ADDRESS, FRAME, V | R | W | X | flags);
    expect(tryAll(bench)).toEqual(outcomes);
    expect(bench.peek(entry) & (A | D)).toBe(flags);
  });

  describe("Svadu", () => {
    test.each([
      ["lw", A],
      ["lr.w", A],
      ["cbo.flush", A],
      ["prefetch.w", 0n],
      ["sw", A | D],
      ["amoor.w", A | D],
      ["cbo.zero", A | D],
    ])("%s sets %s", (instruction, flags) => {
      const { bench, tables } = paged(scheme, { menvcfg: ADUE | 0xf0n });
      const entry = tables.map(ADDRESS, FRAME, V | R | W);
      expect(bench.run("S", instruction, ADDRESS)).toBe(OK);
      expect(bench.peek(entry)).toBe(pteFor(FRAME, V | R | W | flags));
    });

    test("a fetch and a load set A, and a store after them sets D", () => {
      const { bench, tables } = paged(scheme, { menvcfg: ADUE });
      const entry = tables.map(ADDRESS, FRAME, V | R | W | X);
      const after = ACCESS_TYPES.map((type) => [bench.access("S", type, ADDRESS), bench.peek(entry) & (A | D)]);
      expect(after).toEqual([A, A, A | D].map((flags) => [OK, flags]));
    });

    test("a store that is refused sets nothing", () => {
      const { bench, tables } = paged(scheme, { menvcfg: ADUE });
      const entry = tables.map(ADDRESS, FRAME, V | R);
      expect(bench.access("S", "store", ADDRESS)).toBe(FAULTS.store.page);
      expect(bench.peek(entry) & (A | D)).toBe(0n);
    });

    test("an update needs PMP's leave to write the table", () => {
      const { bench, tables } = paged(scheme, { menvcfg: ADUE });
      const entry = tables.map(ADDRESS, FRAME, ANY & ~D);
      bench.write(guardPage(entry & -PAGE, "r"));
      expect(tryAll(bench)).toEqual([OK, OK, FAULTS.store.access]);
    });
  });

  describe("an access fault has the type of the access, and its virtual address, when", () => {
    test("PMP hides a table", () => {
      const { bench, tables } = paged(scheme);
      bench.write(guardPage(tables.map(ADDRESS, FRAME, ANY) & -PAGE, "x"));
      expect(tryAll(bench)).toEqual(ACCESS_FAULTS);
    });

    test("PMP hides the page", () => {
      const { bench, tables } = paged(scheme, guardPage(FRAME, ""));
      tables.map(ADDRESS, FRAME, ANY);
      expect(tryAll(bench)).toEqual(ACCESS_FAULTS);
    });

    test.each([
      ["a table", 1, V],
      ["the page", 0, ANY],
    ])("%s is outside RAM, by a bit above the 32nd", (_, level, flags) => {
      const { bench, tables } = paged(scheme);
      tables.map(ADDRESS, FRAME + bit(33), flags, level);
      expect(tryAll(bench)).toEqual(ACCESS_FAULTS);
    });
  });

  describe("MPRV", () => {
    test.each([
      ["S", R, 0n, OK],
      ["S", R | U, 0n, FAULTS.load.page],
      ["S", R | U, SUM, OK],
      ["S", X, MXR, OK],
      ["U", R, 0n, FAULTS.load.page],
      ["U", R | U, 0n, OK],
      ["M", R, 0n, FAULTS.load.access],
    ] as const)("loads as %s-mode from a page with %s, under %s", (mode, flags, status, outcome) => {
      const { bench, tables } = paged(scheme, { mstatus: MPRV | previousMode(mode) | status });
      tables.map(ADDRESS, FRAME, USED | flags);
      expect(bench.access("M", "load", ADDRESS)).toBe(outcome);
    });

    test("does not translate fetches", () => {
      const { bench, tables } = paged(scheme, { mstatus: MPRV | previousMode("S") });
      tables.map(ADDRESS, FRAME, ANY);
      expect(bench.access("M", "fetch", ADDRESS)).toBe(FAULTS.fetch.access);
    });
  });
});

describe.each(["Sv39", "Sv48", "Sv57"] as const)("%s", (scheme) => {
  test("the upper bits of an address must all match the highest that is translated", () => {
    const { bench, tables } = paged(scheme);
    const sign = tables.sizeAt(SCHEMES[scheme].levels) / 2n;
    for (const address of [ADDRESS, ADDRESS + sign]) tables.map(address, FRAME, ANY);
    expect(tryAll(bench, "S", ADDRESS + bit(64) - sign)).toEqual(ALLOWED);
    for (const wrong of [sign, sign * 2n, bit(63), bit(64) - sign * 2n]) {
      expect(tryAll(bench, "S", ADDRESS + wrong)).toEqual(PAGE_FAULTS);
    }
  });

  test.each([
    ["NC", NC, 0, PBMTE, ALLOWED],
    ["IO", IO, 0, PBMTE, ALLOWED],
    ["NC without PBMTE", NC, 0, 0n, PAGE_FAULTS],
    ["the reserved memory type", NC | IO, 0, PBMTE, PAGE_FAULTS],
    ["a memory type in a pointer", NC, 1, PBMTE, PAGE_FAULTS],
    ["N in a pointer", N, 1, 0n, PAGE_FAULTS],
    ["bit 54", bit(54), 0, PBMTE, PAGE_FAULTS],
    ["bit 60 in a pointer", bit(60), 1, PBMTE, PAGE_FAULTS],
  ])("an entry with %s", (_, bits, level, menvcfg, outcomes) => {
    const { bench, tables } = paged(scheme, { menvcfg });
    tables.map(ADDRESS, FRAME, ANY);
    const entry = tables.entry(ADDRESS, level);
    bench.poke(entry, bench.peek(entry) | bits);
    expect(tryAll(bench)).toEqual(outcomes);
  });

  test.each([0n, 5n, 15n])("Svnapot takes page %s of 64 KiB from the address", (index) => {
    const { bench, tables } = paged(scheme);
    tables.map(ADDRESS + index * PAGE, FRAME + 8n * PAGE, ANY | N);
    expectMapping(bench, ADDRESS + index * PAGE + 8n, FRAME + index * PAGE + 8n);
  });

  test.each([
    [0, FRAME],
    [0, FRAME + 4n * PAGE],
    [0, FRAME + 9n * PAGE],
    [1, page(0)],
    [1, page(8)],
  ])("Svnapot at level %i with the target %s is reserved", (level, target) => {
    const { bench, tables } = paged(scheme);
    tables.map(ADDRESS, target, ANY | N, level);
    expect(tryAll(bench)).toEqual(PAGE_FAULTS);
  });
});
