import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cpio } from "../../scripts/latest/initramfs.js";
import { kernel, openSbi } from "../../scripts/latest/sid.js";
import { CLI, runCli, start } from "../support/cli.js";
import { buildWith, writeScratch } from "../support/files.js";
import { lazy } from "../support/guests.js";

const timeout = 900_000;
const SOURCE = readFileSync(join(import.meta.dirname, "linux-init.c"), "utf8");
const init = lazy(() => buildWith(["riscv64-linux-gnu-gcc", "-g", "-static", "-lm"], SOURCE, "init.c"));

function machine(harts: number) {
  const initrd = writeScratch("initrd", cpio({ "/init": readFileSync(init()) }));
  return [openSbi("fw_dynamic.bin"), "--kernel", kernel(), "--initrd", initrd, `--harts=${harts}`, "--memory=256M"];
}

test.each([1, 4])("on %i harts, forks, signals, floats and typed-ahead input work", { timeout }, async (harts) => {
  const args = ["run", ...machine(harts), "--append", "console=ttyS0 quiet -- echo"];
  const { status, stdout } = await runCli(args, { input: "typed ahead\n", timeout });
  expect(stdout).toMatch(new RegExp(`init: ${harts} CPUs[^]*init: read typed ahead[^]*init: all checks passed`));
  expect(status).toBe(0);
});

test("on two harts, GDB goes back through the kernel and arrives again at the same state", { timeout }, async () => {
  const server = [process.execPath, CLI, "serve", "--stdio", ...machine(2), "--append=console=ttyS0"];
  const registers = 'gdb.execute("thread apply all info all-registers", to_string=True)';
  const commands = [
    ...["set remotetimeout 60", `target remote | ${server.map((word) => `'${word}'`).join(" ")}`],
    ...["break computes_floats", "continue", `python before = ${registers}`],
    ...["tbreak main", "reverse-continue", "reverse-stepi 20", "continue"],
    ...[`python print("the same:", before == ${registers})`, "delete", "continue"],
  ];
  const args = ["-nx", "-batch", init(), ...commands.flatMap((command) => ["-ex", command])];
  const { stdout, stderr } = await start("gdb-multiarch", args, { timeout }).exited;
  expect(stdout).toMatch(/breakpoint 2, main[^]*the same: True/);
  expect(stdout + stderr).toContain("init: all checks passed");
});
