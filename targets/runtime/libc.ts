/** The C libraries that a program can be linked with: the small one in lib/, or the installed picolibc. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../host/assets.js";
import { programsOnPath } from "../host/programs.js";
import { GCC_NAME, libraryFlags } from "./gcc.js";
import type { Target } from "./target.js";
import { ask, wordsOf } from "./tools.js";

export interface Libc {
  /** For the compiler. */
  readonly flags: readonly string[];
  /** The files of lib/ that it needs. */
  readonly sources: readonly string[];
  /** For the linker, after the runtime. */
  readonly libraries: readonly string[];
  /** The user's flags that have nothing to add. */
  readonly ignored: readonly string[];
}

const INCLUDE = assetPath("targets/runtime/include");
const START_UP = ["paging.c", "save-restore.S", "setjmp.S", "start.S", "supervisor.c"];

export const BUNDLED: Libc = {
  flags: ["-isystem", INCLUDE, "-fno-math-errno"],
  sources: [...START_UP, "arithmetic.c", "board.c", "decimal.c", "heap.c", "printf.c", "string.c"].sort(),
  libraries: [],
  ignored: [],
};

/** picolibc uses these only if they are linked. lld cannot leave them out, as lib/picolibc.c explains. */
const WEAKLY_USED = ["__call_exitprocs", "__semihost_write_time", "getentropy", "gettimeofday", "stdout"];

/** picolibc is installed for a GCC, of any version. That GCC knows where it is, and has the libgcc that it calls. */
export function findPicolibc(target: Target, compiler: string): Libc {
  for (const gcc of [compiler, ...programsOnPath(GCC_NAME)]) {
    const find = (...args: string[]): string =>
      ask(gcc, ["--specs=picolibc.specs", ...libraryFlags(target), ...args]) ?? "";
    const startFile = wordsOf(find("-###", "main.o")).find((word) => word.endsWith("crt0.o"));
    const header = /^# 1 (".*picolibc\.h")/m.exec(find("-E", "-include", "picolibc.h", "-xc", "-"))?.[1];
    if (!startFile || !header || !existsSync(join(dirname(startFile), "libsemihost.a"))) continue;
    return {
      flags: [
        ...["-isystem", dirname(wordsOf(header)[0]), "-idirafter", INCLUDE],
        ...["-DSHADOWHART_PICOLIBC", "-ftls-model=local-exec"],
      ],
      sources: [...START_UP, "picolibc.c"],
      libraries: [
        ...WEAKLY_USED.map((name) => `-Wl,-u,${name}`),
        `-L${dirname(startFile)}`,
        "-lc",
        "-lsemihost",
        find("-print-libgcc-file-name"),
        "-Wl,--gc-sections",
      ],
      // The maths is in libc.a. Debian 12's empty libm.a is for RV64 in every folder, and lld refuses it on RV32.
      ignored: ["-lm", "--specs=picolibc.specs", "-specs=picolibc.specs"],
    };
  }
  throw new UserError(
    `No RISC-V GCC on PATH has picolibc for ${target.libraryArch} and ${target.abi}. ` +
      "Debian and Ubuntu: apt-get install gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
  );
}

/** What clang, GCC and their linkers say of a program that wants more of a C library. */
const WANTS_MORE = [
  /\.h(' file not found|: No such file)/,
  /call to undeclared (library )?function|implicit declaration of function/,
  /undefined (symbol: |reference to .)(?!main\b)/,
  /error: .*\b(FILE|stdin|stdout|stderr|errno)\b/,
  /find (library )?-l[cm]\b/,
];

/** A compiler's errors, with the cure if the bundled library may be their cause. */
export function withPicolibcHint(errors: string): string {
  if (!WANTS_MORE.some((pattern) => pattern.test(errors))) return errors;
  return `${errors}\nshadowhart: The bundled C library is small. For a whole one, with maths and files, add --libc picolibc.`;
}
