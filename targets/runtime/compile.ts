import type { Xlen } from "../../src/bits.js";
import type { DialectName } from "../../src/cfi/dialect.js";
import { UserError } from "../../src/user-error.js";
import { assetPath } from "../assets.js";
import { findClang } from "./clang.js";
import { DRAFT_FLAGS, toDraft } from "./draft.js";
import { runJobs } from "./jobs.js";
import { runtimeObjects } from "./objects.js";

export { CompileError } from "./clang.js";

export interface CompileOptions {
  readonly cfi?: DialectName;
  readonly xlen?: Xlen;
  readonly clang?: string;
  readonly cwd?: string;
}

const DIALECT_BUILDS: Record<DialectName, { extensions: string[]; flags: string[] }> = {
  draft: { extensions: ["zicfiss1p0"], flags: ["-fcf-protection=return", "-DSHADOWHART_CFI_DRAFT"] },
  ratified: { extensions: ["zicfiss1p0", "zicfilp1p0"], flags: ["-fcf-protection=full", "-DSHADOWHART_CFI_RATIFIED"] },
  off: { extensions: [], flags: [] },
};

/** The user's flags that the runtime must be built with too. */
const SHARED_FLAG = /^-(mabi=|f(file|debug)-prefix-map=|fdebug-compilation-dir=|g0$)/;
const STOPS_BEFORE_LINKING = /^-(c|S|E|M|MM|fsyntax-only)$/;
const LINK_SCRIPT = /^-(Wl,-)?T(?!text|data|bss)/;

/** Runs clang with `args`, for the board and with the runtime. Returns its warnings; throws CompileError. */
export function compile(args: readonly string[], options: CompileOptions = {}): string {
  const { cfi = "ratified" } = options;
  const clang = findClang(options.clang);
  const { arch, xlen } = architecture(args, options.xlen);
  const flags = [...targetFlags(cfi, xlen, arch), ...args.filter((arg) => SHARED_FLAG.test(arg))];
  const run = (words: readonly string[], cwd?: string): string =>
    cfi === "draft"
      ? runJobs(clang.path, [...words, ...DRAFT_FLAGS], (assembly) => toDraft(assembly, xlen), cwd)
      : runJobs(clang.path, words, (assembly) => assembly, cwd);

  const words = [...flags, ...args.filter((arg) => !arg.startsWith("-march="))];
  if (args.some((arg) => STOPS_BEFORE_LINKING.test(arg))) return run(words, options.cwd);

  // Not as -T, which clang would move ahead of the user's --defsym.
  const script = args.some((arg) => LINK_SCRIPT.test(arg))
    ? []
    : ["-Xlinker", `--script=${assetPath("targets/runtime/link.ld")}`];
  const objects = args.includes("-nostdlib") ? [] : runtimeObjects(clang.version, flags, run);
  // As from an archive, the linker takes only what is called. That includes _start, unless the program has its own.
  const library = objects.length > 0 ? ["-x", "none", "-Wl,--start-lib", ...objects, "-Wl,--end-lib"] : [];
  return run([...words, "-fuse-ld=lld", "-nostdlib", "-Wl,-z,norelro", ...script, ...library], options.cwd);
}

function architecture(args: readonly string[], xlen: Xlen | undefined): { arch: string; xlen: Xlen } {
  const arch = args.findLast((arg) => arg.startsWith("-march="))?.slice("-march=".length) ?? `rv${xlen ?? 64}gc`;
  const implied = arch.startsWith("rv32") ? 32 : 64;
  if (xlen !== undefined && xlen !== implied) throw new UserError(`-march=${arch} does not fit --xlen ${xlen}`);
  return { arch, xlen: implied };
}

function targetFlags(cfi: DialectName, xlen: Xlen, arch: string): string[] {
  const { extensions, flags } = DIALECT_BUILDS[cfi];
  const added = [...extensions, "zicsr2p0"].filter((extension) => !arch.includes(extension.replace(/\dp\d$/, "")));
  const include = assetPath("targets/runtime/include");
  return [
    `--target=riscv${xlen}-unknown-elf`,
    `-march=${[arch, ...added].join("_")}`,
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
