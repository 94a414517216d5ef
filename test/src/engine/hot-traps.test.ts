/** Traps and their returns in code that has long been compiled. Every expected value follows from the program's text. */
import { describe, expect, test } from "vitest";
import { X } from "../../../src/spec/registers.js";
import { boot } from "../../support/machine.js";

const HOT = 20_000;
const [BREAKPOINT, SOFTWARE_CHECK] = [3, 18];

describe.each([
  ["interpreted", Infinity],
  ["compiled", undefined],
])("%s", (_, compileAfter) => {
  test.each([
    ["an ecall", "ecall"],
    ["a call", "jal callee"],
  ])("a handler that returns to just after %s with MPELP set finds no landing pad", (_, leave) => {
    const machine = boot(
      `li t0, 1 << 10; csrw mseccfg, t0 # MLPE
      la t0, handler; csrw mtvec, t0
      li a1, ${HOT}; la a2, back; li a3, 1 << 41
    1: addi a1, a1, -1
      ${leave}
    back: bnez a1, 1b
      ebreak
    callee: li t0, 3 << 11; csrs mstatus, t0
    handler: csrw mepc, a2
      bnez a1, 2f
      csrs mstatus, a3
    2: mret`,
      { compileAfter },
    );
    const stop = machine.run(100 * HOT, { trap: (_, { cause }) => cause === SOFTWARE_CHECK || cause === BREAKPOINT });
    expect(stop).toMatchObject({ kind: "trap", trap: { cause: SOFTWARE_CHECK, tval: 2n } });
    expect([machine.current.pc, machine.current.x(X.a1)]).toEqual([machine.symbols.back, 0n]);
  });
});
