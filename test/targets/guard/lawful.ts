import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildWith } from "../../support/files.js";

const SOURCE = readFileSync(join(import.meta.dirname, "lawful.cc"), "utf8");

export const LAWFUL_OUTPUT = Array.from(SOURCE.matchAll(/TRY\((?!way)(\w+)\)/g), ([, name]) => `${name}\n`).join("");

export function buildLawful(flags: string[]) {
  return buildWith(["riscv64-linux-gnu-g++", "-g", "-pthread", ...flags], SOURCE, "lawful.cc");
}
