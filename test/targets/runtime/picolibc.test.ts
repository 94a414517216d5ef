import { expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { runCli, scratchDir } from "../../support/cli.js";
import { writeScratch } from "../../support/files.js";
import { expectLibraryTour, LIBRARY_TOUR, MISSING_PAD, SMASH, violationsOf } from "./programs.js";

const libc = "picolibc";

test.each([
  ["ratified", "rv64gc"],
  ["draft", "rv64gc"],
  ["ratified", "rv32imac_zba"],
] as const)("%s, %s: arguments, files, maths and longjmp work", (cfi, arch) =>
  expectLibraryTour(build(LIBRARY_TOUR, { libc, cfi, flags: ["-O2", `-march=${arch}`, "-lm"] })),
);

test("the program's returns are checked, and landing pads are not", async () => {
  expect(await violationsOf(build(SMASH, { libc, flags: ["-O2"] }))).toEqual(["return_mismatch"]);
  expect(await violationsOf(build(MISSING_PAD, { libc }))).toEqual([]);
});

test.each([
  ["a header", "#include <math.h>", []],
  ["a declaration", '#include <stdlib.h>\nint main(void) { return atoi("1"); }', []],
  ["a type", "#include <stdio.h>\nFILE *file;", []],
  ["a definition", "int rand(void); int main(void) { return rand(); }", []],
  ["a library", "int main(void) {}", ["-lm"]],
])("the error for %s that the bundled library lacks names the flag", (_, source, flags) => {
  expect(() => build(source, { flags })).toThrow("--libc picolibc");
});

test.each([
  ["a slip", "int main(void) { oops }", {}],
  ["no main", "int mane;", {}],
  ["a header that picolibc lacks too", "#include <gtk.h>", { libc }],
] as const)("the error for %s does not", (_, source, options) => {
  expect(() => build(source, options)).toThrow(/^(?![^]*--libc)[^]*error/);
});

test("with no picolibc, cc says what to install", async () => {
  const args = ["cc", "--libc", libc, "--clang", "/usr/bin/clang-22", writeScratch("a.c", "")];
  expect(await runCli(args, { env: { PATH: scratchDir() } })).toMatchObject({
    status: 125,
    stderr: expect.stringContaining("picolibc-riscv64-unknown-elf"),
  });
});
