import { devNull } from "node:os";
import { dirname, join } from "node:path";
import type { DialectName } from "../../src/spec/extensions.js";
import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../host/assets.js";
import type { Compiler } from "./compiler.js";
import type { Target } from "./target.js";
import { ask, runTool, type Tool, type Wanted } from "./tools.js";

const FIRST_WITH_CFI = 15;
const OLDEST_TESTED = 12;

/** Such as riscv64-unknown-elf-gcc, riscv-none-elf-gcc and riscv64-linux-gnu-gcc-16. */
export const GCC_NAME = /^riscv[\w-]*-gcc(-\d+)?$/;
export const INSTALL_GCC = `GCC ${FIRST_WITH_CFI} or later (Debian: gcc-riscv64-unknown-elf)`;

export function wantedGcc(cfi: DialectName): Wanted {
  return { title: "RISC-V GCC", name: GCC_NAME, oldest: cfi === "off" ? OLDEST_TESTED : FIRST_WITH_CFI };
}

/** A GCC that was made for Linux serves too, with these. */
const BARE_METAL = ["-fno-pie", "-fno-stack-protector", "-fno-asynchronous-unwind-tables", "-U_FORTIFY_SOURCE"];
const LINUX_MACROS = ["linux", "__linux", "__linux__", "__gnu_linux__", "unix", "__unix", "__unix__"];

export function gccCompiler(gcc: Tool, target: Target): Compiler {
  const { path } = gcc;
  if (!ask(path, ["-dumpmachine"])?.startsWith("riscv")) throw new UserError(`${path} is not a GCC for RISC-V.`);
  const find = (...args: string[]): string => ask(path, args) ?? "";
  const archiveOf = (objects: readonly string[]): string => join(dirname(objects[0]), "runtime.a");
  return {
    ...gcc,
    flags: [
      `-mabi=${target.abi}`,
      ...BARE_METAL,
      ...LINUX_MACROS.map((name) => `-U${name}`),
      "-nostdinc",
      ...["include", "include-fixed"].flatMap((name) => ["-iwithprefix", name]),
      ...["-idirafter", assetPath("targets/runtime/gcc-include")],
    ],
    // Or the loop in memset would become a call of memset.
    runtimeFlags: ["-fno-tree-loop-distribute-patterns"],
    run: (words, cwd) => runTool(path, words, { cwd }),
    // Without -T, a GCC that was made for picolibc adds that library's script.
    linkFlags: (script) => [
      "-static",
      "-no-pie",
      "-Wl,--build-id=none,--no-warn-rwx-segments",
      "-T",
      script ?? devNull,
    ],
    archive: (objects) => runTool(find("-print-prog-name=ar"), ["rcs", archiveOf(objects), ...objects], {}),
    library(objects, others) {
      const libgcc = find(...libraryFlags(target), "-print-libgcc-file-name");
      return ["-Wl,--start-group", archiveOf(objects), ...others, libgcc, "-Wl,--end-group"];
    },
  };
}

/** They make GCC pick the ready-built libraries that suit the target. Before version 13, the match must be exact. */
export const libraryFlags = ({ libraryArch, abi }: Target): string[] => [`-march=${libraryArch}`, `-mabi=${abi}`];
