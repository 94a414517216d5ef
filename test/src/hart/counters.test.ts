import { describe, expect, test } from "vitest";
import { setUp } from "./bench.js";
import { bit, CY, IR, MODES, XLENS } from "./manual.js";

describe.each(XLENS)("RV%i", (xlen) => {
  test.each([
    // How far mcycle and minstret move.
    ["addi", {}, 1n, 1n],
    ["ecall", {}, 1n, 0n],
    ["lw", {}, 1n, 0n],
    ["addi", { mip: 2n, mie: 2n }, 1n, 0n],
    ["addi", { mcountinhibit: CY }, 0n, 1n],
    ["addi", { mcountinhibit: IR }, 1n, 0n],
  ])("a step at %s, with %o", (instruction, csrs, cycles, retired) => {
    const bench = setUp(xlen, { mcycle: 50n, minstret: 70n, ...csrs });
    bench.run("S", instruction);
    expect([bench.read("mcycle"), bench.read("minstret")]).toEqual([50n + cycles, 70n + retired]);
    expect([bench.read("cycle"), bench.read("instret")]).toEqual([50n + cycles, 70n + retired]);
  });

  describe.each([
    ["mcycle", CY],
    ["minstret", IR],
  ])("%s", (name, inhibit) => {
    test("reads as it was before the instruction, and the next one reads what was written", () => {
      const bench = setUp(xlen, { [name]: 5n });
      bench.run("M", `csrrw ${name}`, 100n);
      expect(bench.a0).toBe(5n);
      bench.run("M", `csrr ${name}`);
      expect(bench.a0).toBe(100n);
    });

    test.each([
      [0xffffffffn, bit(32)],
      [-1n, 0n],
    ])("goes from %s to %s", (before, after) => {
      const bench = setUp(xlen, { [name]: before });
      bench.run("M", "addi");
      expect(bench.read(name)).toBe(after);
    });

    test("a write to mcountinhibit takes effect after its own instruction", () => {
      const bench = setUp(xlen, { [name]: 0n });
      const counts = ["csrrs mcountinhibit", "addi", "csrrc mcountinhibit", "addi"].map((instruction) => {
        bench.run("M", instruction, inhibit);
        return bench.read(name);
      });
      expect(counts).toEqual([1n, 1n, 1n, 2n]);
    });
  });

  test("only a guest's time has htimedelta added", () => {
    const times = MODES.map((mode) => {
      const bench = setUp(xlen, { mcounteren: -1n, hcounteren: -1n, scounteren: -1n, htimedelta: -30n });
      bench.machine.clock.now = 100n;
      bench.run(mode, "csrr time");
      return bench.a0;
    });
    expect(times).toEqual([100n, 100n, 100n, 70n, 70n]);
  });
});

test("on RV32, htimedelta carries into a guest's timeh", () => {
  const bench = setUp(32, { mcounteren: -1n, hcounteren: -1n, htimedelta: 0x2_ffffffffn });
  bench.machine.clock.now = 1n;
  bench.run("VS", "csrr timeh");
  expect(bench.a0).toBe(3n);
});
