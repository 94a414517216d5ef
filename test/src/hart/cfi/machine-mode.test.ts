import { describe, expect, test } from "vitest";
import { expectAccess, expectShadowAccesses, type Verdict } from "./accesses.js";
import { SLOT } from "./address-space.js";
import { DONE, inModes, type Lab } from "./lab.js";
import { lrwx, napot, PAGED_MODES, PMP } from "./spec.js";
import { a0, ratified } from "./words.js";

const WRITE: Verdict = [7, "shadow_write"];
const STORE_REFUSED: Verdict = [7, "shadow_access"];
const LOAD_REFUSED: Verdict = [5, "shadow_access"];

describe("draft", () => {
  const inMachineMode = (check: (lab: Lab) => void) => inModes("draft", ["M"], check);

  test("without MML, any RAM may hold a shadow stack, and sspmp means nothing", () =>
    inMachineMode((lab) => {
      lab.cover(0, "1110");
      expectShadowAccesses(lab, DONE);
      expectAccess(lab, "store", DONE);
      lab.write("mseccfg", 5n << 3n);
      expectShadowAccesses(lab, DONE);
    }));

  test("a locked PMP entry must grant R to a pop, and W to a push or a swap", () =>
    inMachineMode((lab) => {
      lab.set("mseccfg.RLB");
      lab.cover(0, "0000");
      expectShadowAccesses(lab, DONE);
      lab.cover(0, "1100");
      expectShadowAccesses(lab, STORE_REFUSED, DONE);
      lab.cover(0, "1000");
      expectShadowAccesses(lab, STORE_REFUSED, LOAD_REFUSED);
    }));

  test("a device cannot hold a shadow stack", () =>
    inMachineMode((lab) => {
      const base = 0x1000_0000n;
      const [zero, nothing] = [() => 0n, () => undefined];
      const registers = { read: zero, peek: zero, write: () => true, reset: nothing, save: nothing, restore: nothing };
      lab.machine.bus.add({ name: "scratch", base, size: 0x1000, ...registers });
      expectAccess(lab, "store", DONE, base);
      expectShadowAccesses(lab, STORE_REFUSED, LOAD_REFUSED, base);
    }));

  test.each([0, 5, 40])("with MML, the entry that sspmp names takes shadow accesses and loads: %i", (entry) =>
    inMachineMode((lab) => {
      lab.cover(entry, "1110");
      lab.lockDown(entry);
      expectShadowAccesses(lab, DONE);
      for (const access of ["load", "lr", "cbo.clean"] as const) expectAccess(lab, access, DONE);
    }),
  );

  test("with MML, other writes that match sspmp take cause 7", () =>
    inMachineMode((lab) => {
      lab.cover(5, "1110");
      expectAccess(lab, "store", DONE);
      lab.lockDown(5);
      expectShadowAccesses(lab, DONE);
      for (const access of ["store", "sb", "fsw", "amo", "sc", "cbo.zero"] as const) expectAccess(lab, access, WRITE);
      expectAccess(lab, "fetch", [1, "shadow_fetch"]);
    }));

  test.each<[string, (lab: Lab) => void]>([
    ["another entry matches", (lab) => lab.cover(4, "1110")],
    ["an earlier entry hides it", (lab) => [4, 5].forEach((entry) => lab.cover(entry, "1110"))],
    ["no entry matches", (lab) => lab.protect(63, PMP.OFF)],
  ])("with MML, a shadow access must match sspmp: %s", (_, arrange) =>
    inMachineMode((lab) => {
      arrange(lab);
      expectShadowAccesses(lab, DONE);
      lab.lockDown(5);
      expectAccess(lab, "store", DONE);
      expectShadowAccesses(lab, STORE_REFUSED, LOAD_REFUSED);
    }),
  );

  test("with MML, the region may be a part of a page", () =>
    inMachineMode((lab) => {
      lab.protect(4, PMP.NAPOT | lrwx("1110"), napot(SLOT, 16n));
      lab.cover(5, "1110");
      lab.lockDown(4);
      expectShadowAccesses(lab, DONE);
      expectAccess(lab, "store", DONE, SLOT + 16n);
      expectShadowAccesses(lab, STORE_REFUSED, LOAD_REFUSED, SLOT + 16n);
      expectAccess(lab, "store", WRITE);
    }));

  test("with MML, the entry's permissions still apply", () =>
    inMachineMode((lab) => {
      lab.cover(5, "1101");
      lab.lockDown(5);
      expectShadowAccesses(lab, STORE_REFUSED, DONE);
      expectAccess(lab, "fetch", DONE);
    }));

  test("sspmp binds M-mode alone", () =>
    inModes("draft", PAGED_MODES, (lab) => {
      lab.lockDown(5);
      expectShadowAccesses(lab, DONE);
      lab.cover(5, "0110");
      lab.map("011");
      expectAccess(lab, "store", DONE);
    }));

  test("sspmp is read-only once MML is set, but the write that sets MML may set it", () =>
    inMachineMode((lab) => {
      const MML = 1n;
      for (const [value, expected] of [
        [63n << 3n, 63n << 3n],
        [(5n << 3n) | MML, (5n << 3n) | MML],
        [58n << 3n, (5n << 3n) | MML],
      ]) {
        lab.write("mseccfg", value);
        expect(lab.read("mseccfg")).toBe(expected);
      }
    }));

  test("under MPRV, shadow accesses are translated and protected as in the previous mode", () =>
    inModes("draft", PAGED_MODES, (lab, mode) => {
      lab.lockDown(5);
      lab.modifyPrivilege(mode);
      expectShadowAccesses(lab, DONE);
      expectAccess(lab, "store", WRITE);
      lab.map("011", { user: mode.endsWith("U") });
      expectShadowAccesses(lab, STORE_REFUSED, LOAD_REFUSED);
    }));

  test("under MPRV, the current mode says whether an instruction is enabled", () =>
    inModes("draft", PAGED_MODES, (lab, mode) => {
      lab.modifyPrivilege(mode);
      lab.clear("menvcfg.CFIE");
      expectShadowAccesses(lab, 15, 13);
    }));
});

describe("ratified", () => {
  test("ssamoswap takes an access fault in M-mode, whatever menvcfg says", () =>
    inModes("ratified", ["M"], (lab) => {
      expectAccess(lab, "swap", STORE_REFUSED);
      lab.clear("menvcfg.SSE");
      expectAccess(lab, "swap", STORE_REFUSED);
    }));

  test("under MPRV, ssamoswap reaches a shadow page, and the other instructions stay off", () =>
    inModes("ratified", PAGED_MODES, (lab, mode) => {
      lab.modifyPrivilege(mode);
      expectAccess(lab, "swap", DONE);
      expect([lab.run(ratified.ssrdp(a0)), lab.hart.x(a0)]).toEqual([DONE, 0n]);
    }));

  test("MML makes no PMP entry a shadow stack", () =>
    inModes("ratified", ["M"], (lab) => {
      lab.cover(0, "1110");
      lab.lockDown(0);
      expectAccess(lab, "store", DONE);
    }));
});
