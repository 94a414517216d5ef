import { expect, test } from "vitest";
import { runCli, scratchDir, start } from "../../support/cli.js";
import { buildProgram, CHECKS, SYSROOT } from "./build.js";

const PASSED = { status: 0, stdout: "done\n", stderr: "" };

test.each(CHECKS)("%s passes, as it does under QEMU", async (name) => {
  const program = buildProgram(name);
  const peer = start("qemu-riscv64", ["-L", SYSROOT, program], {
    cwd: scratchDir(),
    env: { UNDER_QEMU: "1" },
    input: "",
  });
  // It jumps into data on purpose.
  const flags = name === "memory.c" ? ["--no-guard"] : [];
  expect(await runCli(["run", ...flags, program], { cwd: scratchDir() })).toMatchObject(PASSED);
  expect(await peer.exited).toMatchObject(PASSED);
});

test.each(["-static", "-no-pie"])("a program that is linked with %s passes too", async (flag) => {
  expect(await runCli(["run", buildProgram("processes.c", flag)], { cwd: scratchDir() })).toMatchObject(PASSED);
});

test("each thread has the pointer masking that it asks for", async () => {
  expect(await runCli(["run", buildProgram("masking.c")])).toMatchObject(PASSED);
});

test.each([
  ["ratified", []],
  ["draft", ["-DDRAFT"]],
])("the CFI calls serve the %s dialect, and violations in children are reported", async (dialect, flags) => {
  const { status, stdout, stderr } = await runCli(["run", "--cfi", dialect, buildProgram("cfi.c", ...flags)]);
  expect({ status, stdout }).toEqual({ status: 0, stdout: "done\n" });
  expect(stderr).toMatch(/return address mismatch\n {2}process 1002.*<checked_return\+\d+>/);
  expect(stderr).toMatch(/ordinary store to shadow memory[^]*missing landing pad/);
});
