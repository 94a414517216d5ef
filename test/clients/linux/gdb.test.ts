import { dirname } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../../support/cli.js";
import { buildWith } from "../../support/files.js";
import { attach, debug, serve } from "../../support/gdb.js";
import { hexOf, RspClient } from "../../support/rsp.js";
import { backtrace, debugWithExtension } from "../extension/session.js";
import { launcher, LINUX_GCC, staticLauncher, threads } from "./programs.js";

function debugThreads(flags: string[] = []) {
  const { program, share } = threads();
  return debugWithExtension(program, { flags: ["--share", share, ...flags], extended: true });
}

test("libraries, threads and their variables, forwards and backwards", async () => {
  const { gdb } = await debugThreads();
  for (const command of ["set breakpoint pending on", "tbreak library.c:3", "break met"]) await gdb.run(command);
  expect(await gdb.run("continue")).toMatch(/Thread 2 "\S+" hit Temporary breakpoint 1, bump \(by=10\)/);
  expect((await backtrace(gdb)).slice(0, 2)).toEqual(["bump", "work"]);
  expect(await gdb.run("continue")).toContain("Breakpoint 2, met");
  expect(await gdb.run("info threads")).toMatch(/\* 1 .*met.*\n.*in futex.*\n.*in futex/);
  const each = async (variable: string) =>
    (await gdb.run(`thread apply 1-3 -q print ${variable}`)).match(/(?<== )\d+/g);
  expect([await each("mine"), await each("theirs")]).toEqual([
    ["1", "10", "11"],
    ["5", "15", "16"],
  ]);

  // A step back of a blocked thread is one of its own instructions.
  await gdb.run("thread 2");
  const blockedAt = await gdb.value("$pc");
  await gdb.run("reverse-stepi 2");
  expect([await gdb.value("$_thread"), (await gdb.value("$pc")) === blockedAt]).toEqual([2n, false]);
  expect(await gdb.run("continue")).toContain("Breakpoint 2, met");

  await gdb.run("watch shared");
  expect(await gdb.run("reverse-continue")).toMatch(/Thread 3 .*Old value = 11\nNew value = 10/s);
  for (const command of ["delete 3", "continue"]) await gdb.run(command);
  expect(await gdb.run("cfi blame shared")).toMatch(/work at \S*threads.c:14/);

  for (const command of ["thread 3", "set variable mine = 99", "set scheduler-locking on"]) await gdb.run(command);
  expect(await gdb.value("bump(4)")).toBe(20n);
  expect(await each("mine")).toEqual(["1", "10", "99"]);
  for (const command of ["set scheduler-locking off", "handle SIGUSR1 nostop noprint"]) await gdb.run(command);
  expect(await gdb.run("continue")).toContain("exited with code 012");
});

test("a signal stops the program, and is passed, discarded, replaced or fatal; `run` takes arguments", async () => {
  const { gdb, server } = await debugThreads(["--append", "served"]);
  expect(await gdb.run("continue")).toContain("received signal SIGUSR1");
  expect(await gdb.value("$_siginfo.si_signo")).toBe(10n);
  for (const command of ["tbreak on_signal", "continue"]) await gdb.run(command);
  expect(await gdb.run("bt")).toMatch(/on_signal.*\n#1 +<signal handler called>[^]*main/);
  expect(await gdb.run("reverse-continue")).toContain("received signal SIGUSR1");
  expect(await gdb.run("continue")).toContain("exited with code 012");

  for (const [run, signal, end] of [
    ["run", "0", "exited normally"],
    ["run one 'two words'", "SIG36", "exited with code 044"],
    ["run", "SIGTERM", "terminated with signal SIGTERM"],
  ]) {
    expect(await gdb.run(run)).toContain("received signal SIGUSR1");
    expect(await gdb.run(`signal ${signal}`)).toContain(end);
  }
  await server.waitFor(/(2 words, the last is served\n){2}3 words, the last is two words\n/);
});

test("a child runs past breakpoints, but stops at a violation, where it can be examined", async () => {
  const { gdb } = await debugWithExtension(launcher(), { flags: ["--append", "fork"] });
  await gdb.run("break both");
  expect(await gdb.run("continue")).toContain("Breakpoint 1, both");
  expect(await gdb.run("continue")).toMatch(/return address mismatch[^]*Thread 2 .*SIGSEGV/);
  expect(await gdb.run("info threads")).toMatch(/process 1000, in wait4[^]*\* 2 .*child process 1001/);
  expect(await backtrace(gdb)).toEqual(["victim", "main"]);
  expect(await gdb.run("cfi blame go")).toContain("victim");
  expect(await gdb.run("x/i $pc")).toMatch(/ra,ra,2/);
  expect(await gdb.run("continue")).toContain("return address mismatch");
  expect(await gdb.run("continue")).toContain("exited with code 013");
});

test.each(["", "fork "])("GDB gets the symbols of what is run after %jexecve", async (before) => {
  const other = staticLauncher();
  const { gdb } = await debug(launcher(), { flags: ["--share", dirname(other), "--append", `${before}${other}`] });
  for (const command of ["break both", "continue"]) await gdb.run(command);
  const news = await gdb.run("continue");
  expect(news).toContain("is executing new program");
  if (!before) expect(news).toMatch(/Breakpoint 1, both \(\) at \S*other.c/);
  expect(before ? news : await gdb.run("continue")).toMatch(/return address mismatch[^]*SIGSEGV/);
  expect(await gdb.run("info line main")).toContain("other.c");
});

test("thread-local variables of a static program, and of a library that is opened later", async () => {
  const own = buildWith([...LINUX_GCC, "-static"], "__thread int mine = 7;\nint main(void) { return mine; }", "a.c");
  const first = (await debug(own)).gdb;
  for (const command of ["break main", "continue"]) await first.run(command);
  expect(await first.value("mine")).toBe(7n);

  const { library, share } = threads();
  const source = `#include <dlfcn.h>\nint main(void) {\n((int (*)(int))dlsym(dlopen("${library}", RTLD_NOW), "bump"))(2);\n}`;
  const { gdb } = await debug(buildWith(LINUX_GCC, source, "a.c"), { flags: ["--share", share] });
  for (const command of ["break a.c:4", "continue"]) await gdb.run(command);
  expect(await gdb.value("theirs")).toBe(7n);
});

test("a GDB with no file gets the program from the server, and `catch exit` keeps it at its end", async () => {
  const gdb = await attach((await serve([staticLauncher()])).port);
  await gdb.run("monitor catch exit on");
  expect(await gdb.run("continue")).toMatch(/SIGSEGV[^]*in victim/);
  expect(await gdb.run("continue")).toContain("about to end");
  expect(await gdb.run("continue")).toMatch(/SIGSEGV/);
});

test("the server reads only what the program can, and writes nothing", async () => {
  const client = await RspClient.connect((await serve([launcher()])).port);
  const open = (path: string, flags = 0) => client.request(`vFile:open:${hexOf(path)},${flags},0`);
  const outside = threads().program;
  expect([await open(outside), await open("/lib"), await open(launcher(), 1)]).toEqual(["F-1,2", "F-1,2", "F-1,1e"]);
  expect(await open(launcher())).toBe("F1");
  expect(await client.request("vFile:pread:1,3,1")).toBe("F3;ELF");
  expect([await client.request("vFile:close:1"), await client.request("vFile:pread:1,3,1")]).toEqual(["F0", "F-1,9"]);
  expect(await client.request(`vFile:unlink:${hexOf(launcher())}`)).toBe("");
  await client.close();
});

test("`debug` opens the sysroot's libraries itself, and blame reaches the user's line beyond them", async () => {
  const source = `#include <string.h>\nchar *text = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";\nvoid parse(void) {\nchar name[8];\nstrcpy(name, text);\n}\nint main(void) { parse(); }`;
  const program = buildWith([...LINUX_GCC, "-fno-stack-protector"], source, "bug.c");
  const commands = ["continue", "cfi blame", "kill"].flatMap((line) => ["-ex", line]);
  const { stdout, stderr } = await runCli(["debug", program, "--", "-nx", "-batch", ...commands]);
  expect(stdout).toMatch(/called from .* in parse at \S*bug.c:5\n5\tstrcpy/);
  expect(stdout + stderr).not.toContain("remote target");
});

test("`debug` shows output as it is printed", async () => {
  const { program, share } = threads();
  const commands = ["break met", "continue", "kill"].flatMap((line) => ["-ex", line]);
  const { stdout, stderr } = await runCli(["debug", "--share", share, program, "--", "-nx", "-batch", ...commands]);
  expect(stdout + stderr).toContain("1 words");
});
