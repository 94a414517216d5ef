/** Programs for `cc`, and what each must do, whichever compiler builds it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { createMachine } from "../../../server/index.js";
import { runCli, scratchDir } from "../../support/cli.js";

const read = (name: string) => readFileSync(join(import.meta.dirname, name), "utf8");

export const WORKOUT = read("workout.c");
export const WORKOUT_OUTPUT = { 64: read("workout.txt"), 32: read("workout.txt").replace(/^int128 .*\n/m, "") };

export async function expectWorkout(program: string, xlen: 32 | 64 = 64) {
  const result = await createMachine({ program }).run({ maxInstructions: 1e9 });
  expect(result).toEqual({ outcome: "exit", status: 42, output: WORKOUT_OUTPUT[xlen], violations: [] });
}

export const LIBRARY_TOUR = read("picolibc.c");

export async function expectLibraryTour(program: string) {
  const folder = scratchDir();
  const { status, stdout, stderr } = await runCli(["run", program, "--semihosting-root", folder, "--", "old", "new"]);
  expect(stderr).not.toContain("warn");
  expect({ status, lines: stdout.split("\n") }).toEqual({
    status: 3,
    lines: [
      ...["constructor", "3 arguments, then null", "ssp kept 1, neighbour 7", "-4 6 9", "No such file or directory"],
      ...["atexit", "destructor", ""],
    ],
  });
  expect(readFileSync(join(folder, "new"), "utf8")).toBe("0.479426\n");
}

/** The library's memcpy overwrites the return address of `parse`. */
export const SMASH = `
  #include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  volatile int size = 5 * sizeof(void *);
  void won(void) { exit(7); }
  __attribute__((noinline)) void parse(const void *text) {
    char name[16];
    memcpy(name, text, size);
    printf("%d\\n", (int)strlen(name));
  }
  int main(void) {
    void *text[] = {won, won, won, won, won};
    parse(text);
  }`;

export const MISSING_PAD = `
  void bare(void);
  __asm__(".text; .p2align 2; bare: nop; ret");
  void (*volatile pointer)(void) = bare;
  int main(void) { pointer(); }`;

export async function violationsOf(program: string) {
  const { violations } = await createMachine({ program }).run({ maxInstructions: 1e7 });
  return violations.map(({ kind }) => kind);
}
