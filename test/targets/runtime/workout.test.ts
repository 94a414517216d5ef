import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { build } from "../../support/cc.js";
import { start } from "../../support/cli.js";
import { tool } from "../../support/files.js";
import { expectWorkout, WORKOUT as SOURCE, WORKOUT_OUTPUT as OUTPUT } from "./programs.js";

// The draft is where a build can go wrong, so it gets every level.
const LEVELS = { draft: ["0", "1", "2", "3", "s", "z"], ratified: ["0", "2", "z"], off: ["0", "z"] };

for (const xlen of [64, 32] as const) {
  for (const cfi of ["draft", "ratified", "off"] as const) {
    test.each(LEVELS[cfi])(`RV${xlen}, ${cfi}, -O%s gives the results of GCC and glibc`, async (level) => {
      await expectWorkout(build(SOURCE, { cfi, xlen, flags: [`-O${level}`] }), xlen);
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

test.each([
  ["clang", 64, {}],
  ["clang", 32, {}],
  ["GCC", 64, { gcc: "riscv64-unknown-elf-gcc" }],
  ["GCC", 32, { gcc: "riscv64-unknown-elf-gcc" }],
] as const)("%s's -msave-restore code for RV%i links and runs", async (_, xlen, options) => {
  const program = build(SOURCE, { ...options, cfi: "off", xlen, flags: ["-Os", "-msave-restore"] });
  expect(tool(["llvm-objdump-22", "-d", program])).toMatch(/jal\s+t0, .*<__riscv_save_/);
  await expectWorkout(program, xlen);
});

test("-msave-restore does not make a sound program stop", async () => {
  await expectWorkout(build(SOURCE, { flags: ["-Os", "-msave-restore"] }));
});

test("the heap outlasts --gc-sections", async () => {
  await expectWorkout(build(SOURCE, { flags: ["-O1", "-ffunction-sections", "-Wl,--gc-sections"] }));
});
