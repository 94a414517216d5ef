import { describe, expect, test } from "vitest";
import { runBoard } from "../../support/board.js";
import { BARE, buildWith, GCC, RV32 } from "../../support/files.js";

const run = (source: string, flags: string[] = []) =>
  runBoard({ program: buildWith([...GCC, ...BARE, ...flags], `.option norelax; .globl _start; _start: ${source}`) });

describe("the test finisher", () => {
  test.each([
    [0x5555, 0],
    [0x2a3333, 42],
    [0x1003333, 1],
    [0x3333, 1],
    [0x1234, "budget"],
  ])("makes %i the status %s", (command, status) => {
    expect(run(`li a0, 0x100000; li a1, ${command}; sw a1, (a0); j .`).status).toBe(status);
  });

  test("reboots into the files as they were loaded, and keeps the rest of RAM", () => {
    const result = run(`
      lla s0, letter; lla s1, zeros; li s2, 0x80100000
      lbu a1, (s0); lbu a2, (s1); add a1, a1, a2
      li a0, 0x10000000; sb a1, (a0); sb a1, (s1); sb zero, (s0)
      lbu a2, (s2); sb a1, (s2)
      li a1, 0x7777; beqz a2, 1f; li a1, 0x5555
      1: li a0, 0x100000; sw a1, (a0); j .
      .data; letter: .ascii "r"; .bss; zeros: .zero 8`);
    expect(result).toEqual({ status: 0, output: "rr" });
  });
});

describe("HTIF", () => {
  const htif = (source: string, flags: string[] = []) =>
    run(
      `lla s0, tohost; lla s1, block; ${source}; j .
       .data; .balign 8; tohost: .dword 0; fromhost: .dword 0; block: .zero 64; text: .ascii "hello"`,
      flags,
    );

  test.each([
    ["as one word", "li a0, 11; sd a0, (s0)", 5],
    ["in halves", "li a0, 11; sw a0, (s0); nop; sw zero, 4(s0)", 5],
    ["in the low half alone", "li a0, 11; sw a0, (s0)", 5],
    ["that is a multiple of 256", "li a0, 513; sd a0, (s0)", 1],
    ["by system call", "li a0, 93; sd a0, (s1); li a0, 9; sd a0, 8(s1); sd s1, (s0)", 9],
  ])("takes an exit code %s", (_, source, status) => {
    expect(htif(source).status).toBe(status);
  });

  test("prints characters that RV32 stores in halves, in either order", () => {
    const source = `li a0, 'a'; li a1, 0x01010000; li a2, 1
      sw a0, (s0); sw a1, 4(s0); sw a1, 4(s0); sw a0, (s0); sw a2, (s0); sw zero, 4(s0)`;
    expect(htif(source, RV32)).toEqual({ status: 0, output: "aa" });
  });

  test.each([
    ["write", 64, 1, 5, "hello"],
    ["a write to another file, with EBADF", 64, 3, 256 - 9, ""],
    ["any other call, with ENOSYS", 56, 1, 256 - 38, ""],
  ])("answers %s", (_, call, descriptor, status, output) => {
    const source = `li a0, ${call}; sd a0, (s1); li a0, ${descriptor}; sd a0, 8(s1); lla a0, text; sd a0, 16(s1)
      li a0, 5; sd a0, 24(s1); sd s1, (s0)
      1: ld a0, fromhost; beqz a0, 1b
      lbu a0, (s1); slli a0, a0, 1; ori a0, a0, 1; sd a0, (s0)`;
    expect(htif(source)).toEqual({ status, output });
  });
});
