import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ObjectFile } from "../../../src/symbols/object-file.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { formatReport } from "../../../targets/debug/report-text.js";
import { reportOf } from "../../../targets/debug/report.js";
import { openBoard } from "../../support/board.js";
import { build } from "../../support/cc.js";
import { buildWith, CLANG, objcopy, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

function reportFor(options: BoardOptions) {
  const { board, machine } = openBoard(options);
  const stop = machine.run(5_000_000, { trap: (_, { violation }) => violation !== undefined });
  if (stop.kind !== "trap") throw new Error(`The guest ended with "${stop.kind}".`);
  const report = reportOf(board, stop);
  return { report, text: formatReport(report) };
}

const CXX = `namespace shop {
[[gnu::noinline]] int sell(int n) { return n + 1; }
int (*volatile hook)(int);
[[gnu::always_inline]] inline int ring(int n) { return hook(n); }
}
int main() {
  shop::hook = (int (*)(int))((char *)shop::sell + 4);
  return shop::ring(1) + 1;
}`;
const cxx = lazy(() => build(CXX, { cfi: "ratified", name: "shop.cpp", flags: ["-O2", "-g"] }));

test("a report has lines, inlined frames and demangled names, and `symbol` stays as the file has it", () => {
  const { report, text } = reportFor({ program: cxx() });
  expect(report.pc).toMatchObject({ symbol: "_ZN4shop4sellEi", demangled: "shop::sell(int)", offset: 4 });
  expect(report.jump!.source).toMatchObject([
    { function: "shop::ring(int)", line: 4 },
    { function: "main", line: 8 },
  ]);
  expect(text).toMatch(
    /<shop::sell\(int\)\+4>[^]*jump +in shop::ring\(int\) at \S*shop.cpp:4\n +inlined in main at \S*:8\n/,
  );
  expect(text).not.toMatch("without landing pads");
});

test("broken debug information costs only the lines", () => {
  const bytes = readFileSync(cxx());
  const { offset, size } = ObjectFile.open(cxx()).section(".debug_abbrev")!;
  const { report } = reportFor({
    program: writeScratch("broken", bytes.fill(0xff, Number(offset), Number(offset + size))),
  });
  expect(report).toMatchObject({ kind: "missing_pad", pc: { demangled: "shop::sell(int)" } });
  expect(report.pc.source).toBeUndefined();
});

const LIBRARY = `int first(void) { return 1; }
static int inner(void) { return 2; }
int (*get(void))(void) { return inner; }
int last(void) { return 3; }`;

test.each([
  ["first", "first"],
  ["inner", "get()"],
])("a pad fault at the entry of a library's %s says that it was built without pads", (name, pointer) => {
  const library = buildWith([...CLANG, "-march=rv64gc", "-c"], LIBRARY, "library.c");
  const source = `int first(void), last(void), (*get(void))(void); int main(void) { int (*volatile f)(void) = ${pointer}; return f() + !get() + last(); }`;
  const { report, text } = reportFor({ program: build(source, { cfi: "ratified", flags: [library, "-O0"] }) });
  expect(report).toMatchObject({ kind: "missing_pad", builtWithoutPads: true });
  expect(text).toMatch(`${name} was built without landing pads`);
});

test("a static function among functions with pads was not built without them", () => {
  const source = `void before(void) {}
    static void secret(void) {}
    int main(void) { void (*f)(void); before(); secret(); __asm__("lla %0, secret" : "=r"(f)); f(); }`;
  const { report } = reportFor({ program: build(source, { cfi: "ratified", flags: ["-O0"] }) });
  expect(report).toMatchObject({ kind: "missing_pad", pc: { symbol: "secret", offset: 0 } });
  expect(report.builtWithoutPads).toBeUndefined();
});

test.each([
  ["addi t0, t0, 4", "t0", /expected 0x\w+( <\S+>)?, in t0, though the shadow stack has another value at/],
  ["addi ra, ra, 4", undefined, /expected 0x\w+( <\S+>)?, from the shadow stack at/],
])("after `sspop t0` and `%s`, the report says where the expected address is from", (change, register, pattern) => {
  const source = `.include "zisslpcfi.s"\n.globl main\nmain: sspush ra\nsspop t0\n${change}\nsschkra\nret\n`;
  const { report, text } = reportFor({ program: build(source, { cfi: "draft", name: "main.S" }) });
  expect(report.changedCopy).toBe(register);
  expect(text).toMatch(pattern);
});

test.each([["--strip-all"], ["-O", "binary"]])(
  "--symbols gives the lines of a program after objcopy %s",
  (...flags) => {
    const { report } = reportFor({
      program: objcopy(cxx(), flags, "llvm-objcopy-22"),
      symbols: [cxx()],
      cfi: "ratified",
    });
    expect(report.pc).toMatchObject({ demangled: "shop::sell(int)", source: [{ line: 2 }] });
  },
);
