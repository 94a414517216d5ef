import { execFileSync } from "node:child_process";
import { basename, dirname } from "node:path";

/** A built file's code, data and line tables, which hold a checksum of each source; not the compiler's version. */
export function contentsOf(program: string) {
  const sections = ["text", "rodata", "data", "debug_line"].map((name) => `--section=.${name}`);
  const args = ["--full-contents", ...sections, basename(program)];
  return execFileSync("llvm-objdump-22", args, { cwd: dirname(program), encoding: "utf8", stdio: "pipe" });
}
