import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli, scratchDir } from "../../support/cli.js";

function folderWith(files: Record<string, string>) {
  const folder = join(scratchDir(), 'a "café"');
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test("C, assembly and objects build into one draft program, with debug information for each", async () => {
  const cwd = folderWith({
    "my main.c":
      '#include <stdio.h>\nint twice(int), next(int);\nint main(void) {\n  puts("é");\n  return next(twice(N));\n}\n',
    "twïce.S": ".globl twice\ntwice:\n  sspush ra\n  add a0, a0, a0\n  sspop ra\n  ret\n",
    "next.s": ".globl next\nnext:\n  ssprr t0\n  snez t0, t0\n  add a0, a0, t0\n  ret\n",
  });
  expect(await runCli(["cc", "--cfi", "draft", "-c", "next.s"], { cwd })).toMatchObject({ status: 0, stderr: "" });
  const args = ["cc", "-DN=20", "my main.c", "twïce.S", "next.o", "--cfi=draft", "-o", "a b.elf"];
  expect(await runCli(args, { cwd })).toMatchObject({ status: 0, stderr: "", stdout: "" });

  const { status, stdout, stderr } = await runCli(["run", "a b.elf"], { cwd });
  expect({ status, stdout }).toEqual({ status: 41, stdout: "é\n" });
  expect(stderr).toContain("dialect: draft");

  const lists = ["main", "twice", "next"].flatMap((name) => ["-ex", `list *${name}`]);
  const listing = execFileSync("gdb-multiarch", ["-batch", "-nx", join(cwd, "a b.elf"), ...lists], {
    encoding: "utf8",
  });
  for (const text of ["my main.c:3", "4\t  puts", "twïce.S:3", "3\t  sspush ra", "next.s:3", "3\t  ssprr t0"]) {
    expect(listing).toContain(text);
  }
});

test.each(["draft", "ratified"])("%s: clang's warnings show, and its errors give status 1", async (cfi) => {
  const cwd = folderWith({ "warns.c": "int main(void) { int idle; }", "fails.c": "\nint main(void) { oops }" });
  const warned = await runCli(["cc", "--cfi", cfi, "-Wall", "-c", "warns.c"], { cwd });
  expect(warned).toMatchObject({ status: 0, stderr: expect.stringContaining("unused variable 'idle'") });
  const failed = await runCli(["cc", "--cfi", cfi, "fails.c"], { cwd });
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringMatching(/^fails.c:2:\d+: error/) });
  const missing = await runCli(["cc", "--cfi", cfi, "missing.c"], { cwd });
  expect(missing).toMatchObject({ status: 1, stderr: expect.stringContaining("no such file") });
});

test.each([
  ["-march=rv64gc_zbanana", "invalid arch name"],
  ["--no-such-flag", "unknown argument"],
  ["missing.c", "no such file"],
])("what clang refuses in %s is said in one line", async (word, reason) => {
  const cwd = folderWith({ "main.c": "int main(void) {}" });
  const { status, stderr } = await runCli(["cc", word, "main.c"], { cwd });
  expect([status, ...stderr.trimEnd().split("\n")]).toEqual([1, expect.stringContaining(reason)]);
});

test.each([
  [[], "Nothing to compile"],
  [["--cfi", "auto", "a.c"], '--cfi takes draft or ratified or off, not "auto"'],
  [["a.c", "--xlen"], "--xlen takes 32 or 64"],
  [["--xlen=32", "-march=rv64gc", "a.c"], "-march=rv64gc does not fit --xlen 32"],
  [["--clang", "./none", "a.c"], "cannot run ./none"],
  [["--gcc", "./none", "a.c"], "cannot run ./none. Install GCC 15"],
  [["--gcc=gcc", "--clang=clang", "a.c"], "--clang or --gcc, not both"],
  [["--gcc=gcc", "--cfi=draft", "a.c"], "--cfi draft needs clang"],
  [["--gcc=clang-22", "a.c"], "clang-22 is not a GCC for RISC-V"],
  [["--libc=newlib", "a.c"], '--libc takes bundled or picolibc, not "newlib"'],
])("cc %j is refused", async (args, reason) => {
  expect(await runCli(["cc", ...args])).toMatchObject({ status: 125, stderr: expect.stringContaining(reason) });
});

test("with no clang, or an old one, it says what to install", async () => {
  const PATH = scratchDir();
  const none = await runCli(["cc", "a.c"], { env: { PATH } });
  expect(none).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/no clang on PATH.*install clang-22 lld-22/),
  });

  writeFileSync(join(PATH, "clang"), "#!/bin/sh\necho 14.0.6\n");
  chmodSync(join(PATH, "clang"), 0o755);
  const old = await runCli(["cc", "a.c"], { env: { PATH } });
  expect(old).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/too old: .*clang is version 14.0.6.*clang-22/),
  });

  writeFileSync(join(PATH, "riscv-none-elf-gcc"), "#!/bin/sh\necho 14.2.0\n", { mode: 0o755 });
  expect(await runCli(["cc", "a.c"], { env: { PATH } })).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/GCC is too old: .*riscv-none-elf-gcc is version 14.2.0.*GCC 15 or later/),
  });
});
