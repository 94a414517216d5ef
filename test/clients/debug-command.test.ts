import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { build } from "../support/cc.js";
import { CLI, runCli, scratchDir, start, startCli } from "../support/cli.js";
import { lazy, slowToBlame } from "../support/guests.js";

const commands = (...lines: string[]) => ["-nx", ...lines.flatMap((line) => ["-ex", line])];
const PRINT_PID = "python import os; print('gdb is', os.getpid())";

function inTerminal(program: string) {
  const settings = commands("set confirm off", "set style enabled off", PRINT_PID);
  const script = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
  return start("python3", ["-c", script, process.execPath, CLI, "debug", program, "--", ...settings]);
}

test("debug reaches the violation with the extension loaded, from any folder, and gives GDB's status", async () => {
  const gdbArgs = ["-batch", ...commands("continue", "bt", "run", "quit 7")];
  const { status, stdout, stderr } = await runCli(["debug", "example:smash", "--", ...gdbArgs], { cwd: scratchDir() });
  expect(status).toBe(7);
  expect((stdout + stderr).match(/reading a message from mallory/g)).toHaveLength(2);
  expect(stdout).toMatch(/SIGILL.*\n.*victim \(\) at \S+smash.c:29\n29\t}/);
  expect(stdout).toMatch(/#1 .* in inner /);
});

test("on a terminal, Ctrl-C stops the guest and not the session, and quitting leaves no process", async () => {
  const program = build('#include <stdio.h>\nint main(void) { puts("spinning"); for (;;); }');
  const terminal = inTerminal(program);
  const [, pid] = await terminal.waitFor(/gdb is (\d+)[^]*\(gdb\)/);
  terminal.send("continue\n");
  await terminal.waitFor("spinning");
  terminal.send("\x03");
  await terminal.waitFor(/received signal SIGINT[^]*\(gdb\)/);
  terminal.send("print $priv\n");
  await terminal.waitFor("$1 = 1");
  terminal.send("quit\n");
  expect((await terminal.exited).status).toBe(0);
  expect(existsSync(`/proc/${pid}`)).toBe(false);
});

const shouter = lazy(() =>
  build(`#include <stdio.h>
    int main(void) { puts("ready"); for (int c; (c = getchar()) != '.';) putchar(c - 32); return 4; }`),
);

test("on a terminal, the guest has the keys while it runs in the foreground, and GDB has them otherwise", async () => {
  const terminal = inTerminal(shouter());
  await terminal.waitFor("(gdb)");
  terminal.send("continue\n");
  await terminal.waitFor("ready");
  terminal.send("hello");
  await terminal.waitFor("HELLO");
  terminal.send("\x03");
  await terminal.waitFor(/received signal SIGINT[^]*\(gdb\)/);
  terminal.send("continue &\n");
  await terminal.waitFor(/SIGINT[^]*Continuing[^]*\(gdb\)/);
  // Long enough for the keys to be handed to the guest, if they were going to be.
  await setTimeout(300);
  terminal.send("print 6 * 7\n");
  await terminal.waitFor("$1 = 42");
});

test("Ctrl-C ends a long blame, and the machine is where it was", async () => {
  const terminal = inTerminal(slowToBlame());
  terminal.send("break done\ncontinue\n");
  await terminal.waitFor(/Breakpoint 1, done[^]*\(gdb\)/);
  terminal.send("set debug remote 1\ncfi blame pair.value\n");
  await terminal.waitFor("qshadowhart.poll");
  terminal.send("\x03");
  await terminal.waitFor(/Interrupted; the machine is where it was[^]*\(gdb\)/);
  terminal.send("monitor history\n");
  await terminal.waitFor("at the end");
});

test("in batch mode the guest gets piped input, and `monitor type` works anywhere", async () => {
  const gdbArgs = ["-batch", ...commands("monitor type ab", "continue")];
  const { stdout, stderr } = await runCli(["debug", shouter(), "--", ...gdbArgs], { input: "cd." });
  expect(stdout + stderr).toMatch(/AB.CD/);
  expect(stdout).toContain("exited with code 04");
});

test("SIGTERM ends GDB too", async () => {
  const cli = startCli(["debug", "example:smash", "--", ...commands(PRINT_PID)]);
  const [, pid] = await cli.waitFor(/gdb is (\d+)[^]*\(gdb\)/);
  cli.child.kill("SIGTERM");
  await cli.exited;
  expect(existsSync(`/proc/${pid}`)).toBe(false);
});

test("with no RISC-V GDB, it says what to install", async () => {
  const PATH = scratchDir();
  symlinkSync("/bin/true", join(PATH, "gdb"));
  const advice = { status: 125, stderr: expect.stringContaining("apt-get install gdb-multiarch") };
  expect(await runCli(["debug", "example:smash"], { env: { PATH } })).toMatchObject(advice);
  expect(await runCli(["debug", "--gdb", join(PATH, "none")])).toMatchObject(advice);
});

test("gdb-script prints a file that GDB can source, twice, with no server", async () => {
  const script = (await runCli(["gdb-script"])).stdout.trimEnd();
  const gdbArgs = ["-batch", ...commands(`source ${script}`, `source ${script}`, "help cfi", "cfi catch")];
  const { stdout, stderr } = await start("gdb-multiarch", gdbArgs).exited;
  expect(stdout).toContain("cfi blame -- Find the store");
  expect(stderr).toBe("Not connected to a Shadowhart server.\n");
});
