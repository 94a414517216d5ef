import { describe, expect, test } from "vitest";
import { expectAccess } from "../cfi/accesses.js";
import { CODE, CODE_SIZE, PAGE } from "../cfi/address-space.js";
import { DONE, inModes, type Lab } from "../cfi/lab.js";
import { CSR, DIALECTS, lrwx, MODES, napot, PMP } from "../cfi/spec.js";

/** Smepmp's truth table: LRWX, what M-mode may do, and what the other modes may. */
const TRUTH_TABLE = [
  ["0000", "", ""],
  ["0001", "", "X"],
  ["0010", "RW", "R"],
  ["0011", "RW", "RW"],
  ["0100", "", "R"],
  ["0101", "", "RX"],
  ["0110", "", "RW"],
  ["0111", "", "RWX"],
  ["1000", "", ""],
  ["1001", "X", ""],
  ["1010", "X", "X"],
  ["1011", "RX", "X"],
  ["1100", "R", ""],
  ["1101", "RX", ""],
  ["1110", "RW", ""],
  ["1111", "R", "R"],
];

function expectGranted(lab: Lab, granted: string) {
  expectAccess(lab, "load", granted.includes("R") ? DONE : 5);
  expectAccess(lab, "store", granted.includes("W") ? DONE : 7);
  expectAccess(lab, "fetch", granted.includes("X") ? DONE : 1);
}

describe.each(DIALECTS)("%s", (dialect) => {
  const inMachineMode = (check: (lab: Lab) => void) => inModes(dialect, ["M"], check);

  test.each(TRUTH_TABLE)("under MML, LRWX = %s grants '%s' to M-mode and '%s' to the others", (row, machine, others) =>
    inModes(dialect, MODES, (lab, mode) => {
      lab.map("111");
      lab.set("mseccfg.RLB");
      lab.lockDown();
      lab.cover(0, row);
      expectGranted(lab, mode === "M" ? machine : others);
    }),
  );

  test("under MML without RLB, a write that adds a locked executable rule is ignored, and 1111 is accepted", () =>
    inMachineMode((lab) => {
      lab.lockDown();
      TRUTH_TABLE.forEach(([row], entry) => {
        const [before, wanted] = [PMP.NAPOT | lrwx("0100"), PMP.NAPOT | lrwx(row)];
        lab.protect(entry, before);
        lab.protect(entry, wanted);
        expect(lab.config(entry), row).toBe(["1001", "1010", "1011", "1101"].includes(row) ? before : wanted);
      });
    }));

  test("under MML, M-mode may read and write, but not run, what no entry matches", () =>
    inMachineMode((lab) => {
      lab.protect(63, PMP.OFF);
      expectGranted(lab, "RWX");
      lab.lockDown();
      expectGranted(lab, "RW");
    }));

  test("under MMWP, M-mode may do nothing where no entry matches", () =>
    inMachineMode((lab) => {
      lab.protect(63, PMP.NAPOT, napot(CODE.M, CODE_SIZE));
      expectGranted(lab, "RWX");
      lab.set("mseccfg.MMWP");
      expectGranted(lab, "");
      lab.cover(0, "0000");
      expectGranted(lab, "RWX");
    }));

  test("MML and MMWP stay set", () =>
    inMachineMode((lab) => {
      lab.write("mseccfg", 0b011n);
      lab.write("mseccfg", 0n);
      expect(lab.read("mseccfg")).toBe(0b011n);
    }));

  test("RLB lets a locked entry change, and lifts no permission", () =>
    inMachineMode((lab) => {
      lab.set("mseccfg.RLB");
      lab.protect(1, PMP.TOR | lrwx("1000"), (PAGE + 0x3000n) >> 2n);
      lab.write(CSR.pmpaddr0, PAGE >> 2n);
      expectGranted(lab, "");
      lab.cover(1, "1100");
      expect(lab.read(CSR.pmpaddr0 + 1)).toBe(napot(PAGE, 0x2000n));
      expectGranted(lab, "R");
      lab.clear("mseccfg.RLB");
      lab.cover(1, "0111");
      expectGranted(lab, "R");
    }));

  test("RLB cannot be set while any entry is locked, even one that is off", () =>
    inMachineMode((lab) => {
      const tryToSet = () => (lab.set("mseccfg.RLB"), lab.isSet("mseccfg.RLB"));
      expect(tryToSet()).toBe(true);
      lab.protect(40, PMP.L);
      expect(tryToSet()).toBe(true);
      lab.clear("mseccfg.RLB");
      expect(tryToSet()).toBe(false);
    }));
});
