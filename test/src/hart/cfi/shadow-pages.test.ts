import { describe, expect, test } from "vitest";
import { expectAccess, expectShadowAccesses, OTHER, SHADOW_ACCESSES, VALUE, type Verdict } from "./accesses.js";
import { flagsOf, PAGE, SLOT, TEXT } from "./address-space.js";
import { DONE, inModes, type Lab } from "./lab.js";
import { type Bit, DIALECTS, GUEST_MODES, PAGED_MODES, PTE, SHADOW, SHADOW_MODES } from "./spec.js";
import * as words from "./words.js";
import { a0, a1, a2, ra } from "./words.js";

const WRITE: Verdict = [7, "shadow_write"];
const STORE_REFUSED: Verdict = [7, "shadow_access"];

describe.each(DIALECTS)("%s", (dialect) => {
  const either = <T>(draft: T, ratified: T) => (dialect === "draft" ? draft : ratified);
  const paged = (check: Parameters<typeof inModes>[2]) => inModes(dialect, PAGED_MODES, check);
  const { sspush } = words[dialect];

  const expectAccessFaults = (lab: Lab, address = SLOT) =>
    expectShadowAccesses(lab, STORE_REFUSED, [either(5, 7), "shadow_access"], address);
  const expectPageFaults = (lab: Lab, address = SLOT) => expectShadowAccesses(lab, 15, either(13, 15), address);

  describe("a shadow page", () => {
    test("takes shadow accesses", () => paged((lab) => expectShadowAccesses(lab, DONE)));

    test.each(["store", "sb", "fsw", "amo", "sc", "cbo.zero"] as const)("refuses an ordinary write: %s", (access) =>
      paged((lab) => expectAccess(lab, access, WRITE)),
    );

    test.each(["load", "lb", "flw", "lr"] as const)("allows an ordinary load, whatever MXR: %s", (access) =>
      paged((lab) => {
        expectAccess(lab, access, DONE);
        lab.set("mstatus.MXR");
        expectAccess(lab, access, DONE);
      }),
    );

    test("refuses a fetch", () => paged((lab) => expectAccess(lab, "fetch", [either(12, 1), "shadow_fetch"])));

    test.each(["cbo.clean", "cbo.flush", "cbo.inval"] as const)(
      "allows cache-block management in the draft only: %s",
      (access) => paged((lab) => expectAccess(lab, access, either<Verdict>(DONE, WRITE), SLOT + 8n)),
    );

    test("refuses a store-conditional that holds a reservation", () =>
      paged((lab) => {
        lab.hart.setX(a0, SLOT);
        expect(lab.run(words.lr(a2, a0), words.sc(a2, a1, a0))).toEqual({ cause: 7, tval: SLOT, kind: "shadow_write" });
      }));

    test("refuses an ordinary store after shadow accesses have filled the TLB", () =>
      paged((lab) => {
        expectShadowAccesses(lab, DONE);
        expectAccess(lab, "load", DONE);
        expect(lab.hart.x(a2)).toBe(lab.wrap(VALUE));
        expectAccess(lab, "store", WRITE);
      }));

    test("refuses the whole of a store that reaches in from the page below", () =>
      paged((lab, mode) => {
        const below = PAGE - 0x1000n;
        lab.tables.map("first", below, flagsOf("011") | (mode.endsWith("U") ? PTE.U : 0n));
        lab.tables.map("guest", below, flagsOf("011") | PTE.U);
        lab.hart.setX(a0, PAGE - 2n);
        lab.hart.setX(a1, -1n);
        const outcome = lab.execute(words.store(a1, a0, 4));
        lab.tables.map("first", below, 0n);
        expect([outcome, lab.peek(PAGE - 2n, 4)]).toEqual([{ cause: 7, tval: PAGE, kind: "shadow_write" }, 0n]);
      }));

    test("of a guest takes hlv and refuses hsv", () =>
      inModes(dialect, GUEST_MODES, (lab, mode) => {
        if (mode === "VS") lab.set("hstatus.SPVP");
        lab.mode = "S";
        expectAccess(lab, "hlv", DONE);
        expectAccess(lab, "hsv", WRITE);
      }));

    test("is one in user mode even while that mode's own enable is clear", () =>
      inModes(dialect, ["U", "VU"], (lab) => {
        lab.clear(...either<Bit[]>(["mstatus.UBCFIE", "vsstatus.UBCFIE"], ["senvcfg.SSE"]));
        expectAccess(lab, "load", DONE);
        expectAccess(lab, "store", WRITE);
      }));

    test.each([
      ["menvcfg", PAGED_MODES],
      ["henvcfg", GUEST_MODES],
    ] as const)("is reserved, with no fence, once disabled in: %s", (csr, modes) =>
      inModes(dialect, modes, (lab) => {
        expectAccess(lab, "load", DONE);
        lab.clear(`${csr}.${either("CFIE", "SSE")}`);
        expectAccess(lab, "load", 13);
        expectAccess(lab, "store", 15);
        expectAccess(lab, "fetch", 12);
      }),
    );

    test("of the host does not depend on henvcfg", () =>
      inModes(dialect, ["S", "U"], (lab) => {
        lab.write("henvcfg", 0n);
        expectShadowAccesses(lab, DONE);
      }));

    test("may have a memory type of Svpbmt, and be part of a Svnapot range, on RV64", () =>
      paged((lab, mode) => {
        lab.set("menvcfg.PBMTE", "henvcfg.PBMTE");
        const flags = flagsOf(SHADOW) | (mode.endsWith("U") ? PTE.U : 0n);
        // An entry of Sv32 has room for neither.
        if (lab.xlen === 64) lab.tables.map("first", PAGE, flags | PTE.NC | PTE.N, PAGE | 0x8000n);
        expectShadowAccesses(lab, DONE);
        expect(lab.peek(SLOT)).toBe(lab.wrap(OTHER));
        expectAccess(lab, "store", WRITE);
      }));
  });

  describe("a shadow access", () => {
    test.each(["011", "100", "101", "111"])("to another kind of page takes an access fault: xwr = %s", (xwr) =>
      paged((lab) => {
        lab.map(xwr);
        expectAccessFaults(lab);
      }),
    );

    test("to a read-only page takes an access fault in the draft, and a page fault when ratified", () =>
      paged((lab) => {
        lab.map("001");
        either(expectAccessFaults, expectPageFaults)(lab);
      }));

    test("to an ordinary page faults after ordinary accesses have filled the TLB", () =>
      paged((lab) => {
        lab.map("011");
        for (const access of ["load", "store"] as const) expectAccess(lab, access, DONE);
        expectAccessFaults(lab);
      }));

    test("to an unmapped page takes a page fault, which is no violation", () =>
      paged((lab) => {
        expectPageFaults(lab, PAGE - lab.step);
        expectPageFaults(lab, TEXT + 0x1000n);
        lab.map(SHADOW, { clear: PTE.V });
        expectPageFaults(lab);
      }));

    test("to a page with the reserved xwr = 110 takes a page fault", () =>
      paged((lab) => {
        lab.map("110");
        expectPageFaults(lab);
        expectAccess(lab, "load", 13);
      }));

    test("obeys U and SUM", () =>
      paged((lab, mode) => {
        lab.map(SHADOW, { user: mode.endsWith("S") });
        expectPageFaults(lab);
        lab.set(mode.startsWith("V") ? "mstatus.SUM" : "vsstatus.SUM");
        expectPageFaults(lab);
        lab.set("mstatus.SUM", "vsstatus.SUM");
        if (mode.endsWith("S")) expectShadowAccesses(lab, DONE);
        else expectPageFaults(lab);
      }));

    test("meets the page's type before U in the draft, and after it when ratified", () =>
      paged((lab, mode) => {
        const user = mode.endsWith("S");
        lab.map("011", { user });
        either(expectAccessFaults, expectPageFaults)(lab);
        lab.map(SHADOW, { user });
        expectAccess(lab, "store", either<Verdict>(WRITE, 15));
      }));

    test("needs A, and D to write, after the page's type", () =>
      paged((lab) => {
        lab.map(SHADOW, { clear: PTE.A });
        expectPageFaults(lab);
        expectAccess(lab, "store", WRITE);
        lab.map(SHADOW, { clear: PTE.D });
        expectShadowAccesses(lab, 15, DONE);
        lab.map("011", { clear: PTE.A | PTE.D });
        expectAccessFaults(lab);
      }));

    test("sets A, and D if it writes, under Svadu", () =>
      paged((lab) => {
        lab.set("menvcfg.ADUE", "henvcfg.ADUE");
        const marks = () => lab.peek(lab.tables.entry("first", PAGE)) & (PTE.A | PTE.D);
        for (const access of SHADOW_ACCESSES) {
          lab.map(SHADOW, { clear: PTE.A | PTE.D });
          expectAccess(lab, "store", WRITE);
          expect(marks()).toBe(0n);
          expectAccess(lab, access, DONE);
          expect(marks(), access).toBe(access === "pop" ? PTE.A : PTE.A | PTE.D);
        }
      }));

    test("that is misaligned faults, even once the page is in the TLB", () =>
      inModes(dialect, SHADOW_MODES[dialect], (lab) => {
        expectShadowAccesses(lab, DONE);
        for (const address of [SLOT + 1n, SLOT + lab.step / 2n, TEXT - 1n]) {
          // The ratified ssp cannot hold such an address.
          if (dialect === "ratified") expectAccess(lab, "swap", [7, "shadow_misaligned"], address);
          else expectShadowAccesses(lab, [6, "shadow_misaligned"], [4, "shadow_misaligned"], address);
        }
      }));

    test("below M-mode with translation Bare takes an access fault", () =>
      paged((lab, mode) => {
        lab.write("satp", lab.tables.atp("first"));
        lab.write("vsatp", lab.tables.atp("first"));
        lab.write(mode.startsWith("V") ? "vsatp" : "satp", 0n);
        expectAccessFaults(lab);
      }));

    test("needs W of PMP, but the draft's pop needs only R", () =>
      paged((lab) => {
        lab.cover(0, "0110");
        expectShadowAccesses(lab, DONE);
        lab.cover(0, "0101");
        expectShadowAccesses(lab, STORE_REFUSED, either<Verdict>(DONE, STORE_REFUSED));
        lab.cover(0, "0001");
        expectAccessFaults(lab);
      }));

    test("needs W of the G-stage, but the draft's pop needs only R", () =>
      inModes(dialect, GUEST_MODES, (lab) => {
        lab.mapGuest("011");
        expectShadowAccesses(lab, DONE);
        lab.mapGuest("101");
        expectShadowAccesses(lab, 23, either<Verdict>(DONE, 23));
        lab.mapGuest("100");
        expectShadowAccesses(lab, 23, either(21, 23));
        expect([lab.trap.guestPhysical, lab.trap.guestVirtual]).toEqual([SLOT, true]);
      }));

    test("finds xwr = 010 reserved in the G-stage", () =>
      inModes(dialect, GUEST_MODES, (lab) => {
        lab.mapGuest(SHADOW);
        expectShadowAccesses(lab, 23, either(21, 23));
        expectAccess(lab, "load", 21);
      }));

    test("that faults keeps the work of the instructions before it", () =>
      paged((lab) => {
        lab.ssp = PAGE + lab.step;
        lab.hart.setX(ra, VALUE);
        const code = [sspush(ra), sspush(ra)];
        expect(lab.run(...code)).toEqual({ cause: 15, tval: PAGE - lab.step });
        expect([lab.hart.pc, lab.ssp, lab.peek(PAGE)]).toEqual([lab.place(code) + 4n, PAGE, lab.wrap(VALUE)]);
      }));
  });
});
