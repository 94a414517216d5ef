import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import type { BoardOptions } from "../../../targets/board/options.js";
import { pace } from "../../../targets/board/pace.js";
import { openBoard } from "../../support/board.js";
import { AT_KERNEL_BASE, buildCase, caseSource, RV32_CSRS } from "../../support/cases.js";
import {
  BARE,
  buildWith,
  CLANG,
  GCC,
  objcopy,
  OPENSBI,
  picolibc,
  RV32,
  U_BOOT,
  writeScratch,
} from "../../support/files.js";
import { buildAssembly, buildC } from "../../support/guests.js";

async function warningsOf(options: BoardOptions, steps = 2e6) {
  const guest = openBoard(options);
  await pace(guest.board, { steps });
  return guest.warnings;
}

describe("a file that does not tell its XLEN", () => {
  const builds: [string, (flags: string[]) => string][] = [
    ["a small program", (flags) => buildCase("streams.c", ["-O2", ...flags])],
    ["an unoptimised one", (flags) => buildCase("tx.c", flags)],
    ["one from picolibc", (flags) => picolibc(caseSource("args.c"), flags.length ? RV32 : [])],
    ["one from cc", (flags) => buildC("int main(void) { return 0; }", { xlen: flags.length ? 32 : 64 })],
  ];

  test.each(builds)("earns a warning if it is RV32, and only then: %s", (_, build) => {
    const warnings = (options: BoardOptions) => openBoard({ memory: 256, ...options }).warnings;
    const [narrow, wide] = [RV32_CSRS, []].map((flags) => objcopy(build(flags), ["-O", "ihex"]));
    expect(warnings({ program: narrow })).toEqual([expect.stringMatching(/looks like RV32.*--xlen 32/)]);
    expect([...warnings({ program: narrow, xlen: 32 }), ...warnings({ program: wide })]).toEqual([]);
  });

  test.each(["binary", "srec"])("as %s too", (format) => {
    const program = objcopy(buildCase("tx.c", ["-march=rv32i_zicsr", "-mabi=ilp32"]), ["-O", format]);
    expect(openBoard({ program }).warnings).toEqual([expect.stringContaining("--xlen 32")]);
  });

  test("earns none if it is RV64 firmware", () => {
    const files = { program: OPENSBI.replace(".elf", ".bin"), kernel: U_BOOT.replace("uboot.elf", "u-boot.bin") };
    expect(openBoard(files).warnings).toEqual([]);
  });
});

test.each([
  ["no fromhost", ".data; .globl tohost; tohost: .dword 0", /HTIF is off.*needs fromhost/],
  ["words outside RAM", ".globl tohost, fromhost; tohost = 0x1000; fromhost = 0x1008", /HTIF is off.*in RAM/],
])("a file with tohost and %s earns a warning", (_, words, message) => {
  const program = buildWith([...GCC, ...BARE], `.globl _start; _start: nop; ${words}`);
  expect(openBoard({ program }).warnings).toEqual([expect.stringMatching(message)]);
});

describe("an interrupt", () => {
  const program = (enable: number, main: string, handler: string) =>
    buildAssembly(`
      la t0, handler; csrw mtvec, t0
      li s0, 0x2004000; li s1, 0x200bff8; li s2, 0x2000000; li t0, 1; sw t0, (s2); sd zero, (s0)
      li t0, ${enable}; csrw mie, t0; csrsi mstatus, 8
    main: ${main}
    handler: ${handler}; mret`);
  const REARM = "ld t0, (s1); addi t0, t0, 6; sd t0, (s0)";

  test.each([
    ["timer", 1 << 7, /machine-timer-interrupt without end.*<main>.*mtimecmp/],
    ["software", 1 << 3, /machine-software-interrupt without end.*msip/],
  ])("that is taken without end earns one warning: %s", async (_, enable, message) => {
    expect(await warningsOf({ program: program(enable, "j main", "nop") }, 1e5)).toEqual([
      expect.stringMatching(message),
    ]);
  });

  test("from a UART whose IIR is never read names --like qemu", async () => {
    expect(await warningsOf({ program: buildCase("tx.c", ["-O2"]) })).toEqual([
      expect.stringMatching(/machine-external-interrupt without end.*<main\+.*IIR.*--like qemu/),
    ]);
  });

  test.each(["j main", "wfi; j main"])("that finds `%s` in the same place every time earns none", async (main) => {
    const guest = openBoard({ program: program(1 << 7, main, `${REARM}; addi s3, s3, 1`) });
    while (guest.machine.harts[0].x(19) < 12_000n) await pace(guest.board, { steps: 50_000 });
    expect(guest.warnings).toEqual([]);
  });
});

test.each([
  ["ends the run where it destroys a kernel's bytes", 33, 1, 125, 1],
  ["earns a warning in a kernel's unused room", 33, 0, 0, 1],
  ["is no matter above a kernel", 32, 1, 0, 0],
])("fw_jump's copy of the device tree %s", (_, megabytes, filling, status, warnings) => {
  const image = Buffer.alloc(megabytes << 20, filling);
  readFileSync(objcopy(buildCase("sbi-kernel.c", AT_KERNEL_BASE), ["-O", "binary"])).copy(image);
  const guest = openBoard({ program: OPENSBI, kernel: writeScratch("Image", image), memory: 64 });
  expect(guest.run(200e6)).toBe(status);
  expect(guest.warnings).toEqual(Array(warnings).fill(expect.stringMatching(/to 0x82200000.*inside.*fw_dynamic/)));
});

describe("checks that run as no-ops", () => {
  const CFI = [...CLANG, ...BARE, "-menable-experimental-extensions", "-march=rv64gc_zicfiss1p0"];
  const remarkOn = (program: string) => {
    const guest = openBoard({ program, memory: 256 });
    guest.run(1e6);
    return guest.board.platform.closingRemark?.();
  };
  const CHECK = "sspush ra; sspopchk ra; 2: j 2b";

  test("in M-mode are explained", () => {
    expect(remarkOn(buildWith(CFI, `.globl _start; _start: ${CHECK}`))).toMatch(
      /no-ops.*<_start\+\d>.*M-mode, which has no shadow stack.*shadowhart cc/,
    );
  });

  test("in S-mode name the bit that is clear", () => {
    const enter = "li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f; li t0, 1 << 11; csrw mstatus, t0";
    const program = buildWith(CFI, `.globl _start; _start: ${enter}; la t0, 1f; csrw mepc, t0; mret; 1: ${CHECK}`);
    expect(remarkOn(program)).toMatch(/S-mode needs menvcfg\.SSE/);
  });

  test("are not spoken of where CFI is on, or was never built in", () => {
    expect([remarkOn("example:smash-ratified"), remarkOn(buildWith([...GCC, ...BARE]))]).toEqual([
      undefined,
      undefined,
    ]);
  });
});
