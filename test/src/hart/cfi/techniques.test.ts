/** Whole programs: the techniques that the draft sketches, on two harts that share memory. */
import { describe, expect, test } from "vitest";
import { Machine } from "../../../../src/machine/machine.js";
import { assemble } from "../../../support/asm.js";
import { CODE, flagsOf, PAGE, PageTables, RAM, TEXT } from "./address-space.js";
import { TIERS } from "./lab.js";
import { CSR, type Dialect, DIALECTS, locate, lrwx, PMP, PRIV, SHADOW, SHADOW_STACK_ENABLES, SSP } from "./spec.js";
import { a0, a2 } from "./words.js";

const TOP = PAGE + 0x1000n;
/** An ordinary page, which maps the same RAM as the shadow page. */
const ALIAS = TEXT + 0x1000n;
const ROUNDS = 20_000n;

function source(dialect: Dialect, xlen: 32 | 64) {
  const isDraft = dialect === "draft";
  const swap = isDraft ? "ssamoswap" : xlen === 64 ? "ssamoswap.d" : "ssamoswap.w";
  const readSsp = isDraft ? "ssprr" : "ssrdp";
  const popAndCheck = isDraft ? "sspop t0; sschkra" : "sspopchk ra";
  return `
    .equ ENTRY, ${xlen / 8}
    unwind:
      li ra, 0x111
      sspush ra
      ${readSsp} s0
      li ra, 0x222
      .rept 3; sspush ra; .endr
      add s0, s0, a0
      csrw ${SSP[dialect]}, s0
      li ra, 0x111
      sspush ra
      ${popAndCheck}
      ${popAndCheck}
      ecall

    # Takes the stack whose token is at a0, if no other hart has it, counts in a1, and leaves a token again.
    take_turns:
      li s1, ${ROUNDS}
   1: ${swap} t1, zero, (a0)
      addi t1, t1, -ENTRY
      bne t1, a0, 1b
      addi t1, t1, ENTRY
      csrw ${SSP[dialect]}, t1
      lw t2, (a1)
      addi t2, t2, 1
      sw t2, (a1)
      ${readSsp} t0
      sspush t0
      addi s1, s1, -1
      bnez s1, 1b
      ecall

    reserve:
      lr.w t1, (a1)
    conditional:
      sc.w a2, t1, (a1)
      ecall
    swap:
      li t1, 7
      ${swap} t1, t1, (a0)
      ecall`;
}

const CONFIGURATIONS = DIALECTS.flatMap((dialect) => ([32, 64] as const).map((xlen) => ({ dialect, xlen })));

describe.each(CONFIGURATIONS)("$dialect, RV$xlen", ({ dialect, xlen }) => {
  const { bytes, symbols } = assemble(source(dialect, xlen), { xlen, dialect, base: CODE.S });
  const entry = BigInt(xlen / 8);

  describe.each(Object.entries(TIERS))("%s", (_, compileAfter) => {
    const machine = new Machine({ xlen, dialect, harts: 2, ram: [RAM], compileAfter });
    const tables = new PageTables(machine);
    tables.map("first", PAGE, flagsOf(SHADOW));
    tables.map("first", ALIAS, flagsOf("011"), PAGE);
    machine.ram.write(CODE.S, bytes);
    const memory = (address: bigint) => machine.ram.load(machine.ram.offsetOf(address)!, 4);

    function begin(labels: string[], ...args: bigint[]) {
      machine.reset();
      machine.ram.write(PAGE, new Uint8Array(0x1000));
      const { mask } = locate(dialect, SHADOW_STACK_ENABLES[dialect].S![0]);
      const csrs: [number, bigint][] = [
        xlen === 32 && dialect === "draft" ? [CSR.menvcfg + 0x10, mask >> 32n] : [CSR.menvcfg, mask],
        [CSR.pmpaddr0, -1n],
        [CSR.pmpcfg0, BigInt(PMP.NAPOT | lrwx("0111"))],
        [CSR.satp, tables.atp("first")],
        [SSP[dialect], TOP],
      ];
      labels.forEach((label, id) => {
        const hart = machine.harts[id];
        for (const [index, value] of csrs) machine.apply({ kind: "register", hart: id, file: "csr", index, value });
        args.forEach((value, i) => hart.setX(a0 + i, value));
        [hart.pc, hart.mode] = [symbols[label], PRIV.S];
      });
    }

    function run(harts: number[], steps = 10_000_000) {
      machine.apply({ kind: "schedule", harts });
      const stop = machine.run(steps, { trap: () => true });
      return stop.kind === "trap" ? { hart: stop.hart.id, cause: stop.trap.cause } : undefined;
    }

    test("a write of ssp unwinds the stack, and a push finds out if it went too far", () => {
      begin(["unwind"], 0n);
      expect([run([0]), machine.harts[0].ssp]).toEqual([{ hart: 0, cause: 9 }, TOP]);
      begin(["unwind"], 2n * entry);
      expect(run([0])).toEqual({ hart: 0, cause: 15 });
    });

    test("a token lets one hart at a time have a stack", () => {
      begin(["take_turns", "take_turns"], TOP - entry, ALIAS);
      machine.ram.store(machine.ram.offsetOf(TOP - entry)!, xlen / 8, TOP);
      const first = run([0, 1])!;
      expect(memory(PAGE), "the harts overlap").toBeGreaterThan(ROUNDS);
      expect([first.cause, run([1 - first.hart])?.cause, memory(PAGE)]).toEqual([9, 9, 2n * ROUNDS]);
    });

    test("another hart's ssamoswap makes a store-conditional fail", () => {
      begin(["reserve"], PAGE, ALIAS, -1n);
      expect([run([0])?.cause, machine.harts[0].x(a2)]).toEqual([9, 0n]);

      begin(["reserve", "swap"], PAGE, ALIAS);
      run([0], 1);
      expect([machine.harts[0].pc, run([1])?.cause, run([0])?.cause]).toEqual([symbols.conditional, 9, 9]);
      expect([machine.harts[0].x(a2) !== 0n, memory(PAGE)]).toEqual([true, 7n]);
    });
  });
});
