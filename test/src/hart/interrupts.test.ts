import { describe, expect, test } from "vitest";
import { type Bench, CODE, OK, setUp, VECTORS } from "./bench.js";
import { bit, INTERRUPTS, MIE, MODES, MPIE, MPP, SIE, SPIE, SPP, STCE, XLENS } from "./manual.js";

const { MEI, MSI, MTI, SEI, SSI, STI, VSEI, VSSI, VSTI } = INTERRUPTS;
const NOP = "addi";
const NOW = 1000n;

/** Makes exactly these interrupts pending, each by its usual source. */
function raise(bench: Bench, ...causes: number[]) {
  const mask = causes.reduce((all, cause) => all | bit(cause), 0n);
  for (const line of [MEI, MSI] as const) bench.hart.interrupts.setLine(line, causes.includes(line));
  bench.hart.interrupts.mtimecmp = causes.includes(MTI) ? 0n : bit(63);
  return bench.write({ mip: mask, hvip: mask });
}

describe.each(XLENS)("RV%i", (xlen) => {
  const asInterrupt = (code: number) => bit(xlen - 1) | BigInt(code);

  test.each([
    ["nothing delegated", {}, [MEI, MSI, MTI, SEI, SSI, STI, VSEI, VSSI, VSTI]],
    ["everything delegated", { mideleg: -1n, hideleg: -1n }, [MEI, MSI, MTI, SEI, SSI, STI, VSEI, VSSI, VSTI]],
    // An interrupt for a higher mode comes first, whatever its own rank.
    ["some delegated", { mideleg: 0x202n, hideleg: 0x404n }, [MEI, MSI, MTI, STI, SEI, SSI, VSTI, VSEI, VSSI]],
  ])("the order of interrupts, with %s", (_, csrs, order) => {
    const taken = order.map((_, i) => raise(setUp(xlen, { mie: -1n, ...csrs }), ...order.slice(i)).run("VU", NOP));
    expect(taken).toEqual(order);
  });

  test.each([
    // The mode that takes it from M, S, U, VS and VU.
    ["MTI", {}, "- M M M M"],
    ["MTI", { mstatus: MIE, mideleg: -1n }, "M M M M M"],
    ["MTI", { mstatus: MIE, mie: ~bit(MTI) }, "- - - - -"],
    ["SSI", {}, "- M M M M"],
    ["SSI", { mideleg: -1n, mstatus: MIE }, "- - S S S"],
    ["SSI", { mideleg: -1n, hideleg: -1n, mstatus: SIE }, "- S S S S"],
    ["VSEI", { mstatus: MIE }, "- - S S S"],
    ["VSEI", { mstatus: SIE }, "- S S S S"],
    ["VSEI", { hideleg: -1n, mstatus: MIE | SIE }, "- - - - VS"],
    ["VSEI", { hideleg: -1n, vsstatus: SIE }, "- - - VS VS"],
  ] as const)("%s with %o goes to %s", (name, csrs, expected) => {
    const takers = MODES.map((mode) => {
      const bench = raise(setUp(xlen, { mie: -1n, ...csrs }), INTERRUPTS[name]);
      return bench.run(mode, NOP) === OK ? "-" : bench.mode;
    });
    expect(takers.join(" ")).toBe(expected);
  });

  test.each([
    [MTI, "m", 0n, MTI],
    [SEI, "s", 0n, SEI],
    [VSTI, "s", 0n, VSTI],
    // A guest sees its interrupts under a supervisor's numbers.
    [VSEI, "vs", -1n, SEI],
    [VSTI, "vs", -1n, STI],
    [VSSI, "vs", -1n, SSI],
  ] as const)("interrupt %i is reported in %scause, and vectored", (cause, level, hideleg, code) => {
    const vector = VECTORS[`${level}tvec`];
    for (const vectored of [0n, 1n]) {
      const csrs = { mie: -1n, mideleg: -1n, hideleg, [`${level}tvec`]: vector | vectored, [`${level}tval`]: -1n };
      const bench = raise(setUp(xlen, csrs), cause);
      bench.run("VU", "ebreak");
      const reported = ["cause", "tval", "epc"].map((name) => bench.read(level + name));
      expect(reported).toEqual([asInterrupt(code), 0n, CODE.user]);
      expect(bench.hart.pc).toBe(vector + vectored * BigInt(4 * code));
    }
  });

  test.each([
    ["M", "csrrs mstatus", MIE, { mip: bit(SSI), mie: -1n }],
    ["M", "csrrs mie", -1n, { mip: bit(SSI), mstatus: MIE }],
    ["M", "csrrs mip", bit(SSI), { mie: -1n, mstatus: MIE }],
    ["M", "csrrc mideleg", -1n, { mip: bit(SSI), mie: -1n, mideleg: -1n, mstatus: MIE }],
    ["M", "csrrw stimecmp", 0n, { menvcfg: STCE, stimecmp: 0xffffffffn, mie: -1n, mstatus: MIE }],
    ["M", "mret", 0n, { mip: bit(SSI), mie: -1n, mstatus: MPIE | MPP }],
    ["S", "sret", 0n, { mip: bit(SSI), mie: -1n, mideleg: -1n, mstatus: SPIE | SPP }],
    ["S", "csrrs hvip", -1n, { mie: -1n, mstatus: SIE }],
    ["S", "csrrc hideleg", -1n, { hvip: -1n, hideleg: -1n, mie: -1n, mstatus: SIE }],
    ["VS", "csrrs sstatus", SIE, { hvip: -1n, hideleg: -1n, mie: -1n }],
  ] as const)("an interrupt that %s-mode's %s lets in comes before the next instruction", (mode, text, rs1, csrs) => {
    const next = CODE.supervisor + 4n;
    const bench = setUp(xlen, { mepc: next, sepc: next, ...csrs });
    bench.prepare(mode, text, rs1);
    const stop = bench.machine.run(100, { trap: () => true });
    expect(stop).toMatchObject({ kind: "trap", hart: { pc: next }, trap: { interrupt: true } });
  });

  describe("the views of mip and mie", () => {
    test("show only what is delegated", () => {
      const bench = setUp(xlen, { mip: -1n, hvip: -1n, mie: -1n, mideleg: bit(STI), hideleg: bit(VSEI) });
      const seen = ["sip", "sie", "vsip", "vsie"].map((name) => bench.read(name));
      expect(seen).toEqual([bit(STI), bit(STI), bit(SEI), bit(SEI)]);
      expect(bench.write({ sie: 0n, vsie: 0n, sip: 0n, vsip: 0n }).read("mie")).toBe(0xeeen - bit(STI) - bit(VSEI));
      expect(bench.read("mip")).toBe(0x666n);
    });

    test.each([
      ["mip", 0x226n],
      ["sip", bit(SSI)],
      ["hip", bit(VSSI)],
      ["vsip", bit(VSSI)],
      ["hvip", 0x444n],
    ])("a write to %s sets only its writable bits", (name, mip) => {
      expect(setUp(xlen, { mideleg: -1n, hideleg: -1n, [name]: -1n }).read("mip")).toBe(mip);
    });

    test("a set of mip reads the SEIP line, but does not latch it", () => {
      const bench = setUp(xlen);
      bench.hart.interrupts.setLine(SEI, true);
      bench.run("M", "csrrs mip", bit(SSI));
      bench.hart.interrupts.setLine(SEI, false);
      expect([bench.a0, bench.read("mip")]).toEqual([bit(SEI), bit(SSI)]);
    });
  });

  describe("timers", () => {
    const SSTC = { menvcfg: STCE, henvcfg: STCE };
    function at(now: bigint, csrs: Record<string, bigint>) {
      const bench = setUp(xlen, csrs);
      bench.machine.clock.now = now;
      return bench;
    }

    test.each([
      [{ ...SSTC, stimecmp: NOW }, bit(STI)],
      [{ ...SSTC, stimecmp: NOW + 1n }, 0n],
      [{ ...SSTC, stimecmp: bit(63) }, 0n],
      [{ ...SSTC, stimecmp: NOW + 1n, htimedelta: 1n }, 0n],
      [{ ...SSTC, mip: bit(STI) }, 0n],
      [{ mip: bit(STI), ...SSTC }, 0n],
      [{ stimecmp: 0n, vstimecmp: 0n }, 0n],
      [{ menvcfg: STCE, vstimecmp: 0n }, 0n],
      [{ ...SSTC, vstimecmp: NOW + 5n, htimedelta: 5n }, bit(VSTI)],
      [{ ...SSTC, vstimecmp: NOW, htimedelta: -1n }, 0n],
      [{ ...SSTC, vstimecmp: bit(63), htimedelta: -2n * NOW }, bit(VSTI)],
      [{ ...SSTC, hvip: bit(VSTI) }, bit(VSTI)],
    ])("with %o, mip is %s", (csrs, mip) => {
      expect(at(NOW, csrs).read("mip")).toBe(mip);
    });

    test("hvip does not show the guest's timer", () => {
      const bench = at(NOW, { ...SSTC, vstimecmp: 0n });
      expect([bench.read("hip"), bench.read("hvip")]).toEqual([bit(VSTI), 0n]);
    });

    test.each([
      ["stimecmp", NOW + 3n],
      ["vstimecmp", NOW + 3n],
      ["htimedelta", NOW - 3n],
    ])("a write to %s brings the deadline forward at once", (name, value) => {
      const later = { stimecmp: 2n * NOW, vstimecmp: 2n * NOW };
      const bench = at(NOW, { ...SSTC, ...later, mcounteren: -1n, mie: -1n, mstatus: SIE });
      bench.prepare("S", `csrrw ${name}`, value);
      bench.poke(CODE.supervisor + 4n, BigInt(bench.encode("jal")), 4);
      expect(bench.machine.run(10_000, { trap: () => true })).toMatchObject({ trap: { interrupt: true } });
      expect(bench.machine.clock.now).toBe(NOW + 3n);
    });

    describe.each([
      [STI, { stimecmp: NOW + 3n }],
      [VSTI, { vstimecmp: NOW + 10n, htimedelta: 7n }],
    ])("timer %i", (cause, csrs) => {
      test.each(["jal", "wfi"])("fires on time during %s", (instruction) => {
        const bench = at(NOW, { ...SSTC, ...csrs, mie: bit(cause) });
        bench.prepare("VS", instruction);
        const stop = bench.machine.run(10_000, { trap: () => true });
        const pc = CODE.supervisor + (instruction === "wfi" ? 4n : 0n);
        expect(stop).toMatchObject({ kind: "trap", hart: { pc }, trap: { cause, interrupt: true } });
        expect(bench.machine.clock.now).toBe(NOW + 3n);
      });
    });
  });

  test.each([
    ["enabled in mie alone", { mie: bit(SSI) }, "budget"],
    ["delegated to a lower mode", { mie: bit(SSI), mideleg: -1n }, "budget"],
    ["not enabled in mie", { mstatus: MIE }, "idle"],
  ])("wfi with an interrupt that is %s", (_, csrs, kind) => {
    const bench = setUp(xlen, { mip: bit(SSI), ...csrs });
    bench.prepare("M", "wfi");
    expect(bench.machine.run(2, { trap: () => true }).kind).toBe(kind);
  });
});
