/**
 * No compiler emits the draft. So clang builds for Zicfiss by way of assembly, and we put macros in front of that
 * assembly, which turn the Zicfiss prologues and epilogues into the draft's.
 */
import type { Xlen } from "../../src/spec/bits.js";

/** They come after the user's flags, since a build without them is wrong. */
export const DRAFT_FLAGS = [
  ["-via-file-asm"],
  // Inline assembly must reach the macros as it was written.
  ["-Xclang", "-no-integrated-as"],
  // The linker would generate the code, past the macros.
  ["-fno-lto"],
  // The check overwrites t0. The first two call through t0, and the third leaves it live across an epilogue.
  ["-mno-outline", "-mno-save-restore", "-mllvm", "-enable-shrink-wrap=false"],
].flat();

export function toDraft(assembly: string, xlen: Xlen): string {
  const functions = assembly.split(/(?=^\.Lfunc_end)/m);
  const body = functions.map((text) => (/^\t[sm]ret$/m.test(text) ? keepingT0(text, xlen) : text)).join("");
  return `.include "clang-to-draft.s"\n${body}`;
}

/**
 * An `interrupt` function has restored t0 by the time of its check. Interrupts are off there, or xepc would be lost,
 * so t0 is safe just below sp.
 */
function keepingT0(text: string, xlen: Xlen): string {
  const [store, load] = xlen === 64 ? ["sd", "ld"] : ["sw", "lw"];
  return text.replace(/^\tmop\.r\.28\s+zero, ra/gm, (check) => `${store} t0, -16(sp); ${check}; ${load} t0, -16(sp)`);
}
