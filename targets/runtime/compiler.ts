import type { Tool } from "./tools.js";

/** What differs between clang and GCC, for one target. */
export interface Compiler extends Tool {
  /** They select the target, and leave out the headers of any C library. */
  readonly flags: readonly string[];
  /** For the runtime's own sources. */
  readonly runtimeFlags: readonly string[];
  /** Returns the warnings; throws CompileError. */
  run(words: readonly string[], cwd?: string): string;
  /** For a static program with no library, laid out by `script` or else by the user's own. */
  linkFlags(script?: string): string[];
  /** Prepares freshly built objects for `library`. They are all that their folder holds. */
  archive?(objects: readonly string[]): void;
  /** The words that link, of these objects and the `others` that they call or are called by, only what is needed. */
  library(objects: readonly string[], others: readonly string[]): string[];
}
