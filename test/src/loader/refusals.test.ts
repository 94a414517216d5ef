import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { UserError } from "../../../src/spec/user-error.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { openBoard, runBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { BARE, buildWith, CLANG, GCC, HELLO, objcopy, RV32, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

const elf = lazy(() => buildWith([...GCC, ...BARE]));
const file = (contents: string | Uint8Array) => writeScratch("file", contents);
const cut = (length: number) => file(readFileSync(elf()).subarray(0, length));
const linux = (source: string, ...flags: string[]) =>
  buildWith([...CLANG, "--target=riscv64-linux-gnu", "-nostdlib", ...flags], source);
const GLIBC_NOTE = `.section .note.ABI-tag, "a", @note; .word 4, 16, 1; .asciz "GNU"; .word 0, 4, 15, 0`;
const records = (format: string, edit: (lines: string[]) => unknown) => {
  const lines = readFileSync(objcopy(elf(), ["-O", format]), "latin1").split("\r\n");
  edit(lines);
  return file(lines.join("\r\n"));
};
const spoil = (lines: string[]) => (lines[2] = lines[2].replace(/.$/, (digit) => (digit === "0" ? "1" : "0")));

function refusal(options: BoardOptions) {
  try {
    openBoard(options);
  } catch (error) {
    if (error instanceof UserError) return error.message;
    throw error;
  }
  return "accepted";
}

test.each<[string, () => string, RegExp]>([
  ["a missing file", () => "nowhere.elf", /^nowhere.elf: no such file/],
  ["a folder", scratchDir, /is a folder/],
  ["a device", () => "/dev/zero", /not a regular file/],
  ["an unknown example", () => "example:nothing", /no example "nothing".* smash, smash-ratified/],
  ["an empty file", () => file(""), /empty/],
  ["white space", () => file("\r\n \n"), /empty/],
  ["an ELF file cut in its magic", () => cut(3), /truncated/],
  ["an ELF file cut in its header", () => cut(30), /truncated/],
  ["an ELF file cut in its code", () => cut(0x1004), /truncated.* again/],
  ["an ELF file cut in its last byte", () => cut(-1), /truncated/],
  ["an x86-64 file", () => buildWith(["clang-22", "--target=x86_64", "-c"], ""), /for x86-64, not RISC-V/],
  ["an ARM file", () => buildWith(["clang-22", "--target=armv7", "-c"], ""), /for ARM, not RISC-V/],
  ["a big-endian MIPS file", () => buildWith(["clang-22", "--target=mips", "-c"], ""), /for MIPS/],
  ["a big-endian RISC-V file", () => buildWith([...GCC, "-mbig-endian", "-c"]), /big-endian/],
  ["an object file", () => buildWith([...GCC, "-c"]), /object file.* Link it/],
  ["a file of debug information", () => objcopy(elf(), ["--only-keep-debug"]), /only debug information/],
  ["a dynamic Linux program", () => linux(HELLO), /Linux user program.*PT_INTERP.*bare metal/],
  ["a static Linux program", () => linux(HELLO + GLIBC_NOTE, "-static"), /Linux user program, and needs.*bare metal/],
  [
    "a Linux program with no C library",
    () => buildWith(["riscv64-linux-gnu-gcc", "-nostdlib", "-static"]),
    /Linux user program.*--ram 0x10000:/,
  ],
  ["the same from lld", () => linux(HELLO, "-static"), /Linux user program.*--ram 0x11000:/],
  ["a shared library", () => linux(HELLO, "-shared", "-Wl,-soname=liba.so"), /shared library/],
  ["a shared library with no name", () => linux("f: ret", "-shared"), /shared library/],
  ["an entry point in no segment", () => buildWith([...GCC, ...BARE, "-Wl,-e,0x80300000"]), /entry point 0x80300000/],
  [
    "packed relocations that would have to be applied",
    () => buildWith([...CLANG, "-nostdlib", "-Wl,-pie,--no-dynamic-linker,-z,pack-relative-relocs"]),
    /nopack-relative-relocs/,
  ],
  ["C source", () => file("int main() { return 0; } // é\n"), /text.*shadowhart cc/],
  ["assembly in UTF-16", () => file(Buffer.from(`\ufeff${HELLO}`, "utf16le")), /text/],
  ["a text of comments", () => file("#!/bin/sh\n"), /text/],
  ["a text with no ASCII", () => file("これはプログラムではない"), /text/],
  ["a compressed program", () => file(gzipSync(readFileSync(elf()))), /gzip.* Unpack/],
  ["erased flash", () => file(Buffer.alloc(64, 0xff)), /0xffffffff, which is no RISC-V instruction/],
  ["zeros", () => file(Buffer.alloc(64)), /no RISC-V instruction/],
  ["Intel HEX with a bad checksum", () => records("ihex", spoil), /line 3: bad checksum/],
  ["S-records with a bad checksum", () => records("srec", spoil), /line 3: bad checksum/],
  ["Intel HEX with no end", () => records("ihex", (lines) => lines.splice(-2)), /truncated/],
  ["S-records with no end", () => records("srec", (lines) => lines.splice(-2)), /truncated/],
  ["a record that is cut short", () => records("ihex", (lines) => (lines[1] = ":10000000")), /line 2.*truncated/],
  ["a stray line", () => records("srec", (lines) => lines.splice(1, 0, "", "oops")), /line 3: an S-record starts/],
  ["records that overlap", () => records("ihex", (lines) => lines.splice(1, 0, lines[1])), /line 3.* overlap .*line 2/],
  ["two files in one", () => records("ihex", (lines) => lines.push(...lines)), /after the end-of-file/],
  ["a wrong count", () => records("srec", (lines) => lines.splice(1, 0, "S5030003F9")), /counts 3 .* there are 0/],
  ["records with no data", () => file(":00000001FF\n"), /no data/],
])("%s is refused by the board", (_, make, message) => {
  expect(refusal({ program: make(), linux: false })).toMatch(message);
});

test.each(["0x20000000", "0x80900000", "0x4000000000"])(
  "a program at %s runs with the flag that its refusal gives",
  (at) => {
    const program = buildWith([...GCC, "-nostdlib", `-Wl,-Ttext=${at}`]);
    const [, ram] = /outside RAM.* --ram (\S+?),/.exec(refusal({ program }))!;
    expect(runBoard({ program, ram: [ram] })).toEqual({ status: 7, output: "hi" });
  },
);

test.each<[string, () => BoardOptions, RegExp]>([
  [
    "overlapping images",
    () => ({ load: [`${file("x")}@0x80000004`] }),
    /\(0x80000000-.* and .*file \(0x80000004-.* overlap/,
  ],
  ["an image over another's zeros", () => ({ load: [`${file("x")}@0x80001800`] }), /overlap/],
  ["a kernel on top of the program", () => ({ kernel: elf() }), /overlap/],
  ["a kernel of the other XLEN", () => ({ kernel: buildWith([...GCC, "-nostdlib", ...RV32]) }), /RV32 program/],
  ["a text as the kernel", () => ({ kernel: file("hello\n") }), /text/],
  ["an initrd that does not fit", () => ({ initrd: file(Buffer.alloc(3 << 20, 1)) }), /outside RAM.*--memory/],
  ["--load with no address", () => ({ load: [file(Buffer.of(0x13, 0, 0, 0))] }), /FILE@ADDRESS/],
  ["--load with a wrong address", () => ({ load: [`${elf()}@8000h`] }), /"8000h" is not an address/],
  ["--xlen against the ELF's class", () => ({ xlen: 32 }), /RV64 program.* --xlen 64/],
  ["no harts", () => ({ harts: 0 }), /--harts.* 1 to 8/],
  ["nine harts", () => ({ harts: 9 }), /--harts.* 1 to 8/],
  ["too much memory", () => ({ memory: "3G" }), /--memory.* 2G/],
  ["a size that is none", () => ({ memory: "lots" }), /"lots" is not a size/],
  ["--ram with no size", () => ({ ram: ["0x20000000"] }), /BASE:SIZE/],
  ["too much --ram", () => ({ ram: ["0x100000000:65536"] }), /at most/],
  ["--ram beyond the address space", () => ({ ram: ["0xffffffff80000000:1M"] }), /address bits/],
  ["a missing semihosting root", () => ({ semihostingRoot: "nowhere" }), /--semihosting-root nowhere: no such/],
  ["a dialect that is none", () => ({ cfi: "on" as never }), /--cfi: "on" is not one of/],
])("%s is refused", (_, options, message) => {
  expect(refusal({ program: elf(), ...options() })).toMatch(message);
});
