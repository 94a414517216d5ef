/** What a program is built for, as the user's flags say. */
import type { Xlen } from "../../src/spec/bits.js";
import { type DialectName, PROFILES, PROMISES } from "../../src/spec/extensions.js";
import { UserError } from "../../src/spec/user-error.js";

export interface Target {
  readonly cfi: DialectName;
  readonly xlen: Xlen;
  /** The user's, with the extensions that the dialect and the runtime need. */
  readonly arch: string;
  readonly abi: string;
  /** Only those extensions by which GCC's ready-built libraries differ, and which the ABI can pass values in. */
  readonly libraryArch: string;
}

const EXTENSIONS: Record<DialectName, string[]> = {
  draft: ["zicfiss1p0"],
  ratified: ["zicfiss1p0", "zicfilp1p0"],
  off: [],
};

/** The value of the last `NAME=VALUE` among `args`. */
export function valueOf(name: string, args: readonly string[]): string | undefined {
  return args.findLast((arg) => arg.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** Not every compiler knows profiles, so one is spelled out as the extensions that can change the code. */
function withoutProfile(arch: string): string {
  const [first, ...added] = arch.split("_");
  const names = PROFILES.get(first);
  if (!names) return arch;
  const named = names.filter((name) => name.startsWith("z") && !PROMISES.includes(name) && !added.includes(name));
  return [`rv${first.slice(-2)}${names.filter(({ length }) => length === 1).join("")}`, ...named, ...added].join("_");
}

export function targetOf(args: readonly string[], cfi: DialectName, wantedXlen?: Xlen): Target {
  const arch = withoutProfile(valueOf("-march", args) ?? `rv${wantedXlen ?? 64}gc`);
  const xlen = arch.startsWith("rv32") ? 32 : 64;
  if (xlen !== (wantedXlen ?? xlen)) throw new UserError(`-march=${arch} does not fit --xlen ${wantedXlen}`);
  const added = [...EXTENSIONS[cfi], "zicsr2p0"].filter((extension) => !arch.includes(extension.replace(/\dp\d$/, "")));

  const letters = (/^rv\d+([^sxz]*)/.exec(arch)?.[1] ?? "gc").replace("g", "imafd");
  const widestFloat = [..."df"].find((letter) => letters.includes(letter)) ?? "";
  const abi = valueOf("-mabi", args) ?? `${xlen === 32 ? "ilp32" : "lp64"}${widestFloat}`;
  const floats = abi.endsWith("d") ? "fd" : abi.endsWith("f") ? "f" : "";
  const libraryArch = `rv${xlen}${[...`ima${floats}c`].filter((letter) => letters.includes(letter)).join("")}`;
  return { cfi, xlen, arch: [arch, ...added].join("_"), abi, libraryArch };
}
