import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { DialectName } from "../../src/spec/extensions.js";
import { assetPath } from "../host/assets.js";
import { findClang } from "../runtime/clang.js";
import { compile } from "../runtime/compile.js";

interface Example {
  readonly cfi: DialectName;
  readonly sources: readonly string[];
  readonly flags?: readonly string[];
}

export const EXAMPLES: Record<string, Example> = {
  smash: { cfi: "draft", sources: ["smash.c"] },
  "smash-ratified": { cfi: "ratified", sources: ["smash.c"] },
  "stray-store": { cfi: "draft", sources: ["stray-store.c"] },
  overflow: { cfi: "draft", sources: ["overflow.c"], flags: ["-Wl,--defsym=__shadow_stack_size=4096"] },
  "control-stack": { cfi: "draft", sources: ["control-stack.S"] },
  longjmp: { cfi: "draft", sources: ["longjmp.c"] },
  "stack-switch": { cfi: "draft", sources: ["stack-switch.c", "stack-switch.S"] },
  firmware: { cfi: "draft", sources: ["firmware.S", "firmware.c"] },
  "missing-pad": { cfi: "ratified", sources: ["missing-pad.c"] },
  "wrong-label": { cfi: "draft", sources: ["wrong-label.S"] },
  guest: { cfi: "ratified", sources: ["guest.c"] },
  unprotected: { cfi: "off", sources: ["unprotected.c"] },
};

/** Builds the example into `folder`, with debug information that is relative to the package, wherever that lies. */
export function buildExample(name: string, folder: string): string {
  const { cfi, sources, flags = [] } = EXAMPLES[name];
  const root = assetPath(".");
  const clangHeaders = execFileSync(findClang().path, ["-print-resource-dir"], { encoding: "utf8" }).trim();
  const output = join(folder, `${name}.elf`);
  const args = [
    ...["-O0", "-Wall", "-Wextra", "-Werror", "-fdebug-compilation-dir=."],
    ...[`-ffile-prefix-map=${root}/=`, `-ffile-prefix-map=${clangHeaders}=clang`],
    // An overflow would take a saved frame pointer on its way, and then mending ra would not be enough to go on.
    "-fomit-frame-pointer",
    ...flags,
    ...sources.map((source) => `targets/examples/${source}`),
  ];
  compile([...args, "-o", output], { cfi, cwd: root });
  return output;
}
