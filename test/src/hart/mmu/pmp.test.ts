import { describe, expect, test } from "vitest";
import { type Access, expectAccess } from "../cfi/accesses.js";
import { CODE, CODE_SIZE, PAGE, SLOT, TEXT } from "../cfi/address-space.js";
import { DONE, inModes, type Lab } from "../cfi/lab.js";
import { CSR, lrwx, type Mode, MODES, napot, PAGED_MODES, PMP } from "../cfi/spec.js";
import { a0, a1, csrr, csrw, store, zero } from "../cfi/words.js";

const { OFF, TOR, NA4, NAPOT, L } = PMP;

/** Pages allow everything, so that PMP alone decides. */
const withOpenPages = (modes: readonly Mode[], check: (lab: Lab, mode: Mode) => void) =>
  inModes("ratified", modes, (lab, mode) => {
    lab.map("111");
    check(lab, mode);
  });

/** Each access, what it needs, and its fault. */
const NEEDS: [Access, string, number][] = [
  ["load", "R", 5],
  ["lr", "R", 5],
  ["store", "W", 7],
  ["sc", "W", 7],
  ["amo", "W", 7],
  ["cbo.zero", "W", 7],
  ["cbo.flush", "R", 7],
  ["fetch", "X", 1],
];

function expectGranted(lab: Lab, granted: string) {
  for (const [access, needs, cause] of NEEDS) expectAccess(lab, access, granted.includes(needs) ? DONE : cause);
}

describe("permissions", () => {
  const ROWS = [
    ["000", ""],
    ["001", "X"],
    ["100", "R"],
    ["101", "RX"],
    ["110", "RW"],
    ["111", "RWX"],
  ];

  test.each(ROWS)("an unlocked entry binds every mode but M: RWX = %s", (rwx, granted) =>
    withOpenPages(MODES, (lab, mode) => {
      lab.cover(0, `0${rwx}`);
      expectGranted(lab, mode === "M" ? "RWX" : granted);
    }),
  );

  test.each(ROWS)("a locked entry binds M-mode too: RWX = %s", (rwx, granted) =>
    withOpenPages(["M", "U"], (lab) => {
      lab.cover(0, `1${rwx}`);
      expectGranted(lab, granted);
    }),
  );

  test("where no entry matches, only M-mode may go", () =>
    withOpenPages(MODES, (lab, mode) => {
      lab.protect(63, TOR | lrwx("0111"), PAGE >> 2n);
      expectGranted(lab, mode === "M" ? "RWX" : "");
    }));

  test("MPRV changes the mode of loads and stores, but not of fetches", () =>
    withOpenPages(PAGED_MODES, (lab, mode) => {
      lab.cover(0, "0000");
      lab.modifyPrivilege(mode);
      expectGranted(lab, "X");
    }));

  test("a page-table walk needs R as S-mode, and faults as the access that it serves", () =>
    withOpenPages(PAGED_MODES, (lab, mode) => {
      const table = napot(lab.tables.entry("first", PAGE) & -0x1000n, 0x1000n);
      lab.protect(0, NAPOT | lrwx("0100"), table);
      expectGranted(lab, "RWX");
      lab.protect(0, NAPOT | lrwx("0001"));
      expectGranted(lab, "");
      lab.modifyPrivilege(mode);
      expectGranted(lab, "X");
    }));

  test("a change of an entry acts on pages that are in the TLB", () =>
    withOpenPages(["S"], (lab) => {
      lab.protect(0, NAPOT, 0n);
      expectGranted(lab, "RWX");
      lab.write(CSR.pmpaddr0, napot(PAGE, 0x2000n));
      expectGranted(lab, "");
      lab.protect(0, OFF);
      expectGranted(lab, "RWX");
      lab.protect(0, NAPOT);
      expectGranted(lab, "");
    }));

  test("a lock acts from the next instruction on", () =>
    withOpenPages(["M"], (lab) => {
      const access = store(zero, a0, 4);
      lab.write(CSR.pmpaddr0, SLOT >> 2n);
      lab.hart.setX(a0, SLOT);
      lab.hart.setX(a1, BigInt(L | NA4));
      const code = [access, csrw(CSR.pmpcfg0, a1), access];
      expect([lab.run(...code), lab.hart.pc]).toEqual([{ cause: 7, tval: SLOT }, lab.place(code) + 8n]);
    }));
});

describe("matching", () => {
  test.each<[string, number, bigint, bigint]>([
    ["NA4", NA4, SLOT >> 2n, 4n],
    ["NA4, at an address that ends in ones", NA4, (SLOT + 12n) >> 2n, 4n],
    ["NAPOT of 8 bytes", NAPOT, SLOT >> 2n, 8n],
    ["NAPOT of 16 bytes", NAPOT, (SLOT >> 2n) | 0b1n, 16n],
    ["NAPOT of 64 bytes", NAPOT, (SLOT >> 2n) | 0b111n, 64n],
    ["TOR", TOR, (SLOT + 20n) >> 2n, 20n],
  ])("an entry covers its bytes and no others: %s", (_, matching, address, length) =>
    withOpenPages(["S"], (lab) => {
      const start = matching === NA4 ? address << 2n : SLOT;
      lab.protect(0, OFF, SLOT >> 2n);
      lab.protect(1, matching, address);
      for (const outside of [start - 1n, start + length]) expectAccess(lab, "lb", DONE, outside);
      for (const inside of [start, start + length - 1n]) expectAccess(lab, "lb", 5, inside);
    }),
  );

  test("TOR in entry 0 starts at zero", () =>
    withOpenPages(["M"], (lab) => {
      lab.protect(0, TOR | lrwx("1101"), SLOT >> 2n);
      expect(lab.hart.pmp.match(0n, 1)?.index).toBe(0);
      expectAccess(lab, "sb", 7, SLOT - 1n);
      expectAccess(lab, "sb", DONE, SLOT);
    }));

  test.each([0n, 4n])("TOR matches nothing when its bottom is %i bytes above its top", (excess) =>
    withOpenPages(["S"], (lab) => {
      lab.protect(0, OFF, (SLOT + excess) >> 2n);
      lab.protect(1, TOR, SLOT >> 2n);
      expectAccess(lab, "load", DONE, SLOT - 2n);
      expectAccess(lab, "load", DONE);
    }),
  );

  test("the lowest-numbered entry that matches decides", () =>
    withOpenPages(["U"], (lab) => {
      lab.cover(9, "0000");
      lab.cover(8, "0100");
      lab.cover(10, "0111");
      expectGranted(lab, "R");
    }));

  test("an entry that matches only part of an access fails it, whatever it grants", () =>
    withOpenPages(["M", "S"], (lab) => {
      lab.protect(0, NA4 | lrwx("0111"), SLOT >> 2n);
      expectAccess(lab, "flw", DONE);
      for (const address of [SLOT - 2n, SLOT + 2n]) {
        expectAccess(lab, "flw", 5, address);
        expectAccess(lab, "fsw", 7, address);
      }
    }));

  test.each([
    ["start", PAGE],
    ["middle", SLOT],
    ["end", TEXT - 4n],
  ])("a small entry at a page's %s holds after the rest of the page has been used", (_, address) =>
    withOpenPages(["S"], (lab) => {
      lab.protect(0, NA4, address >> 2n);
      for (const access of ["lb", "sb"] as const) expectAccess(lab, access, DONE, SLOT + 4n);
      expectAccess(lab, "lb", 5, address);
      expectAccess(lab, "sb", 7, address);
    }),
  );

  test("a small entry holds against fetches from a page that has run", () =>
    withOpenPages(["S"], (lab) => {
      lab.protect(0, NA4, (TEXT + 4n) >> 2n);
      expectAccess(lab, "fetch", DONE);
      expectAccess(lab, "fetch", 1, TEXT + 4n);
    }));

  test("code that has been compiled obeys a new entry", () =>
    withOpenPages(["S"], (lab) => {
      expect(lab.run()).toBe(DONE);
      lab.protect(0, NAPOT | lrwx("0110"), napot(CODE.S, CODE_SIZE));
      expect(lab.run()).toEqual({ cause: 1, tval: lab.place([]) });
    }));
});

describe("registers", () => {
  const inMachineMode = (check: (lab: Lab) => void) => inModes("ratified", ["M"], check);

  test("there are 64 entries, with 34 or 56 bits of address", () =>
    inMachineMode((lab) => {
      for (let entry = 0; entry < 64; entry++) lab.protect(entry, (entry & 0x1c) | PMP.R, -1n - BigInt(entry));
      for (let entry = 0; entry < 64; entry++) {
        const address = BigInt.asUintN(lab.xlen === 32 ? 32 : 54, -1n - BigInt(entry));
        expect([lab.config(entry), lab.read(CSR.pmpaddr0 + entry)]).toEqual([(entry & 0x1c) | PMP.R, address]);
      }
    }));

  test("an odd pmpcfg is illegal on RV64", () =>
    inMachineMode((lab) => {
      for (const read of [csrr(a0, CSR.pmpcfg0 + 1), csrr(a0, CSR.pmpcfg0 + 15)]) {
        expect(lab.execute(read)).toEqual(lab.xlen === 64 ? { cause: 2, tval: BigInt(read) } : DONE);
      }
    }));

  test("they are illegal below M-mode", () =>
    inModes("ratified", PAGED_MODES, (lab) => {
      for (const read of [CSR.pmpcfg0, CSR.pmpaddr0, CSR.mseccfg].map((csr) => csrr(a0, csr))) {
        expect(lab.execute(read)).toEqual({ cause: 2, tval: BigInt(read) });
      }
    }));

  test("bits 6:5 read as zero, and W never stands without R", () =>
    inMachineMode((lab) => {
      lab.protect(0, 0x7f);
      expect(lab.config(0)).toBe(0x1f);
      for (const row of ["0010", "0011"]) {
        lab.protect(0, lrwx(row));
        expect(lab.config(0) & (PMP.R | PMP.W)).not.toBe(PMP.W);
      }
    }));

  test.each([
    ["OFF", OFF, false],
    ["NAPOT", NAPOT, false],
    ["TOR", TOR, true],
  ])("a locked entry ignores writes, and TOR locks the address before it: %s", (_, matching, locksBottom) =>
    inMachineMode((lab) => {
      lab.protect(1, L | matching, 0x100n);
      for (const entry of [0, 1, 2]) lab.protect(entry, PMP.R, 0x200n);
      expect([0, 1, 2].map((entry) => [lab.config(entry), lab.read(CSR.pmpaddr0 + entry)])).toEqual([
        [PMP.R, locksBottom ? 0n : 0x200n],
        [L | matching, 0x100n],
        [PMP.R, 0x200n],
      ]);
    }),
  );

  test("reset turns every entry off, unlocks it, and clears mseccfg", () =>
    inMachineMode((lab) => {
      lab.set("mseccfg.RLB", "mseccfg.MMWP");
      lab.lockDown();
      lab.machine.reset();
      expect([lab.config(62), lab.config(63), lab.read("mseccfg")]).toEqual([0, 0, 0n]);
      expectGranted(lab, "RWX");
    }));
});
