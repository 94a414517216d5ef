import type { Xlen } from "../../src/spec/bits.js";
import type { DialectName } from "../../src/spec/extensions.js";
import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../host/assets.js";
import { CLANG, clangCompiler, findClang, INSTALL_CLANG } from "./clang.js";
import type { Compiler } from "./compiler.js";
import { gccCompiler, INSTALL_GCC, wantedGcc } from "./gcc.js";
import { BUNDLED, findPicolibc, withPicolibcHint } from "./libc.js";
import { runtimeObjects } from "./objects.js";
import { type Target, targetOf, valueOf } from "./target.js";
import { CompileError, findTool } from "./tools.js";

export { CompileError };

export interface CompileOptions {
  readonly cfi?: DialectName;
  readonly xlen?: Xlen;
  readonly clang?: string;
  readonly gcc?: string;
  readonly libc?: "bundled" | "picolibc";
  readonly cwd?: string;
}

const DIALECT_BUILDS: Record<DialectName, { protection: string; macros: string[] }> = {
  draft: { protection: "return", macros: ["-DSHADOWHART_CFI_DRAFT"] },
  ratified: { protection: "full", macros: ["-DSHADOWHART_CFI_RATIFIED"] },
  off: { protection: "none", macros: [] },
};

/** The user's flags that the runtime must be built with too. */
const SHARED_FLAG = /^-(mabi=|f(file|debug)-prefix-map=|fdebug-compilation-dir=|g0$)/;
const STOPS_BEFORE_LINKING = /^-(c|S|E|M|MM|fsyntax-only)$/;
const LINK_SCRIPT = /^-(Wl,-)?T(?!text|data|bss)/;

/** Runs a compiler with `args`, for the board and with the runtime. Returns its warnings; throws CompileError. */
export function compile(args: readonly string[], options: CompileOptions = {}): string {
  const target = targetOf(args, options.cfi ?? "ratified", options.xlen);
  const compiler = chooseCompiler(target, options);
  const libc = options.libc === "picolibc" ? findPicolibc(target, compiler.path) : BUNDLED;
  const flags = [...compiler.flags, ...targetFlags(target), ...libc.flags];
  const { protection } = DIALECT_BUILDS[target.cfi];
  const usersWords = args.filter((arg) => !arg.startsWith("-march=") && !libc.ignored.includes(arg));
  const usersProtection = valueOf("-fcf-protection", args) ?? (args.includes("-fcf-protection") ? "full" : protection);
  const words = [...flags, ...usersWords, ...protectionFlags(usersProtection)];
  const hasLibrary = !args.includes("-nostdlib");

  if (!args.some((arg) => STOPS_BEFORE_LINKING.test(arg))) {
    const script = args.some((arg) => LINK_SCRIPT.test(arg)) ? undefined : assetPath("targets/runtime/link.ld");
    words.push("-nostdlib", ...compiler.linkFlags(script));
    if (hasLibrary) {
      const shared = [...flags, ...protectionFlags(protection), ...args.filter((arg) => SHARED_FLAG.test(arg))];
      const objects = runtimeObjects(compiler, libc.sources, shared);
      // The linker takes only what is called. That includes _start, unless the program has its own.
      words.push("-x", "none", ...compiler.library(objects, libc.libraries));
    }
  }

  try {
    return compiler.run(words, options.cwd);
  } catch (error) {
    const mayWantMore = error instanceof CompileError && hasLibrary && libc === BUNDLED;
    throw mayWantMore ? new CompileError(withPicolibcHint(error.message)) : error;
  }
}

/** The one that the user names, or else clang, or else GCC. */
function chooseCompiler(target: Target, { clang, gcc }: CompileOptions): Compiler {
  if (clang !== undefined && gcc !== undefined) throw new UserError("Give --clang or --gcc, not both.");
  if (gcc !== undefined && target.cfi === "draft") throw new UserError("--cfi draft needs clang, not --gcc.");
  if (clang !== undefined || target.cfi === "draft") return clangCompiler(findClang(clang), target);

  const foundClang = gcc === undefined ? findTool(CLANG) : undefined;
  if (typeof foundClang === "object") return clangCompiler(foundClang, target);
  const foundGcc = findTool(wantedGcc(target.cfi), gcc);
  if (typeof foundGcc === "object") return gccCompiler(foundGcc, target);
  if (foundClang === undefined) throw new UserError(`${foundGcc}. Install ${INSTALL_GCC}.`);
  throw new UserError(
    `${foundClang}, and ${foundGcc}. ${INSTALL_CLANG} Or install ${INSTALL_GCC}, or name it with --gcc.`,
  );
}

function targetFlags({ cfi, arch }: Target): string[] {
  return [
    `-march=${arch}`,
    ...DIALECT_BUILDS[cfi].macros,
    // RAM is out of reach of the default code model on RV64.
    "-mcmodel=medany",
    // stvec takes only aligned addresses.
    "-falign-functions=4",
    "-g",
    ...["-Xassembler", "-I", "-Xassembler", assetPath("targets/runtime/include")],
  ];
}

/**
 * With -msave-restore and a shadow stack, GCC 15 and 16 push and never pop, and clang 22 checks ra before it has been
 * reloaded. Either would stop a sound program.
 */
function protectionFlags(protection: string): string[] {
  return [`-fcf-protection=${protection}`, ...(["none", "branch"].includes(protection) ? [] : ["-mno-save-restore"])];
}
