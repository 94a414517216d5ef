import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile, type CompileOptions } from "../../targets/runtime/compile.js";
import { scratchDir } from "./cli.js";

/** Builds one source with the runtime, and gives the program's path. */
export function build(source: string, options: CompileOptions & { flags?: string[]; name?: string } = {}) {
  const { flags = [], name = "program.c" } = options;
  const cwd = scratchDir();
  writeFileSync(join(cwd, name), source);
  compile([...flags, name, "-o", "program.elf"], { ...options, cwd });
  return join(cwd, "program.elf");
}
