import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDir } from "./cli.js";
import { GCC, tool } from "./files.js";

const FOLDER = join(import.meta.dirname, "../cases/board");

export const RV32_CSRS = ["-march=rv32imac_zicsr", "-mabi=ilp32"];
export const AT_KERNEL_BASE = ["-Wl,--defsym=BASE=0x80200000"];

export const caseSource = (name: string) => readFileSync(join(FOLDER, name), "utf8");

/** Builds a program of test/cases/board, with no C library. It gets start.S unless it has its own `_start`. */
export function buildCase(name: string, flags: string[] = [], compiler = GCC) {
  const elf = join(scratchDir(), `${name.replace(/\.\w+$/, "")}.elf`);
  const sources = [...(caseSource(name).includes("_start") ? [] : ["start.S"]), name];
  const link = ["-nostdlib", "-T", join(FOLDER, "link.ld")];
  tool([
    ...compiler,
    "-g",
    "-ffreestanding",
    ...flags,
    ...link,
    ...sources.map((source) => join(FOLDER, source)),
    "-o",
    elf,
  ]);
  return elf;
}
