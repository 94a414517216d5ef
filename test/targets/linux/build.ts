import { join } from "node:path";
import { scratchDir } from "../../support/cli.js";
import { tool, writeScratch } from "../../support/files.js";

export const SYSROOT = "/usr/riscv64-linux-gnu";
/** The programs that check the system calls against the manual pages. */
export const CHECKS = ["files.c", "memory.c", "signals.c", "processes.c", "waiting.c", "threads.cc"];

const PROGRAMS = join(import.meta.dirname, "programs");

function build(source: string, flags: string[]) {
  const path = join(scratchDir(), "program");
  const compiler = source.endsWith(".cc") ? "riscv64-linux-gnu-g++" : "riscv64-linux-gnu-gcc";
  tool([compiler, "-w", "-g", `-I${PROGRAMS}`, source, ...flags, "-o", path]);
  return path;
}

export function buildProgram(name: string, ...flags: string[]) {
  return build(join(PROGRAMS, name), ["-O1", ...flags, "-lm"]);
}

/** A program of the statements in `body`, which has `count` and `words` for its arguments. */
export function buildMain(body: string, ...flags: string[]) {
  return build(writeScratch("main.c", `#include "check.h"\nint main(int count, char **words) {\n${body}\n}\n`), flags);
}

export function buildAssembly(source: string) {
  return build(writeScratch("start.S", `.globl _start\n_start:\n${source}\n`), ["-nostdlib", "-static"]);
}
