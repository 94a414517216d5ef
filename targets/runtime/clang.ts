import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../host/assets.js";
import type { Compiler } from "./compiler.js";
import { DRAFT_FLAGS, toDraft } from "./draft.js";
import { runJobs } from "./jobs.js";
import type { Target } from "./target.js";
import { CompileError, findTool, type Tool, type Wanted } from "./tools.js";

/** The oldest is the first whose assembly marks prologues and epilogues in the way that clang-to-draft.s expects. */
export const CLANG: Wanted = { title: "clang", name: /^clang(-\d+)?$/, oldest: 22 };
export const INSTALL_CLANG = `Install clang and lld ${CLANG.oldest} or later (Debian: apt-get install clang-${CLANG.oldest} lld-${CLANG.oldest}), or name yours with --clang.`;

export function findClang(explicit?: string): Tool {
  const clang = findTool(CLANG, explicit);
  if (typeof clang === "string") throw new UserError(`${clang}. ${INSTALL_CLANG}`);
  return clang;
}

export function clangCompiler(clang: Tool, { cfi, xlen }: Target): Compiler {
  return {
    ...clang,
    flags: [
      `--target=riscv${xlen}-unknown-elf`,
      "-menable-experimental-extensions",
      "-Qunused-arguments",
      "-nostdlibinc",
    ],
    runtimeFlags: [`-fdebug-compilation-dir=${assetPath(".")}`],
    run(words, cwd) {
      try {
        if (cfi !== "draft") return runJobs(clang.path, words, (assembly) => assembly, cwd);
        return runJobs(clang.path, [...words, ...DRAFT_FLAGS], (assembly) => toDraft(assembly, xlen), cwd);
      } catch (error) {
        const lacksLld = error instanceof CompileError && error.message.includes("invalid linker name");
        throw lacksLld ? new UserError(`clang has no lld beside it. ${INSTALL_CLANG}`) : error;
      }
    },
    // Not as -T, which clang would move ahead of the user's --defsym.
    linkFlags: (script) => ["-fuse-ld=lld", "-Wl,-z,norelro", ...(script ? ["-Xlinker", `--script=${script}`] : [])],
    library: (objects, others) => ["-Wl,--start-lib", ...objects, "-Wl,--end-lib", ...others],
  };
}
