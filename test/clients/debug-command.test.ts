import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { build } from "../support/cc.js";
import { CLI, runCli, scratchDir, start, startCli } from "../support/cli.js";

const commands = (...lines: string[]) => ["-nx", ...lines.flatMap((line) => ["-ex", line])];
const PRINT_PID = "python import os; print('gdb is', os.getpid())";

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
  const words = [
    process.execPath,
    CLI,
    "debug",
    program,
    "--",
    ...commands("set confirm off", "set style enabled off", PRINT_PID),
  ];
  const inTerminal = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
  const terminal = start("python3", ["-c", inTerminal, ...words]);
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
