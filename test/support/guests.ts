import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile, type CompileOptions } from "../../targets/runtime/compile.js";
import { scratchDir } from "./cli.js";

function build(name: string, source: string, flags: string[], options: CompileOptions) {
  const folder = scratchDir();
  writeFileSync(join(folder, name), source);
  compile([...flags, join(folder, name), "-o", join(folder, "guest.elf")], options);
  return join(folder, "guest.elf");
}

/** An ELF of C on the runtime, unoptimised. */
export function buildC(source: string, options: CompileOptions = {}) {
  return build("guest.c", source, ["-O0"], options);
}

/** An ELF of bare M-mode code at 0x80000000, with no compressed instructions. It may use `exit STATUS`. */
export function buildAssembly(source: string, options: CompileOptions = {}, flags: string[] = []) {
  const program = `
    .macro exit status
      li t5, 0x100000
      .if \\status
      li t6, (\\status << 16) | 0x3333
      .else
      li t6, 0x5555
      .endif
      sw t6, (t5)
    .endm
    .option norvc
    .option norelax
    .section .text.start, "ax"
    .globl _start
  _start:
    ${source}\n`;
  return build("guest.S", program, ["-nostdlib", ...flags], { cfi: "draft", ...options });
}

/** Makes a value once, when a test first asks for it. */
export function lazy<T>(make: () => T) {
  let made: T | undefined;
  return () => (made ??= make());
}

/** At `done`, blame of `pair.value` takes seconds: the stores beside it make all of history one stretch to search. */
export const slowToBlame = lazy(() =>
  buildC(`volatile struct { long value, beside; } pair;
    void done(void) {}
    int main(void) { pair.value = 5; for (int i = 0; i < 150000000; i++) pair.beside++; done(); }`),
);
