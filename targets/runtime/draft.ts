/**
 * No compiler emits the draft. So clang builds for Zicfiss by way of assembly, and between its jobs we put macros in
 * front of that assembly, which turn the Zicfiss prologues and epilogues into the draft's.
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Xlen } from "../../src/bits.js";
import { runTool } from "./clang.js";

/** They come after the user's flags, since a build without them is wrong. */
const DRAFT_FLAGS = [
  // Inline assembly must reach the macros as it was written.
  ["-Xclang", "-no-integrated-as"],
  // The linker would generate the code, past the macros.
  ["-fno-lto"],
  // The check overwrites t0. The first two call through t0, and the third leaves it live across an epilogue.
  ["-mno-outline", "-mno-save-restore", "-mllvm", "-enable-shrink-wrap=false"],
].flat();

/** Does what `clang args` would do, for the draft. Returns the warnings. */
export function runClangForDraft(clang: string, args: readonly string[], xlen: Xlen, cwd = "."): string {
  const scratch = mkdtempSync(join(tmpdir(), "shadowhart-"));
  try {
    const env = { ...process.env, TMPDIR: scratch };
    const plan = runTool(clang, [...args, ...DRAFT_FLAGS, "-via-file-asm", "-###"], { cwd, env }).split("\n");
    let warnings = plan
      .filter((line) => line.includes(": warning: "))
      .map((line) => `${line}\n`)
      .join("");
    for (const [tool, ...words] of plan.filter((line) => line.startsWith(' "')).map(wordsOf)) {
      if (words[0] === "-cc1as") {
        const source = words.pop() ?? "";
        const rewritten = join(scratch, "draft.s");
        writeFileSync(rewritten, withMacros(source, readAssembly(source, cwd), xlen), "latin1");
        words.push(rewritten);
      }
      warnings += runTool(tool, words, { cwd });
    }
    return warnings;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** `clang -###` prints each job as a line of quoted words. */
function wordsOf(job: string): string[] {
  return Array.from(job.matchAll(/"((?:[^"\\]|\\.)*)"/g), ([, word]) => word.replace(/\\(.)/g, "$1"));
}

/** As Latin-1, which keeps every byte. */
function readAssembly(source: string, cwd: string): string {
  return readFileSync(source === "-" ? 0 : resolve(cwd, source), "latin1");
}

/** The line marker keeps messages and line tables pointing at `source`. */
function withMacros(source: string, assembly: string, xlen: Xlen): string {
  const name = Buffer.from(JSON.stringify(source)).toString("latin1");
  const marker = assembly.startsWith("# 1 ") ? "" : `# 1 ${name}\n`;
  const functions = assembly.split(/(?=^\.Lfunc_end)/m);
  const body = functions.map((text) => (/^\t[sm]ret$/m.test(text) ? keepingT0(text, xlen) : text)).join("");
  return `.include "clang-to-draft.s"\n${marker}${body}`;
}

/**
 * An `interrupt` function has restored t0 by the time of its check. Interrupts are off there, or xepc would be lost,
 * so t0 is safe just below sp.
 */
function keepingT0(text: string, xlen: Xlen): string {
  const [store, load] = xlen === 64 ? ["sd", "ld"] : ["sw", "lw"];
  return text.replace(/^\tmop\.r\.28\s+zero, ra/gm, (check) => `${store} t0, -16(sp); ${check}; ${load} t0, -16(sp)`);
}
