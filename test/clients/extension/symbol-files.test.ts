import { expect, test } from "vitest";
import { AT_KERNEL_BASE, buildCase } from "../../support/cases.js";
import { runCli } from "../../support/cli.js";
import { buildWith } from "../../support/files.js";
import { attach, debug, Gdb, serve } from "../../support/gdb.js";
import { lazy } from "../../support/guests.js";
import { extensionPath } from "../../../server/gdb/extension.js";

const kernel = lazy(() => buildCase("sbi-kernel.c", AT_KERNEL_BASE));
/** Position-independent, as OpenSBI is today. */
const firmware = lazy(() =>
  buildWith(
    ["clang-22", "--target=riscv64-linux-gnu", "-g", "-O1", "-nostdlib", "-static-pie", "-fuse-ld=lld"],
    "void _start(void) { ((void (*)(void))0x80200000)(); }",
    "firmware.c",
  ),
);
const machine = () => ["--kernel", kernel(), firmware()];

async function attachWithExtension(file: string, flags: string[] = []) {
  const { port } = await serve([...flags, ...machine()]);
  const gdb = await Gdb.start(file, ["-x", extensionPath()]);
  await gdb.run(`target extended-remote 127.0.0.1:${port}`);
  return gdb;
}

test("with the extension, a kernel's symbols stay where they are, also after `run`", async () => {
  const gdb = await attachWithExtension(kernel());
  await gdb.run("break kmain");
  for (const command of ["continue", "run"]) {
    const stop = await gdb.run(command);
    expect(stop).toMatch(/Breakpoint 1, kmain \(\) at \S+sbi-kernel.c/);
    expect(stop).not.toContain("warning");
  }
  expect(await gdb.value("answer")).toBe(42n);
});

test.each([[[]], [["--like", "qemu"]]])("given the firmware, it has both files in place, with %j", async (flags) => {
  const gdb = await attachWithExtension(firmware(), flags);
  expect(await gdb.run("frame")).toMatch(/_start \(\) at \S*firmware.c/);
  await gdb.run("break kmain");
  expect(await gdb.run("continue")).toContain("Breakpoint 1, kmain");
});

test("so has `debug`", async () => {
  const commands = ["-batch", "-nx", "-ex", "break kmain", "-ex", "continue", "-ex", "kill"];
  expect((await runCli(["debug", ...machine(), "--", ...commands])).stdout).toContain("Breakpoint 1, kmain");
});

test("a plain GDB that holds the kernel is warned, and the cure works", async () => {
  const { gdb } = await debug(firmware(), { flags: ["--kernel", kernel()], file: kernel() });
  expect(await gdb.run("stepi")).toMatch(/warning: your symbols have been moved[^]*`file`/);
  for (const command of [`file ${kernel()}`, "break kmain"]) await gdb.run(command);
  expect(await gdb.run("continue")).toMatch(/^Continuing.\s+Breakpoint 1, kmain/);
});

test("one that holds the firmware is not, and --like qemu moves nothing", async () => {
  const own = await attach((await serve(machine())).port, firmware());
  expect(await own.run("stepi")).toMatch(/^(?![^]*warning)[^]*_start/);
  const other = await attach((await serve(["--like", "qemu", ...machine()])).port, kernel());
  await other.run("break kmain");
  expect(await other.run("continue")).toMatch(/^Continuing.\s+Breakpoint 1, kmain/);
});
