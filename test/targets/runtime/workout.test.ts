import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { build } from "../../support/cc.js";
import { start } from "../../support/cli.js";

const read = (name: string) => readFileSync(join(import.meta.dirname, name), "utf8");
const SOURCE = read("workout.c");
const OUTPUT = { 64: read("workout.txt"), 32: read("workout.txt").replace(/^int128 .*\n/m, "") };

// The draft is where a build can go wrong, so it gets every level.
const LEVELS = { draft: ["0", "1", "2", "3", "s", "z"], ratified: ["0", "2", "z"], off: ["0", "z"] };

for (const xlen of [64, 32] as const) {
  for (const cfi of ["draft", "ratified", "off"] as const) {
    test.each(LEVELS[cfi])(`RV${xlen}, ${cfi}, -O%s gives the results of GCC and glibc`, async (level) => {
      const program = build(SOURCE, { cfi, xlen, flags: [`-O${level}`] });
      const result = await createMachine({ program }).run({ maxInstructions: 1e9 });
      expect(result).toEqual({ outcome: "exit", status: 42, output: OUTPUT[xlen], violations: [] });
    });
  }

  test(`RV${xlen} with CFI off runs on QEMU unchanged`, async () => {
    const program = build(SOURCE, { cfi: "off", xlen, flags: ["-O1"] });
    // To a file, since QEMU drops what a pipe cannot take at once.
    const log = `${program}.log`;
    const args = ["-M", "virt", "-bios", "none", "-display", "none", "-serial", `file:${log}`, "-kernel", program];
    expect((await start(`qemu-system-riscv${xlen}`, args).exited).status).toBe(42);
    expect(readFileSync(log, "utf8")).toBe(OUTPUT[xlen]);
  });
}

test("flags that would break a draft build are overruled or followed", async () => {
  const flags = ["-Oz", "-moutline", "-msave-restore", "-flto", "-march=rv64gc_zcmop"];
  const result = await createMachine({ program: build(SOURCE, { cfi: "draft", flags }) }).run({ maxInstructions: 1e9 });
  expect(result).toMatchObject({ status: 42, output: OUTPUT[64] });
});
