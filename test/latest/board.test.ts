import { basename, dirname } from "node:path";
import { expect, test } from "vitest";
import { sidFile } from "../../scripts/latest/sid.js";
import { AT_KERNEL_BASE, buildCase, caseSource, RV32_CSRS } from "../support/cases.js";
import { runCli } from "../support/cli.js";
import { picolibc } from "../support/files.js";

test("today's picolibc finds its name and its arguments", async () => {
  const program = picolibc(caseSource("args.c"));
  const { stdout } = await runCli(["run", basename(program), "--", "in", "out"], { cwd: dirname(program) });
  expect(stdout).toBe(`argc=3 argv[0]=${basename(program)} argv[1]=in argv[2]=out\n`);
});

test("a program that GCC built with CFI is hijacked, as on hardware, and the run says why", async () => {
  const flags = ["-O1", "-march=rv64gc_zicfiss_zicfilp", "-mabi=lp64d", "-fcf-protection=full"];
  expect(await runCli(["run", picolibc(caseSource("picolibc-smash.c"), flags)])).toMatchObject({
    status: 7,
    stdout: expect.stringContaining("hijacked"),
    stderr: expect.stringMatching(/ran as no-ops.*Nothing turned CFI on.*shadowhart cc/),
  });
});

test.each([
  [64, []],
  [64, ["--like", "qemu"]],
  [32, []],
  [32, ["--like", "qemu"]],
])("fw_dynamic starts an RV%i kernel that is linked at 0x80200000, with %j", async (xlen, flags) => {
  const firmware = sidFile(`/usr/share/qemu/opensbi-riscv${xlen}-generic-fw_dynamic.bin`);
  const kernel = buildCase("sbi-kernel.c", [...AT_KERNEL_BASE, ...(xlen === 32 ? RV32_CSRS : [])]);
  const { status, stdout, stderr } = await runCli(["run", firmware, "--kernel", kernel, ...flags]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/OpenSBI[^]*kernel is up/)]);
  expect(stderr).not.toMatch("warning");
});

test("a bare-metal program from today's GCC for Linux runs", async () => {
  const program = buildCase("streams.c", [], ["riscv64-linux-gnu-gcc"]);
  expect(await runCli(["run", program])).toMatchObject({ status: 0, stdout: "result\nremark\n" });
});
