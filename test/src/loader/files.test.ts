import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openBoard, runBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { BARE, buildWith, CLANG, GCC, HELLO, objcopy, RV32, tool, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

const GREETED = { status: 7, output: "hi" };
const plain = lazy(() => buildWith([...GCC, ...BARE, "-g"]));
const PIE = [...CLANG, "-nostdlib", "-Wl,-pie,--no-dynamic-linker"];
const script = (text: string) => ["-nostdlib", "-T", writeScratch("link.ld", text)];

describe("an ELF file runs", () => {
  test.each<[string, () => string]>([
    ["from GCC and GNU ld, with its headers below RAM", plain],
    ["with a build ID below RAM, as a Linux GCC leaves it", () => buildWith([...GCC, ...BARE, "-Wl,--build-id"])],
    ["from clang and lld", () => buildWith([...CLANG, ...BARE])],
    ["for RV32, from GCC", () => buildWith([...GCC, ...BARE, ...RV32])],
    ["for RV32, from clang", () => buildWith([...CLANG, ...BARE, ...RV32])],
    ["stripped", () => objcopy(plain(), ["--strip-all"])],
    ["with no section headers", () => objcopy(plain(), ["--strip-sections"], "llvm-objcopy-22")],
    ["with compressed debug sections", () => objcopy(plain(), ["--compress-debug-sections"])],
    ["position-independent, linked at 0", () => buildWith(PIE)],
    ["position-independent, for RV32", () => buildWith([...PIE, ...RV32])],
    ["position-independent, linked in RAM", () => buildWith([...PIE, "-Wl,--image-base=0x80010000"])],
    [
      "with segments that have no bytes",
      () => {
        const segments = "PHDRS { a PT_LOAD; empty PT_LOAD; zeros PT_LOAD; }";
        const sections = ".text 0x80000000 : { *(.text .data) } :a .bss 0x80004000 : { *(.bss) } :zeros";
        return buildWith([...GCC, ...script(`${segments} SECTIONS { ${sections} }`)]);
      },
    ],
  ])("%s", (_, build) => {
    expect(runBoard({ program: build() })).toEqual(GREETED);
  });

  test("by physical address, from the physical place of its entry point", () => {
    const source = ".globl _start; _start: li a0, 0x100000; li a1, 0x5555; sw a1, (a0)";
    const link = script("SECTIONS { .text 0xffffffc000000000 : AT(0x80002000) { *(.text) } }");
    const { machine, board, run } = openBoard({ program: buildWith([...GCC, ...link], source) });
    expect(machine.harts[0].pc).toBe(0x80002000n);
    expect(board.symbols.addressOf("_start")).toBe(0xffffffc000000000n);
    expect(run()).toBe(0);
  });

  test("from a path with spaces and accents", () => {
    const folder = join(scratchDir(), "mes programmes à moi");
    mkdirSync(folder);
    copyFileSync(plain(), join(folder, "größe 1@2.elf"));
    expect(runBoard({ program: join(folder, "größe 1@2.elf") })).toEqual(GREETED);
  });
});

test("a flat binary runs from the start of RAM, at either XLEN", () => {
  expect(runBoard({ program: objcopy(plain(), ["-O", "binary"]) })).toEqual(GREETED);
  const flat32 = objcopy(buildWith([...GCC, ...BARE, ...RV32]), ["-O", "binary"]);
  expect(runBoard({ program: flat32, xlen: 32 })).toEqual(GREETED);
});

describe.each(["ihex", "srec"])("%s", (format) => {
  const elf = lazy(() => buildWith([...GCC, ...BARE], `.zero 6\n${HELLO}`));
  const clean = lazy(() => readFileSync(objcopy(elf(), ["-O", format]), "latin1").replaceAll("\r", ""));
  const utf16 = (text: string) => Buffer.from(text, "utf16le");

  test.each<[string, (text: string) => string | Buffer]>([
    ["as it is", (text) => text],
    ["from llvm-objcopy", () => readFileSync(objcopy(elf(), ["-O", format], "llvm-objcopy-22"))],
    ["in lower case", (text) => text.toLowerCase()],
    ["with CR LF", (text) => text.replaceAll("\n", "\r\n")],
    ["with CR", (text) => text.replaceAll("\n", "\r")],
    ["with no final line end", (text) => text.trimEnd()],
    ["with blank lines and white space", (text) => `\n \n${text.replaceAll("\n", " \t\n\n  ")}`],
    ["with a comment in a legacy code page", (text) => Buffer.from(`; für später\n${text}`, "latin1")],
    ["with DOS's end mark", (text) => `${text}\x1a`],
    ["padded with NULs", (text) => text + "\0".repeat(100)],
    ["with a byte-order mark", (text) => `\ufeff${text}`],
    ["in UTF-16 LE", (text) => utf16(`\ufeff${text}`)],
    ["in UTF-16 BE", (text) => utf16(`\ufeff${text}`).swap16()],
    ["in UTF-16 LE with no mark", utf16],
    ["in UTF-16 BE with no mark", (text) => utf16(text).swap16()],
  ])("runs from its start address %s", (_, vary) => {
    const guest = openBoard({ program: writeScratch("program", vary(clean())) });
    expect(guest.machine.harts[0].pc).toBe(0x80000006n);
    expect({ status: guest.run(), output: guest.output }).toEqual(GREETED);
  });
});

test("Intel HEX with segment addresses starts at CS:IP, and with no start record at its lowest address", () => {
  const records = ":020000021000EC\n:0400000013000000E9\n:0400040013000000E5\n";
  const start = (text: string) => openBoard({ program: writeScratch("a.hex", text), ram: ["0:1M"] }).machine.boot.entry;
  expect(start(`${records}:0400000310000004E5\n:00000001FF`)).toBe(0x10004n);
  expect(start(`${records}:00000001FF`)).toBe(0x10000n);
});

describe("symbols", () => {
  test("have the addresses that nm gives", () => {
    const { symbols } = openBoard({ program: plain() }).board;
    const listed = [...tool(["llvm-nm-22", plain()]).matchAll(/^(\w+) \w (\S+)$/gm)];
    expect(listed.length).toBeGreaterThan(5);
    for (const [, address, name] of listed) expect(symbols.addressOf(name)).toBe(BigInt(`0x${address}`));
  });

  test("name a function rather than a label inside it, and reach no further than their section", () => {
    const { symbols } = openBoard({ program: plain() }).board;
    const [next, done] = ["next", "done"].map((name) => symbols.addressOf(name)!);
    expect(symbols.describe(0x80000000n)).toBe("0x80000000 <_start>");
    expect(symbols.locate(next)).toEqual({ name: "_start", offset: next - 0x80000000n });
    expect(symbols.locate(done + 4n)).toEqual({ name: "done", offset: 4n });
    expect(symbols.describe(0x80000800n)).toBe("0x80000800");
    expect(symbols.describe(0x7fffffffn)).toBe("0x7fffffff");
  });

  test("move with a position-independent program", () => {
    const { board, machine } = openBoard({ program: buildWith(PIE) });
    expect(board.programBias).toBe(0x80000000n);
    expect(board.symbols.addressOf("_start")).toBe(machine.boot.entry);
  });

  test("cannot act on a terminal", () => {
    const program = objcopy(plain(), ["--redefine-sym", "_start=a\x1b[2J\u202eé"]);
    expect(openBoard({ program }).board.symbols.locate(0x80000000n)?.name).toBe("a\\x1b[2J\\u{202e}é");
  });
});
