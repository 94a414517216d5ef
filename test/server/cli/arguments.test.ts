import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { signalStatus } from "../../../server/cli/ending.js";
import { quoteForShell } from "../../../server/cli/quote.js";
import { createMachine } from "../../../server/index.js";
import { buildCase } from "../../support/cases.js";
import { runCli, scratchDir } from "../../support/cli.js";
import { serve } from "../../support/gdb.js";
import { lazy } from "../../support/guests.js";

const folder = lazy(() => {
  const [path, elf] = [scratchDir(), buildCase("command-line.c")];
  for (const name of ["p.elf", "my p.elf"]) copyFileSync(elf, join(path, name));
  return path;
});

test.each([
  [["p.elf"], ""],
  [["p.elf", "--append", "a  b"], "a  b"],
  [["p.elf", "--", "in", "-h", "--harts", "007", "--", "1e3"], "p.elf in -h --harts 007 -- 1e3"],
  [["--harts", "1", "--", "p.elf", "run", "--help"], "p.elf run --help"],
  [["--", "p.elf"], "p.elf"],
  [["my p.elf", "--", "in"], "my_p.elf in"],
  [["p.elf", "--argv0", "other", "--", "in"], "other in"],
  [["p.elf", "--like", "qemu", "--append", "a  b"], "p.elf a b"],
])("run %j gives the command line %j", async (args, line) => {
  const { status, stdout } = await runCli(["run", ...args], { cwd: folder() });
  expect([status, stdout.split("\n")[0]]).toEqual([0, `[${line}]`]);
});

test("an argument that semihosting would cut in two earns a warning", async () => {
  expect((await runCli(["run", "p.elf", "--", "a b"], { cwd: folder() })).stderr).toMatch(/not get "a b" as one/);
});

test("serve and the library pass arguments too", async () => {
  const program = join(folder(), "p.elf");
  await (await serve(["--run", program, "--", "in", "out"])).waitFor(`[${program} in out]`);
  expect((await createMachine({ program, args: ["in", "out"] }).run()).output).toContain(`[${program} in out]`);
});

test.each([
  [["run", "-machine", "virt", "-kernel", "x"], /-machine.*shadowhart qemu/],
  [["serve", "example:smash", "-nographic"], /-nographic.*shadowhart qemu/],
  [["run", "example:smash", "-harts", "2"], /-harts.*two dashes/],
])("%j is an error, not a call for help", async (args, message) => {
  expect(await runCli(args)).toMatchObject({ status: 125, stdout: "", stderr: expect.stringMatching(message) });
});

test("exit statuses are those of Linux's signal(7), whatever the host's are", () => {
  expect(["SIGILL", "SIGTRAP", "SIGBUS", "SIGSEGV", "SIGPIPE", "SIGSYS"].map(signalStatus)).toEqual([
    132, 133, 135, 139, 141, 159,
  ]);
});

test.each([
  ["linux", "target remote :1", "'target remote :1'"],
  ["linux", "it's", "'it'\\''s'"],
  ["win32", "target remote :1", '"target remote :1"'],
  ["win32", "C:\\a\\b.elf", "C:\\a\\b.elf"],
  ["win32", "C:\\R&D\\b.elf", '"C:\\R&D\\b.elf"'],
] as const)("on %s, %s is pasted as %s", (platform, word, quoted) => {
  expect(quoteForShell(word, platform)).toBe(quoted);
});
