import { UserError } from "../../src/spec/user-error.js";
import type { CompileOptions } from "../../targets/runtime/compile.js";
import { defineCommand } from "./command.js";

const FLAGS = {
  cfi: { choices: ["draft", "ratified", "off"], defaultDescription: "ratified", describe: "The CFI dialect" },
  xlen: { choices: ["32", "64"], defaultDescription: "64, or as -march says", describe: "The register width" },
  clang: { type: "string", defaultDescription: "from PATH", describe: "The clang to run" },
  gcc: { type: "string", defaultDescription: "from PATH, if no clang is", describe: "The GCC to run instead" },
  libc: { choices: ["bundled", "picolibc"], defaultDescription: "bundled", describe: "The C library" },
} as const;
type Flag = keyof typeof FLAGS;

/** As any compiler's: the fault is in the user's program, not in the use of this tool. */
const COMPILE_FAILED = 1;

export const cc = defineCommand({
  usage: "cc",
  describe: "Compile C or assembly into a program that runs with CFI on",
  passThrough: true,
  options: (yargs) =>
    yargs.usage("$0 cc [--cfi DIALECT] ARGS -o FILE\n\nEvery other argument goes to the compiler.").options(FLAGS),
  async run(args) {
    const { options, compilerArgs } = split(args["--"] ?? []);
    if (compilerArgs.length === 0) throw new UserError("Nothing to compile. Try: shadowhart cc hello.c -o hello.elf");
    const { compile, CompileError } = await import("../../targets/runtime/compile.js");
    try {
      process.stderr.write(compile(compilerArgs, options));
      return 0;
    } catch (error) {
      if (!(error instanceof CompileError)) throw error;
      process.stderr.write(`${error.message}\n`);
      return COMPILE_FAILED;
    }
  },
});

/** Takes our flags out of the compiler's, wherever they stand. */
function split(words: readonly string[]): { options: CompileOptions; compilerArgs: string[] } {
  const values: Partial<Record<Flag, string>> = {};
  const compilerArgs: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const [, name, attached] = /^--(\w+)(?:=(.*))?$/s.exec(words[index]) ?? [];
    if (Object.hasOwn(FLAGS, name)) values[name as Flag] = checked(name as Flag, attached ?? words[++index]);
    else compilerArgs.push(words[index]);
  }
  const options = { ...values, xlen: values.xlen && Number(values.xlen) } as CompileOptions;
  return { options, compilerArgs };
}

function checked(name: Flag, value: string | undefined): string {
  const flag = FLAGS[name];
  const choices: readonly string[] | undefined = "choices" in flag ? flag.choices : undefined;
  if (value && (choices?.includes(value) ?? true)) return value;
  throw new UserError(`--${name} takes ${choices?.join(" or ") ?? "a path"}${value ? `, not "${value}"` : ""}.`);
}
