import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ElfFile } from "../../../src/loader/elf-file.js";
import { readWithoutDebugInfo } from "../../../src/loader/file-bytes.js";
import { findDebugFile } from "../../../src/symbols/debug-file.js";
import { ObjectFile } from "../../../src/symbols/object-file.js";
import { scratchDir } from "../../support/cli.js";
import { buildWith, CLANG, GCC, HELLO, BARE, objcopy, picolibc, RV32 } from "../../support/files.js";
import { lazy } from "../../support/guests.js";
import { buildSample, expectLinesAsLlvm } from "./programs.js";

const sample = lazy(() => buildSample(GCC, ["-O2", "-g", "-Wl,--build-id"]));
const deepest = (found: unknown[][]) => Math.max(...found.map((frames) => frames.length));

describe.each([
  ["GCC", GCC],
  ["clang", CLANG],
])("the lines of %s are llvm-symbolizer's", (_, compiler) => {
  test.each([
    "-O0 -gdwarf-2",
    "-O0 -gdwarf-5",
    "-O2 -gdwarf-2",
    "-O2 -gdwarf-3",
    "-O2 -gdwarf-4",
    "-O2 -gdwarf-5",
    "-O2 -gdwarf-5 -gdwarf64 -g",
    "-O2 -g -flto",
    "-O2 -gdwarf-4 -ffunction-sections -Wl,--gc-sections",
    "-O2 -gdwarf-5 -ffunction-sections -Wl,--gc-sections",
    `-O2 -gdwarf-4 ${RV32.join(" ")}`,
    `-O2 -gdwarf-5 ${RV32.join(" ")}`,
    "-O2 -g -Wl,-Ttext=0xffffffff80000000",
  ])("with %s", (flags) => {
    expect(deepest(expectLinesAsLlvm(buildSample(compiler, flags.split(" "))))).toBeGreaterThanOrEqual(2);
  });

  test("in assembly", () => {
    expect(deepest(expectLinesAsLlvm(buildWith([...compiler, ...BARE, "-g"], HELLO), { outermost: false }))).toBe(1);
  });
});

test("those of C++ are too, with its templates and lambdas", () => {
  const source = `
    #include <algorithm>
    #include <map>
    int main(int count, char **words) {
      std::map<int, char *> seen;
      std::sort(words, words + count, [&](char *a, char *b) { seen[*a] = b; return *a < *b; });
    }`;
  const found = expectLinesAsLlvm(buildWith(["riscv64-linux-gnu-g++", "-O2", "-g"], source, "main.cpp"), {
    outermost: false,
  });
  expect(deepest(found)).toBeGreaterThan(5);
});

test("and those of picolibc", () => {
  const program = picolibc('#include <stdio.h>\nint main(int n) { printf("%f", n / 3.0); }', ["-g"]);
  expect(expectLinesAsLlvm(program, { outermost: false }).flat()).toContainEqual(
    expect.objectContaining({ file: expect.stringContaining("vfprintf.c") }),
  );
});

test.each([
  ["zlib", "llvm-objcopy-22"],
  ["zstd", "llvm-objcopy-22"],
  ["zlib-gnu", undefined],
])("sections may be compressed with %s", (format, program) => {
  const packed = objcopy(sample(), [`--compress-debug-sections=${format}`], program);
  const elf = new ElfFile(readFileSync(sample()));
  const { offset, size } = elf.sections[elf.sectionNames().indexOf(".debug_line")];
  expect(readFileSync(packed).includes(elf.slice(offset, size))).toBe(false);
  const [plain, file] = [sample(), packed].map((path) => ObjectFile.open(path));
  const address = plain.symbols()!.addressOf("total")! + 20n;
  expect(file.sourceAt(address)).toEqual(plain.sourceAt(address));
  expect(file.sourceAt(address).at(-1)?.function).toBe("total");
});

test("discarded code lends no lines to code near address 0", () => {
  const source = `volatile int v;\nvoid unused(void) { ${"v++; ".repeat(200)} }\nvoid _start(void) { v = 1; }`;
  const flags = ["-g", "-nostdlib", "-ffunction-sections", "-Wl,--gc-sections", "-Ttext=0x100"];
  const file = ObjectFile.open(buildWith([...GCC, ...flags], source, "main.c"));
  expect(file.sourceAt(0x104n)).toMatchObject([{ function: "_start", line: 3 }]);
  expect(file.sourceAt(0x200n)).toEqual([]);
});

test("a file that is built again meanwhile gives no lines, rather than those of another program", () => {
  const path = objcopy(sample(), []);
  const file = ObjectFile.open(path);
  const start = file.symbols()!.addressOf("_start")!;
  copyFileSync(buildSample(GCC, ["-O0", "-g"]), path);
  expect(file.sourceAt(start)).toEqual([]);
});

test("the loader gets all of a file but its debug sections", () => {
  const expected = readFileSync(sample());
  const elf = ObjectFile.open(sample()).elf()!;
  const debug = elf.sections.filter((_, index) => elf.sectionNames()[index].startsWith(".debug_"));
  for (const { offset, size } of debug) expected.fill(0, Number(offset), Number(offset + size));
  expect(debug.length).toBeGreaterThan(3);
  expect(readWithoutDebugInfo(sample()).equals(expected)).toBe(true);
});

describe("a separate debug file", () => {
  const place = (path: string, from: string) => {
    mkdirSync(dirname(path), { recursive: true });
    copyFileSync(from, path);
    return path;
  };

  test("is found by build ID, under any folder above the program or among other files", () => {
    const root = scratchDir();
    const file = ObjectFile.open(place(join(root, "usr/bin/program"), objcopy(sample(), ["--strip-all"])));
    const stranger = ObjectFile.open(buildSample(GCC, ["-O0", "-g", "-Wl,--build-id"]));
    expect(findDebugFile(file, [stranger])).toBeUndefined();
    expect(findDebugFile(file, [stranger, ObjectFile.open(sample())])?.path).toBe(sample());

    const id = file.buildId()!;
    const path = join(root, "usr/lib/debug/.build-id", id.slice(0, 2), `${id.slice(2)}.debug`);
    place(path, objcopy(sample(), ["--only-keep-debug"]));
    const found = findDebugFile(file, [])!;
    expect(found.sourceAt(found.symbols()!.addressOf("fail")!)).toMatchObject([{ function: "fail", line: 4 }]);
  });

  test("is found by its link, if the checksum holds", () => {
    const [root, program] = [scratchDir(), buildSample(GCC, ["-g"])];
    const debug = place(join(root, "program.debug"), objcopy(program, ["--only-keep-debug"]));
    const path = place(join(root, "program"), objcopy(program, ["--strip-all", `--add-gnu-debuglink=${debug}`]));
    expect(findDebugFile(ObjectFile.open(path), [])?.path).toBe(debug);
    writeFileSync(debug, "changed", { flag: "a" });
    expect(findDebugFile(ObjectFile.open(path), [])).toBeUndefined();
  });
});
