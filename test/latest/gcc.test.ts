import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { build } from "../support/cc.js";
import { runCli, scratchDir } from "../support/cli.js";
import { buildWith, GCC, writeScratch } from "../support/files.js";
import * as programs from "../targets/runtime/programs.js";

const { expectLibraryTour, expectWorkout, violationsOf, LIBRARY_TOUR, MISSING_PAD, SMASH, WORKOUT } = programs;
const [BARE_GCC, LINUX_GCC] = ["riscv64-unknown-elf-gcc", "riscv64-linux-gnu-gcc"];
const CFI = ["-march=rv64gc_zicfiss_zicfilp", "-fcf-protection=full"];

test.each([
  [BARE_GCC, 64, "-O0"],
  [BARE_GCC, 64, "-Os -msave-restore"],
  [BARE_GCC, 64, "-Os -msave-restore -fcf-protection=branch"],
  [BARE_GCC, 32, "-O2"],
  [BARE_GCC, 32, "-Os"],
  [LINUX_GCC, 64, "-O3 -flto"],
] as const)("%s, RV%i, %s: a sound program runs with no stop", (gcc, xlen, flags) =>
  expectWorkout(build(WORKOUT, { gcc, xlen, flags: flags.split(" ") }), xlen),
);

test.each([BARE_GCC, LINUX_GCC])("%s: returns and landing pads are checked", async (gcc) => {
  expect(await violationsOf(build(SMASH, { gcc, flags: ["-O2"] }))).toEqual(["return_mismatch"]);
  expect(await violationsOf(build(MISSING_PAD, { gcc }))).toEqual(["missing_pad"]);
});

test.each([
  [BARE_GCC, 64],
  [BARE_GCC, 32],
  [LINUX_GCC, 64],
] as const)("%s, RV%i: picolibc works", (gcc, xlen) =>
  expectLibraryTour(build(LIBRARY_TOUR, { gcc, xlen, libc: "picolibc", flags: ["-O2", "-lm"] })),
);

test("with no clang on PATH, cc finds GCC", async () => {
  const PATH = scratchDir();
  symlinkSync(`/usr/bin/${BARE_GCC}`, join(PATH, BARE_GCC));
  const source = writeScratch("smash.c", SMASH);
  const built = await runCli(["cc", source, "-o", `${source}.elf`], { env: { PATH } });
  expect(built).toMatchObject({ status: 0, stderr: "" });
  expect(await violationsOf(`${source}.elf`)).toEqual(["return_mismatch"]);
});

test.each([{}, { gcc: BARE_GCC }])("a project's own objects stop, once cc %j links them", async (options) => {
  const object = buildWith([...GCC, "--specs=picolibc.specs", ...CFI, "-O2", "-c"], SMASH, "smash.c");
  const program = build("", { ...options, libc: "picolibc", flags: [object] });
  expect(await violationsOf(program)).toEqual(["return_mismatch"]);
});

test("in M-mode, a project's own start-up code turns landing pads on with one write", async () => {
  const source = `${MISSING_PAD}
    __attribute__((constructor)) void check_pads(void) { __asm__ volatile("csrs 0x747, %0" : : "r"(1 << 10)); }`;
  const library = ["--specs=picolibc.specs", "-Wl,--defsym=__flash=0x80000000,--defsym=__ram=0x80100000"];
  const program = buildWith([...GCC, ...library, ...CFI, "--oslib=semihost", "--crt0=hosted"], source, "firmware.c");
  expect(await violationsOf(program)).toEqual(["missing_pad"]);
});
