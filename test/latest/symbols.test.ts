import { copyFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { initramfs } from "../../scripts/latest/initramfs.js";
import { crossSysroot, kernel } from "../../scripts/latest/sid.js";
import { expectLinesAsLlvm } from "../src/symbols/programs.js";
import { runCli, scratchDir } from "../support/cli.js";
import { buildWith, objcopy, writeScratch } from "../support/files.js";
import { lazy } from "../support/guests.js";

const CFI = ["-march=rv64gc_zicfiss", "-fcf-protection=return", "-fno-stack-protector"];
const GCC = ["riscv64-linux-gnu-gcc", "-g", "-O1", ...CFI];

const LIBRARY = `
static inline __attribute__((always_inline)) void fill(void *volatile *to, void *value, int count) {
  while (count--) *to++ = value;
}
__attribute__((noinline)) void use(void *volatile *words) { (void)*words; }
void parse(void *value, int count) {
  void *volatile words[2];
  fill(words, value, count);
  use(words);
}`;

/** The C library does not turn the shadow stack on, and `main` cannot return once it has. */
const PROGRAM = `
#include <unistd.h>
void parse(void *value, int count);
void gadget(void) { _exit(1); }
int main(void) {
  __asm__ volatile("li a0, 75; li a1, 1; li a2, 0; li a3, 0; li a4, 0; li a7, 167; ecall" ::: "a0", "a1", "a2", "a3", "a4", "a7");
  parse(gadget, 4);
  _exit(0);
}`;

const underKernel = lazy(() => {
  const library = join(scratchDir(), "libparse.so");
  copyFileSync(buildWith([...GCC, "-shared", "-fPIC"], LIBRARY, "parse.c"), library);
  const program = buildWith([...GCC, "-pie", "-fPIE", `-L${dirname(library)}`, "-lparse"], PROGRAM, "main.c");
  const system = ["ld-linux-riscv64-lp64d.so.1", "libc.so.6"].map((name) => [
    `/lib/${name}`,
    readFileSync(join(crossSysroot(), "lib", name)),
  ]);
  // The library is found in the initrd, and the program, which is stripped there, by the flag.
  const files = {
    ...Object.fromEntries(system),
    "/lib/libparse.so": readFileSync(library),
    "/bin/bug": readFileSync(objcopy(program, ["--strip-all"])),
  };
  const initrd = writeScratch("initrd", gzipSync(initramfs({ files, script: "/bin/bug" })));
  const machine = ["--kernel", kernel(), "--initrd", initrd, "--append", "console=ttyS0 quiet", "--memory", "512M"];
  return { program, flags: [...machine, "--cfi", "ratified", "--symbols", program] };
});

test("under Debian's kernel, a violation in a library of a PIE is reported by file, function and line", async () => {
  const { program, flags } = underKernel();
  const report = join(scratchDir(), "report.json");
  const stop = ["--on-violation", "stop", "--report", report];
  const { status, stdout, stderr } = await runCli(["run", ...flags, ...stop], { timeout: 600_000 });

  expect(status, stdout + stderr).toBe(139);
  expect(stderr).toMatch(/pc +in parse at \S*parse.c:10 \(\/lib\/libparse.so\)/);
  expect(JSON.parse(readFileSync(report, "utf8")).violations[0]).toMatchObject({
    mode: "U",
    blame: {
      source: [
        { function: "fill", line: 3 },
        { function: "parse", line: 8 },
        { function: "main", line: 7 },
      ],
    },
    expected: { object: program, source: [{ function: "main", line: 7 }] },
    actual: { object: program, symbol: "gadget", offset: 0, source: [{ line: 4 }] },
  });
}, 600_000);

test("and GDB gets both files by itself, for bt, shadow-stack and blame", async () => {
  const commands = [
    "continue",
    "echo bt:\\n",
    "bt 2",
    "shadow-stack",
    "cfi blame go",
    "echo again:\\n",
    "bt 3",
    "kill",
  ];
  const words = ["-nx", "-batch", ...commands.flatMap((command) => ["-ex", command])];
  const { stdout, stderr } = await runCli(["debug", ...underKernel().flags, "--", ...words], { timeout: 600_000 });
  expect(stdout, stderr).toMatch(/bt:\n#0 .* parse \(.*parse.c:10\n#1 .* main \(\) at \S*main.c:7\n/);
  expect(stdout).toMatch(/in main at \S*main.c:7 .*<gadget> +<- MISMATCH/);
  expect(stdout).toMatch(/again:\n#0 .*fill \(.*parse.c:3\n#1 .*parse \(.*\n#2 .*main \(\)/);
}, 600_000);

test.each(["-O0", "-O2", "-O2 -flto"])("the lines of today's g++ at %s are llvm-symbolizer's", (flags) => {
  const source = `#include <map>\n#include <string>\nint main(int n, char **words) { return std::map<std::string, int>{{*words, n}}["a"]; }`;
  const program = buildWith(["riscv64-linux-gnu-g++", "-g", "-gz=zstd", ...flags.split(" ")], source, "main.cpp");
  expect(expectLinesAsLlvm(program, { outermost: false }).flat().length).toBeGreaterThan(500);
});
