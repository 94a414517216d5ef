import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, runCli, scratchDir, start, startCli } from "../../support/cli.js";
import { tool, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";
import { buildAssembly, buildMain } from "./build.js";

const echo = lazy(() =>
  buildMain(`
    for (int i = 1; i < count; i++) printf("[%s]", words[i]);
    for (char **variable = environ; *variable; variable++) fprintf(stderr, "%s;", *variable);
    return 42;`),
);

const copy = lazy(() =>
  buildMain(`
    static char bytes[10000];
    if (isatty(0)) poll(&(struct pollfd){0, POLLIN}, 1, 0), dprintf(1, "terminal\\n");
    for (long length; (length = read(0, bytes, sizeof bytes)) > 0;) dprintf(1, isatty(0) ? "<%.*s>" : "%.*s", length, bytes);`),
);

const NO_VARIABLES = { TERM: undefined, LANG: undefined, TZ: undefined };

describe("as a runner", () => {
  test("it passes on the arguments, the streams and the status, and says nothing", async () => {
    const env = { ...NO_VARIABLES, TZ: "UTC", SECRET: "1" };
    const result = await runCli(["run", "--env", "A=b=c", "--", echo(), "--help", "", "é x"], { env });
    expect(result).toMatchObject({ status: 42, stdout: "[--help][][é x]", stderr: "TZ=UTC;A=b=c;" });
  });

  test("--append is split as by a shell, and --inherit-env gives all variables", async () => {
    const flags = ["--inherit-env", "--append", ` a 'b "c' "d \\" \\e"f g\\ h ''`];
    const { stdout, stderr } = await runCli(["run", ...flags, echo()], { env: { SECRET: "1" } });
    expect(stdout).toBe(`[a][b "c][d " \\ef][g h][]`);
    expect(stderr).toContain("SECRET=1;");
  });

  test("it copies a long input", async () => {
    const input = "a line of input\n".repeat(20_000);
    expect(await runCli(["run", copy()], { input })).toMatchObject({ status: 0, stdout: input, stderr: "" });
  });

  test("it leaves the input alone that the program does not ask for", async () => {
    const script = `"${process.execPath}" "${CLI}" run "${echo()}" 2>/dev/null; cat`;
    expect((await start("sh", ["-c", script], { input: "kept" }).exited).stdout).toBe("kept");
  });

  test("it runs a program that has no C library", async () => {
    expect((await runCli(["run", buildAssembly("li a0, 7; li a7, 93; ecall")])).status).toBe(7);
  });

  test("it waits for an orphan that may still write, and not for a daemon", async () => {
    const program = buildMain(`
      if (fork() == 0) close(1), close(2), sleep(1000);
      else if (fork() == 0) usleep(1000), puts("orphan");
      return 3;`);
    expect(await runCli(["run", program])).toMatchObject({ status: 3, stdout: "orphan\n" });
  });

  test("the host's signals reach the program", async () => {
    const program = buildMain(`
      sigset_t set;
      sigfillset(&set), sigprocmask(SIG_BLOCK, &set, NULL), dprintf(1, "ready\\n");
      return sigwaitinfo(&set, NULL);`);
    const run = startCli(["run", program]);
    await run.waitFor("ready");
    run.child.kill("SIGTERM");
    expect(await run.exited).toMatchObject({ status: 15, stderr: "" });
  });

  test("on a terminal, lines are edited and echoed, and Ctrl-C is a signal", async () => {
    const terminal = start("script", ["-qec", `"${process.execPath}" "${CLI}" run "${copy()}"`, "/dev/null"]);
    await terminal.waitFor("terminal");
    terminal.send("ax\x7fb\r");
    await terminal.waitFor("<ab\r\n>");
    terminal.send("\x03");
    expect(await terminal.exited).toMatchObject({ status: 130, stdout: "terminal\r\nax\b \bb\r\n<ab\r\n>^C" });
  });
});

describe("when a program goes wrong", () => {
  const crash = lazy(() =>
    buildMain(`
      static struct { char name[8]; int (*action)(void); } user = {"", done};
      if (count > 1) raise(atoi(words[1]));
      read(0, user.name, 16);
      user.action();`),
  );

  test("a fault gets a report, and blame finds the read", async () => {
    const report = join(scratchDir(), "report.json");
    const { status, stderr } = await runCli(["run", "--no-guard", "--report", report, crash()], {
      input: "AAAAAAAABBBBBBBB",
    });
    expect(status).toBe(139);
    expect(stderr).toMatch(/^fatal signal: SIGSEGV[^]*0x4242424242424242: nothing is mapped[^]*main\.c:6/);
    expect(JSON.parse(readFileSync(report, "utf8"))).toMatchObject({
      status,
      trap: { signal: "SIGSEGV", thread: { pid: 1000 } },
    });
  });

  test("a signal is reported if it would dump core", async () => {
    expect(await runCli(["run", crash(), "--", "6"])).toMatchObject({
      status: 134,
      stderr: expect.stringMatching(/^fatal signal: SIGABRT/),
    });
    expect(await runCli(["run", crash(), "--", "13"])).toMatchObject({ status: 141, stderr: "" });
  });

  test("a call that is not emulated gets ENOSYS and one warning, and calls are traced on request", async () => {
    const program = buildMain(
      "FAILS(syscall(SYS_bpf), ENOSYS); FAILS(syscall(SYS_bpf), ENOSYS); FAILS(syscall(-5), ENOSYS);",
    );
    const { stdout, stderr } = await runCli(["run", "--log-level", "debug", program]);
    expect(stdout).toBe("");
    expect(stderr.match(/warning: .* system call \w+/g)).toEqual([
      expect.stringMatching(/bpf$/),
      expect.stringMatching(/number$/),
    ]);
    expect(stderr).toMatch(/\[1000\] openat\(-100, "\/lib\/libc.so.6", .*\) = 3\n/);
  });

  test("memory and processes run out with ENOMEM and EAGAIN", async () => {
    const program = buildMain(`
      char *blocks[999];
      int held = 0;
      while ((blocks[held] = malloc(1 << 20))) memset(blocks[held++], 1, 1 << 20);
      CHECK(errno == ENOMEM && held > 40);
      while (held) free(blocks[--held]);
      for (int round = 0; round < 300; round++) CHECK(IN_CHILD(memset(malloc(1 << 20), 1, 1 << 20)) == 0);
      pid_t child;
      while ((child = fork()) > 0) {}
      if (child == 0) _exit(0);
      CHECK(errno == EAGAIN);
      char *all = map(1 << 30, MAP_PRIVATE | MAP_NORESERVE, -1);
      memset(all, 1, 1 << 30);`);
    const { status, stdout, stderr } = await runCli(["run", "--memory", "128M", program]);
    expect({ status, stdout }).toEqual({ status: 137, stdout: "" });
    expect(stderr).toMatch(/killed.*Raise --memory/);
  });

  test("many small mappings that are hardly touched leave the memory to others", async () => {
    const program = buildMain(`
      for (int i = 0; i < 300; i++) {
        char *stack = map(1 << 20, MAP_PRIVATE, -1);
        CHECK(stack != MAP_FAILED && mprotect(stack, 4096, PROT_NONE) == 0);
        stack[8192] = 1;
      }
      memset(map(100 << 20, MAP_PRIVATE, -1), 1, 100 << 20);`);
    expect(await runCli(["run", "--memory", "128M", program])).toMatchObject({ status: 0, stdout: "", stderr: "" });
  });
});

describe("a program that cannot start", () => {
  test("lacks its loader or a library, and is told of --sysroot", async () => {
    expect(await runCli(["run", "--sysroot", scratchDir(), echo()])).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/ld-linux-riscv64-lp64d.so.1.*--sysroot/),
    });
    const library = join(scratchDir(), "libgone.so");
    tool([
      "riscv64-linux-gnu-gcc",
      "-shared",
      "-Wl,-soname,libgone.so",
      writeScratch("gone.c", "int gone;"),
      "-o",
      library,
    ]);
    const { status, stderr } = await runCli(["run", buildMain("extern int gone; return gone;", library)]);
    expect(status).toBe(127);
    expect(stderr).toMatch(/libgone.so/);
    expect(stderr).toMatch(/--sysroot/);
  });

  const cut = () => {
    const path = join(scratchDir(), "cut");
    writeFileSync(path, readFileSync(echo()).subarray(0, 700));
    return path;
  };

  test.each([
    [() => ["--harts", "2", echo()], /--harts is for a board/],
    [() => ["--no-linux", echo()], /Linux user program/],
    [() => ["--linux", writeScratch("text", "words")], /no RV64 Linux program/],
    [() => ["--linux", cut()], /truncated/],
    [() => ["--env", "A", echo()], /NAME=VALUE/],
    [() => ["--append", "'a", echo()], /quote/],
    [() => ["--sysroot", "/no/such", echo()], /--sysroot \/no\/such: no such file/],
    [() => ["--memory", "16K", echo()], /Raise --memory/],
  ])("is refused with a reason (%#)", async (flags, reason) => {
    expect(await runCli(["run", ...flags()])).toMatchObject({ status: 125, stderr: expect.stringMatching(reason) });
  });
});
