import { execFileSync } from "node:child_process";
import { posix } from "node:path";
import { expect } from "vitest";
import { SHF_EXECINSTR } from "../../../src/loader/elf-file.js";
import { demangle } from "../../../src/symbols/demangle/demangle.js";
import { ObjectFile } from "../../../src/symbols/object-file.js";
import { BARE, buildWith, writeScratch } from "../../support/files.js";

const HEADER = `
static inline __attribute__((always_inline)) int square(int x) {
  return x * x;
}
static inline int norm(int x, int y) {
  if (__builtin_expect(x == 77, 0)) __builtin_trap();
  return square(x) + square(y);
}
`;

const OTHER = `
int table[64];
int unused(int n) { return table[n] * 3; }
int total(int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) { int v = table[i]; sum += norm(v, i); }
  return sum;
}
`;

const MAIN = `
int total(int n);
volatile int sink;
__attribute__((cold, noinline)) void fail(int why) { sink = why; }
__attribute__((section(".text.elsewhere"))) void apart(void) { sink = norm(sink, 2); }
void _start(void) {
  for (;;) {
    if (sink < 0) fail(norm(sink, sink));
    sink = total(sink);
    apart();
  }
}
`;

/** Two units and a header, with functions inlined two deep and code in several sections. */
export function buildSample(compiler: string[], flags: string[]) {
  const header = writeScratch("norm.h", HEADER);
  return buildWith(
    [...compiler, ...BARE, "-include", header, writeScratch("other.c", OTHER), ...flags],
    MAIN,
    "main.c",
  );
}

/** Every second address of the code, or `most` of them spread evenly. */
export function codeAddresses(file: ObjectFile, most = Infinity) {
  const sections = file.elf()!.sections.filter(({ flags }) => flags & SHF_EXECINSTR);
  const step = 2 * Math.max(1, Math.ceil(sections.reduce((sum, { size }) => sum + Number(size), 0) / 2 / most));
  return sections.flatMap(({ addr, size }) =>
    Array.from({ length: Math.ceil(Number(size) / step) }, (_, index) => addr + BigInt(index * step)),
  );
}

/**
 * Holds the frames of each address to llvm-symbolizer's, and gives them. That names the outermost function from the symbol
 * table, where it may have an alias or a suffix, so `outermost` says whether to compare those.
 */
export function expectLinesAsLlvm(path: string, { most = Infinity, outermost = true } = {}) {
  const file = ObjectFile.open(path);
  const addresses = codeAddresses(file, most);
  const input = addresses.map((address) => `0x${address.toString(16)}\n`).join("");
  const options = { input, encoding: "utf8", maxBuffer: Infinity, stdio: "pipe" } as const;
  const answers = execFileSync(
    "llvm-symbolizer-22",
    [`--obj=${path}`, "--output-style=JSON", "--no-demangle"],
    options,
  ).split("\n");
  const spell = (frames: string[][]) =>
    frames
      .map(([name, place], index) => (outermost || index < frames.length - 1 ? `${name} ${place}` : place))
      .join("; ");

  const found = addresses.map((address) => file.sourceAt(address, file.symbols()?.at(address)?.name));
  const wrong = addresses.flatMap((address, index) => {
    const frames: { FunctionName: string; FileName: string; Line: number }[] = JSON.parse(answers[index]).Symbol;
    // With no lines, it still gives the file that the symbol table names, which has no folder.
    const known = frames.some(({ Line, FileName }) => Line > 0 || FileName.includes("/")) ? frames : [];
    const theirs = spell(
      known.map((it) => [
        demangle(it.FunctionName.replace(/\..*/, "")) || "??",
        `${posix.normalize(it.FileName)}:${it.Line}`,
      ]),
    );
    const ours = spell(found[index].map((it) => [it.function, `${it.file}:${it.line}`]));
    return ours === theirs ? [] : [{ address: address.toString(16), ours, theirs }];
  });
  expect(wrong.slice(0, 3), `${wrong.length} of ${addresses.length}`).toEqual([]);
  return found;
}
