import { describe, expect, test } from "vitest";
import { codeFor, FRAME, OK, setUp, VECTORS } from "./bench.js";
import { bit, GVA, HGVA, ILLEGAL, isGuest, isUser, MIE, type Mode, MODES, MPIE, MPP, MPRV, MPV } from "./manual.js";
import { previousMode, SIE, SPIE, SPP, SPV, SPVP, XLENS } from "./manual.js";

const BREAKPOINT = 3;
const NOWHERE = 0x4000n;
const when = (condition: boolean, mask: bigint) => (condition ? mask : 0n);

describe.each(XLENS)("RV%i", (xlen) => {
  test("ecall has a cause for each mode, and no tval", () => {
    const causes = MODES.map((mode) => {
      const bench = setUp(xlen, { mtval: -1n, mtval2: -1n, mtinst: -1n, mstatus: GVA });
      const cause = bench.run(mode, "ecall");
      expect(bench.fault).toEqual({ cause, tval: 0n, tval2: 0n, tinst: 0n, gva: false });
      return cause;
    });
    expect(causes).toEqual([11, 9, 8, 10, 8]);
  });

  test.each([
    ["an unknown instruction", 0xfe00707f, 0xfe00707fn],
    ["a compressed one, without what follows it", 0xabcd9c00, 0x9c00n],
    ["a compressed one that is off, unexpanded", 0x2000, 0x2000n],
    ["zeros", 0, 0n],
  ])("tval holds the bits of %s", (_, word, tval) => {
    const bench = setUp(xlen);
    bench.run("VS", word);
    expect(bench.fault).toMatchObject({ cause: ILLEGAL, tval, gva: false });
  });

  test.each([
    // medeleg, hedeleg, and the mode that takes a trap from M, S, U, VS and VU
    [0n, 0n, "M M M M M"],
    [0n, 1n, "M M M M M"],
    [1n, 0n, "M S S S S"],
    [1n, 1n, "M S S VS VS"],
  ])("with medeleg %s and hedeleg %s, traps go to %s", (medeleg, hedeleg, expected) => {
    const takers = MODES.map((mode) => {
      const bench = setUp(xlen, { medeleg: medeleg * bit(BREAKPOINT), hedeleg: hedeleg * bit(BREAKPOINT) });
      bench.run(mode, "ebreak");
      return bench.mode;
    });
    expect(takers.join(" ")).toBe(expected);
  });

  test("a guest cannot be given the traps that are about it", () => {
    for (const instruction of ["ecall", "hfence.vvma"]) {
      const bench = setUp(xlen, { medeleg: -1n, hedeleg: -1n });
      bench.run("VS", instruction);
      expect(bench.mode).toBe("S");
    }
  });

  describe.each([true, false])("with interrupts enabled: %s", (enabled) => {
    const pushed = (mode: Mode) => when(enabled, SPIE) | when(!isUser(mode), SPP);
    const before = enabled ? SIE : SPIE | SPP;

    test.each(MODES)("a trap from %s into M", (mode) => {
      const bench = setUp(xlen, { mstatus: enabled ? MIE : MPIE | MPP | MPV | GVA, mtvec: VECTORS.mtvec | 1n });
      bench.run(mode, "ebreak");
      expect(bench.hart.pc).toBe(VECTORS.mtvec);
      expect([bench.read("mepc"), bench.read("mtval"), bench.read("scause")]).toEqual([
        codeFor(mode),
        codeFor(mode),
        0n,
      ]);
      expect(bench.read("mstatus") & (MIE | MPIE | MPP | MPV | GVA)).toBe(
        when(enabled, MPIE) | previousMode(mode) | when(isGuest(mode), GVA),
      );
    });

    test.each(["S", "U", "VS", "VU"] as const)("a trap from %s into S", (mode) => {
      const hstatus = enabled ? 0n : SPV | SPVP | HGVA;
      const bench = setUp(xlen, { medeleg: -1n, mstatus: before, hstatus, htval: -1n, htinst: -1n });
      bench.run(mode, "ebreak");
      expect(bench.hart.pc).toBe(VECTORS.stvec);
      const reported = ["sepc", "scause", "stval", "htval", "htinst", "mcause"].map((name) => bench.read(name));
      expect(reported).toEqual([codeFor(mode), 3n, codeFor(mode), 0n, 0n, 0n]);
      expect(bench.read("sstatus") & (SIE | SPIE | SPP)).toBe(pushed(mode));
      // Only a trap from a guest writes SPVP.
      expect(bench.read("hstatus") & (SPV | SPVP | HGVA)).toBe(
        isGuest(mode) ? SPV | HGVA | when(mode === "VS", SPVP) : hstatus & SPVP,
      );
    });

    test.each(["VS", "VU"] as const)("a trap from %s into VS", (mode) => {
      const bench = setUp(xlen, { medeleg: -1n, hedeleg: -1n, vsstatus: before });
      const host = () => ["mstatus", "hstatus", "sepc", "scause", "stval"].map((name) => bench.read(name));
      const untouched = host();
      bench.run(mode, "ebreak");
      expect(bench.hart.pc).toBe(VECTORS.vstvec);
      expect(["vsepc", "vscause", "vstval"].map((name) => bench.read(name))).toEqual([
        codeFor(mode),
        3n,
        codeFor(mode),
      ]);
      expect(bench.read("vsstatus") & (SIE | SPIE | SPP)).toBe(pushed(mode));
      expect(host()).toEqual(untouched);
    });

    test.each(MODES)("mret to %s", (mode) => {
      // MPV is ignored in a return to M-mode.
      const mstatus = previousMode(mode) | when(mode === "M", MPV) | MPRV | (enabled ? MPIE : MIE);
      const bench = setUp(xlen, { mstatus, mepc: FRAME });
      expect(bench.run("M", "mret")).toBe(OK);
      expect([bench.mode, bench.hart.pc]).toEqual([mode, FRAME]);
      expect(bench.read("mstatus") & (MIE | MPIE | MPP | MPV | MPRV)).toBe(
        MPIE | when(enabled, MIE) | when(mode === "M", MPRV),
      );
    });

    test.each(["S", "U", "VS", "VU"] as const)("sret to %s", (mode) => {
      for (const from of ["M", "S"] as const) {
        const mstatus = when(!isUser(mode), SPP) | when(from === "M", MPRV) | (enabled ? SPIE : SIE);
        const bench = setUp(xlen, { mstatus, hstatus: when(isGuest(mode), SPV) | SPVP, sepc: FRAME });
        expect(bench.run(from, "sret")).toBe(OK);
        expect([bench.mode, bench.hart.pc]).toEqual([mode, FRAME]);
        expect(bench.read("mstatus") & (SIE | SPIE | SPP | MPRV)).toBe(SPIE | when(enabled, SIE));
        expect(bench.read("hstatus") & (SPV | SPVP)).toBe(SPVP);
      }
    });

    test.each(["VS", "VU"] as const)("a guest's sret to %s", (mode) => {
      const vsstatus = when(mode === "VS", SPP) | (enabled ? SPIE : SIE);
      const bench = setUp(xlen, { vsstatus, vsepc: FRAME, mstatus: SPP, hstatus: SPV });
      expect(bench.run("VS", "sret")).toBe(OK);
      expect([bench.mode, bench.hart.pc]).toEqual([mode, FRAME]);
      expect(bench.read("vsstatus") & (SIE | SPIE | SPP)).toBe(SPIE | when(enabled, SIE));
      expect([bench.read("mstatus") & SPP, bench.read("hstatus") & SPV]).toEqual([SPP, SPV]);
    });
  });

  describe("a vector that cannot run", () => {
    function stopAfterTrap(csrs: Record<string, bigint>) {
      const { machine, hart } = setUp(xlen, csrs);
      hart.mode = 1;
      hart.pc = FRAME + 4n;
      return machine.run(2);
    }

    test.each([
      ["is outside RAM", { mtvec: NOWHERE }, NOWHERE, /no RAM/],
      ["holds zeros", { mtvec: FRAME + 8n }, FRAME + 8n, /zeros/],
      ["is sent its own fault", { medeleg: -1n, stvec: NOWHERE }, NOWHERE, /no RAM/],
      ["faults into another", { medeleg: bit(ILLEGAL), stvec: NOWHERE, mtvec: 0n }, NOWHERE, /M-mode vector 0x0/],
    ])("stops the run before the trap if it %s", (_, csrs, vector, reason) => {
      expect(stopAfterTrap(csrs)).toMatchObject({
        kind: "stuck",
        hart: { pc: FRAME + 4n },
        trap: { cause: ILLEGAL },
        vector,
        reason: expect.stringMatching(reason),
      });
    });

    test("is no dead end while a higher mode takes its fault", () => {
      expect(stopAfterTrap({ medeleg: bit(ILLEGAL), stvec: NOWHERE })).toEqual({ kind: "budget" });
    });
  });
});
