import { describe, expect, test } from "vitest";
import { assemble } from "../../support/asm.js";
import { bareMachine } from "../../support/machine.js";
import { ADDRESS, ANY, paged } from "./mmu/page-tables.js";
import { FRAME, OK, PAGE, setUp } from "./bench.js";
import { MPRV, previousMode, SUM, XLENS } from "./manual.js";

const [SUCCEEDED, FAILED] = [0n, 1n];

describe.each(XLENS)("RV%i", (xlen) => {
  const scheme = xlen === 64 ? "Sv39" : "Sv32";

  test.each([
    ["lr.w", SUCCEEDED],
    ["lr.w, lw, addi", SUCCEEDED],
    ["addi", FAILED],
    ["lr.w, sc.w", FAILED],
    ["lr.w, ecall", FAILED],
    ["lr.w, mret", FAILED],
    // After any of these, the address may mean other bytes.
    ["lr.w, sfence.vma", FAILED],
    ["lr.w, hfence.vvma", FAILED],
    ["lr.w, hfence.gvma", FAILED],
    ["lr.w, csrrw satp", FAILED],
  ])("after %s, sc.w gives %s", (instructions, result) => {
    const bench = setUp(xlen);
    for (const instruction of instructions.split(", ")) bench.run("M", instruction, FRAME + 8n);
    expect(bench.run("M", "sc.w", FRAME + 8n, 5n)).toBe(OK);
    expect([bench.a0, bench.peek(FRAME + 8n)]).toEqual([result, result === SUCCEEDED ? 5n : 0n]);
  });

  test("an sc to another address fails, and ends the reservation", () => {
    const bench = setUp(xlen);
    bench.run("M", "lr.w", FRAME);
    const results = [FRAME + PAGE, FRAME].map((address) => bench.run("M", "sc.w", address) && bench.a0);
    expect(results).toEqual([FAILED, FAILED]);
  });

  test("an sc fails if MPRV has since given its address another meaning", () => {
    const { bench, tables } = paged(scheme);
    tables.map(FRAME, FRAME + PAGE, ANY);
    bench.run("M", "lr.w", FRAME);
    bench.run("M", "csrrs mstatus", MPRV | previousMode("S"));
    bench.run("M", "sc.w", FRAME, 5n);
    expect([bench.a0, bench.peek(FRAME + PAGE)]).toEqual([FAILED, 0n]);
  });

  test("a reservation outlives a change of SUM, and a checkpoint", () => {
    const { bench, tables } = paged(scheme);
    tables.map(ADDRESS, FRAME, ANY);
    bench.run("S", "lr.w", ADDRESS);
    bench.run("S", "csrrs sstatus", SUM);
    const saved = bench.machine.save();
    bench.run("S", "ecall");
    bench.machine.restore(saved);
    bench.run("S", "sc.w", ADDRESS);
    expect(bench.a0).toBe(SUCCEEDED);
  });

  describe("between harts", () => {
    const ROUNDS = 30_000;
    const { bytes, symbols } = assemble(
      `
        la s0, counter; li s1, ${ROUNDS}
      again:
        lr.w t0, (s0); addi t0, t0, 1; sc.w t1, t0, (s0)
        add s2, s2, t1; bnez t1, again
        addi s1, s1, -1; bnez s1, again
      1: wfi; j 1b

      restore:
        li t0, 1; amoadd.w t0, t0, (s0); sw t0, 0(s0)
        .balign 4096
      counter: .word 0`,
      { xlen },
    );
    const s2 = 18;

    test.each([Infinity, 0])("no increment is lost, when compiling after %d runs", (compileAfter) => {
      const machine = bareMachine(bytes, { xlen, harts: 4, compileAfter });
      expect(machine.run(10_000_000)).toEqual({ kind: "idle", ticks: Infinity });
      expect(machine.ram.load(machine.ram.offsetOf(symbols.counter)!, 4)).toBe(BigInt(4 * ROUNDS));
      // Some turn must have ended between an lr and its sc.
      expect(machine.harts.some((hart) => hart.x(s2) > 0n)).toBe(true);
    });

    test("another hart's store fails the sc, even if it puts the old value back", () => {
      const machine = bareMachine(bytes, { xlen, harts: 2 });
      const [first, second] = machine.harts;
      const runAlone = (hart: number, steps: number) => {
        machine.apply({ kind: "schedule", harts: [hart] });
        machine.run(steps);
      };
      for (const hart of machine.harts) hart.setX(8, symbols.counter);
      [first.pc, second.pc] = [symbols.again, symbols.restore];
      runAlone(0, 2);
      runAlone(1, 3);
      runAlone(0, 2);
      expect(first.x(s2)).toBe(FAILED);
    });
  });
});
