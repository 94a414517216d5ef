/** Runs clang's jobs one by one, in place of its driver, so that assembly can be changed on its way to the assembler. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { CompileError, runTool, wordsOf } from "./tools.js";

/** Text goes through as Latin-1, which keeps every byte. */
type Rewrite = (assembly: string) => string;

/** Does what `clang args` would do. Returns the warnings. */
export function runJobs(clang: string, args: readonly string[], rewrite: Rewrite, cwd = "."): string {
  const scratch = mkdtempSync(join(tmpdir(), "shadowhart-"));
  try {
    const plan = planOf(clang, args, cwd, scratch).split(/^/m);
    let warnings = plan.filter((line) => line.includes(": warning: ")).join("");
    for (const [tool, ...words] of plan.filter((line) => line.startsWith(' "')).map(wordsOf)) {
      if (words[0] === "-cc1as") {
        const rewritten = join(scratch, "rewritten.s");
        const [source] = words.splice(-1, 1, rewritten);
        writeFileSync(rewritten, rewrite(readAssembly(source, cwd)), "latin1");
      }
      warnings += runTool(tool, words, { cwd });
    }
    return warnings;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** A plan that fails has each error once for every file, among clang's version and its jobs. Only the errors are kept. */
function planOf(clang: string, args: readonly string[], cwd: string, scratch: string): string {
  try {
    return runTool(clang, ["-###", ...args], { cwd, env: { ...process.env, TMPDIR: scratch, TMP: scratch } });
  } catch (error) {
    const errors = error instanceof CompileError && error.message.match(/^\S.*\berror: .*/gm);
    throw errors ? new CompileError([...new Set(errors)].join("\n")) : error;
  }
}

/** With line markers that keep messages and line tables pointing at `source`. */
function readAssembly(source: string, cwd: string): string {
  const assembly = readFileSync(source === "-" ? 0 : resolve(cwd, source), "latin1");
  if (!assembly.startsWith("# 1 ")) return `# 1 "${Buffer.from(source).toString("latin1")}"\n${assembly}`;
  // The preprocessor writes a name's accents in octal, and the assembler does not read them back.
  return assembly.replace(/^# \d+ ".*/gm, (marker) =>
    marker.replace(/\\([23][0-7]{2})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
  );
}
