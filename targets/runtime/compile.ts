import type { Xlen } from "../../src/bits.js";
import type { DialectName } from "../../src/cfi/dialect.js";
import { UserError } from "../../src/user-error.js";
import { assetPath } from "../assets.js";
import { findClang, runTool } from "./clang.js";
import { runClangForDraft } from "./draft.js";
import { runtimeObjects } from "./objects.js";

export interface CompileOptions {
  readonly cfi?: DialectName;
  readonly xlen?: Xlen;
  readonly clang?: string;
  readonly cwd?: string;
}

const DIALECT_BUILDS: Record<DialectName, { extensions: string[]; flags: string[] }> = {
  draft: { extensions: ["zicfiss"], flags: ["-fcf-protection=return", "-DSHADOWHART_CFI_DRAFT"] },
  ratified: { extensions: ["zicfiss", "zicfilp"], flags: ["-fcf-protection=full", "-DSHADOWHART_CFI_RATIFIED"] },
  off: { extensions: [], flags: [] },
};

/** The user's flags that the runtime must be built with too. */
const SHARED_FLAG = /^-(mabi=|f(file|debug)-prefix-map=|fdebug-compilation-dir=|g0$)/;
const STOPS_BEFORE_LINKING = /^-(c|S|E|M|MM|fsyntax-only)$/;

/** Runs clang with `args`, for the board and with the runtime. Returns its warnings; throws CompileError. */
export function compile(args: readonly string[], options: CompileOptions = {}): string {
  const { cfi = "ratified" } = options;
  const clang = findClang(options.clang);
  const { arch, xlen } = architecture(args, options.xlen);
  const flags = [...targetFlags(cfi, xlen, arch), ...args.filter((arg) => SHARED_FLAG.test(arg))];
  const run = (words: readonly string[], cwd?: string): string =>
    cfi === "draft" ? runClangForDraft(clang.path, words, xlen, cwd) : runTool(clang.path, words, { cwd });

  const words = [...flags, ...args.filter((arg) => !arg.startsWith("-march="))];
  if (args.some((arg) => STOPS_BEFORE_LINKING.test(arg))) return run(words, options.cwd);

  words.push("-fuse-ld=lld", "-nostdlib", "-Wl,-z,norelro");
  if (!args.some((arg) => /^-(Wl,-)?T(?!text|data|bss)/.test(arg)))
    words.push("-T", assetPath("targets/runtime/link.ld"));
  if (!args.includes("-nostdlib")) {
    const objects = runtimeObjects(clang.version, flags, run);
    // As in an archive, the linker takes only what is called. That includes _start, unless the program has its own.
    words.push("-x", "none", "-Wl,--start-lib", ...objects, "-Wl,--end-lib");
  }
  return run(words, options.cwd);
}

function architecture(args: readonly string[], xlen: Xlen | undefined): { arch: string; xlen: Xlen } {
  const arch = args.findLast((arg) => arg.startsWith("-march="))?.slice("-march=".length) ?? `rv${xlen ?? 64}gc`;
  const implied = arch.startsWith("rv32") ? 32 : 64;
  if (xlen !== undefined && xlen !== implied) throw new UserError(`-march=${arch} does not fit --xlen ${xlen}`);
  return { arch, xlen: implied };
}

function targetFlags(cfi: DialectName, xlen: Xlen, arch: string): string[] {
  const { extensions, flags } = DIALECT_BUILDS[cfi];
  const added = [...extensions.map((name) => [name, "1p0"]), ["zicsr", ""]].filter(([name]) => !arch.includes(name));
  const include = assetPath("targets/runtime/include");
  return [
    `--target=riscv${xlen}-unknown-elf`,
    `-march=${[arch, ...added.map((parts) => parts.join(""))].join("_")}`,
    "-menable-experimental-extensions",
    ...flags,
    // RAM is out of reach of the default code model on RV64.
    "-mcmodel=medany",
    // stvec takes only aligned addresses.
    "-falign-functions=4",
    "-fno-math-errno",
    "-g",
    "-Qunused-arguments",
    "-nostdlibinc",
    ...["-isystem", include, "-Xassembler", "-I", "-Xassembler", include],
  ];
}
