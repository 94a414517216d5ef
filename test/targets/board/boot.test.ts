import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { openBoard, runBoard } from "../../support/board.js";
import { AT_KERNEL_BASE, buildCase, RV32_CSRS } from "../../support/cases.js";
import { BARE, buildWith, CLANG, GCC, objcopy, OPENSBI, tool, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

const UP = { status: 0, output: expect.stringMatching(/kernel is up\r?\n$/) };
const kernel = lazy(() => buildCase("sbi-kernel.c", AT_KERNEL_BASE));
const flat = lazy(() => readFileSync(objcopy(kernel(), ["-O", "binary"])));
const script = (text: string) => ["-nostdlib", "-T", writeScratch("link.ld", text)];

/** The kernel behind the header of Linux's Documentation/arch/riscv/boot-image-header.rst, which starts "MZ". */
function linuxImage(imageSize = 1 << 20, textOffset = 0x200000) {
  const header = Buffer.alloc(64);
  header.write("4d5a6f00e003", "hex"); // c.li s4, -13; j .+62
  header.writeUInt32LE(textOffset, 8);
  header.writeUInt32LE(imageSize, 16);
  header.write("RISCV\0\0\0RSC\x05", 48, "latin1");
  return Buffer.concat([header, flat()]);
}

function zboot(payload: Buffer, compression: string) {
  const header = Buffer.alloc(64);
  header.write("MZ\0\0zimg", "latin1");
  header.writeUInt32LE(header.length, 8);
  header.writeUInt32LE(payload.length, 12);
  header.write(compression, 24);
  return Buffer.concat([header, payload, Buffer.alloc(100)]);
}

function uImage(payload: Buffer, address: number) {
  const header = Buffer.alloc(64);
  [0x27051956, 0, 0, payload.length, address, address].forEach((word, i) => header.writeUInt32BE(word, 4 * i));
  return Buffer.concat([header, payload]);
}

/** One last, raw block in a frame of one segment (RFC 8878). */
function zstd(bytes: Buffer) {
  const header = Buffer.from("28b52ffda000000000000000", "hex");
  header.writeUInt32LE(bytes.length, 5);
  header.writeUIntLE((bytes.length << 3) | 1, 9, 3);
  return Buffer.concat([header, bytes]);
}

describe("a kernel with no program", () => {
  test.each<[string, () => Buffer]>([
    ["an ELF file", () => readFileSync(kernel())],
    ["an RV32 ELF file", () => readFileSync(buildCase("sbi-kernel.c", [...AT_KERNEL_BASE, ...RV32_CSRS]))],
    ["an ELF file linked higher", () => readFileSync(buildCase("sbi-kernel.c", ["-Wl,--defsym=BASE=0x80500000"]))],
    ["flat", flat],
    ["an Image with an EFI stub", linuxImage],
    ["that, in gzip", () => gzipSync(linuxImage())],
    ["an ELF file in gzip", () => gzipSync(readFileSync(kernel()))],
    ["an EFI program that holds gzip", () => zboot(gzipSync(linuxImage()), "gzip")],
    ["an EFI program that holds zstd", () => zboot(zstd(linuxImage()), "zstd22")],
    ["a U-Boot image", () => uImage(gzipSync(flat()), 0x80300000)],
  ])("is started by the bundled firmware: %s", (_, make) => {
    const guest = openBoard({ kernel: writeScratch("kernel", make()), harts: 2 });
    expect({ status: guest.run(), output: guest.output }).toEqual(UP);
    expect(guest.warnings).toEqual([]);
  });

  test.each<[string, () => Buffer, RegExp]>([
    ["gzip that is cut short", () => gzipSync(linuxImage()).subarray(0, 60), /truncated or damaged/],
    ["zstd that is cut short", () => zstd(linuxImage()).subarray(0, 60), /truncated or damaged/],
    ["an EFI program that is cut short", () => zboot(gzipSync(flat()), "gzip").subarray(0, 80), /truncated/],
    ["an EFI program that holds xz", () => zboot(flat(), "xzkern"), /compressed with xzkern.*tail -c \+65/],
    ["an Image whose zeros do not fit", () => linuxImage(16 << 20), /too large.*--memory 19M/],
    ["gzip of nothing", () => gzipSync(""), /empty/],
  ])("is refused: %s", (_, make, message) => {
    expect(() => openBoard({ kernel: writeScratch("kernel", make()) })).toThrow(message);
  });

  test("is what a debugger is given, unless it is packed", () => {
    expect(openBoard({ kernel: kernel() }).board.elfPath).toBe(kernel());
    expect(openBoard({ kernel: writeScratch("k.gz", gzipSync(readFileSync(kernel()))) }).board.elfPath).toBeUndefined();
  });

  test("tells its XLEN by its header", () => {
    expect(openBoard({ kernel: writeScratch("Image", linuxImage(4096, 0x400000)) }).machine.xlen).toBe(32);
  });

  test("runs in M-mode if it is linked where the firmware would be", () => {
    expect(runBoard({ kernel: buildWith([...GCC, ...BARE]) })).toEqual({ status: 7, output: "hi" });
  });

  test("keeps its zeros clear of the initrd", () => {
    const files = { kernel: writeScratch("Image", linuxImage(40 << 20)), initrd: writeScratch("initrd", "x") };
    expect(openBoard({ ...files, memory: 64 }).board.extents.at(-1)?.start).toBe(0x82c00000n);
  });
});

test.each([undefined, "qemu"] as const)("fw_dynamic starts a kernel where it was linked, with --like %s", (like) => {
  const program = OPENSBI.replace("fw_jump.elf", "fw_dynamic.bin");
  const linkedHigher = buildCase("sbi-kernel.c", ["-Wl,--defsym=BASE=0x80600000"]);
  const guest = openBoard({ program, kernel: linkedHigher, like, harts: 2, memory: 64 });
  expect({ status: guest.run(200e6), output: guest.output }).toEqual(UP);
});

describe("a reboot", () => {
  /** Exits with the word at a0 as it is after one reboot, having set it to 9 before. */
  const source = (address: string) => `
    .option norelax
    .globl _start
  _start:
    ${address}
    li a1, 0x80700000; li a2, 0x100000
    lw t0, (a1); bnez t0, 1f
    li t0, 9; sw t0, (a1); sw t0, (a0)
    li t0, 0x7777; sw t0, (a2)
  1: lw t0, (a0); addi t0, t0, 1; slli t0, t0, 16; li t1, 0x3333; or t0, t0, t1; sw t0, (a2)
    .data
    .word 5
    .bss
  word: .zero 4`;
  const rest = ".data : { *(.data) } .bss : { *(.bss) }";
  const mapped = lazy(() =>
    buildWith(
      [...GCC, ...script(`SECTIONS { .text 0xffffffc000000000 : AT(0x80000000) { *(.text) } ${rest} }`)],
      source("lla a0, word"),
    ),
  );

  test("clears the .bss of a program that is linked at a virtual address", () => {
    expect(runBoard({ program: mapped() }).status).toBe(1);
  });

  test("clears the .bss of a program whose data is copied from elsewhere", () => {
    const sections =
      ".text 0x80000000 : { *(.text) } .data 0x80200000 : AT(0x80100000) { *(.data) } .bss : { *(.bss) }";
    const program = buildWith([...GCC, ...script(`SECTIONS { ${sections} }`)], source("lla a0, word"));
    expect(runBoard({ program }).status).toBe(1);
  });

  test("keeps the rest of RAM", () => {
    expect(runBoard({ program: buildWith([...GCC, ...BARE], source("li a0, 0x80500000")) }).status).toBe(10);
  });

  test("ends the run with --no-reboot", () => {
    expect(runBoard({ program: mapped(), reboot: false }).status).toBe(0);
  });
});

describe("a bare-metal program from a compiler for Linux runs", () => {
  const LINUX_GCC = ["riscv64-linux-gnu-gcc", "-nostdlib"];
  const sections = (at: string) => script(`SECTIONS { . = ${at}; .text : { *(.text) } .data : { *(.data) } }`);

  test.each<[string, () => string[], string[]]>([
    ["with a link script", () => [...LINUX_GCC, ...sections("0x80000000")], []],
    ["with a link script for other RAM", () => [...LINUX_GCC, ...sections("0x20000000")], ["0x20000000:1M"]],
    ["with -Ttext", () => [...LINUX_GCC, ...BARE], []],
    ["with -static", () => [...LINUX_GCC, "-static", ...sections("0x80000000")], []],
    ["from clang", () => [...CLANG, "--target=riscv64-linux-gnu", ...sections("0x80000000")], []],
  ])("%s", (_, command, ram) => {
    expect(runBoard({ program: buildWith(command()), ram })).toEqual({ status: 7, output: "hi" });
  });
});

test("a segment that starts in RAM and is too large runs with the flag that its refusal gives", () => {
  const program = buildWith([...GCC, ...BARE], `.globl _start; _start: nop; .bss; .zero 20 << 20`);
  expect(() => openBoard({ program })).toThrow(/too large.* use --memory 22M\.$/);
  expect(openBoard({ program, memory: "22M" }).warnings).toEqual([]);
  const huge = buildWith([...GCC, ...BARE], ".globl _start; _start: nop; .bss; .zero 5 << 30");
  expect(() => openBoard({ program: huge })).toThrow(/too large.*Make it smaller: --memory gives 2G/);
});

describe("--dtb", () => {
  const source = `/dts-v1/; /memreserve/ 0x80400000 0x1000;
    / { model = "mine"; odd = [01 02 03]; chosen { bootargs = "old"; kept; }; a { b { c = <1 2>; }; }; };`;
  const dtc = (from: string, to: string, path: string) => {
    tool(["dtc", "-I", from, "-O", to, "-o", `${path}.${to}`, path]);
    return `${path}.${to}`;
  };
  const dtb = lazy(() => dtc("dts", "dtb", writeScratch("tree", source)));
  const given = (options: object) => {
    const { machine } = openBoard({ dtb: dtb(), ...options });
    return readFileSync(
      dtc("dtb", "dts", writeScratch("given", machine.bus.peek(machine.boot.deviceTree, 4096))),
      "utf8",
    );
  };

  test("gives the guest the user's tree", () => {
    expect(given({})).toBe(readFileSync(dtc("dtb", "dts", dtb()), "utf8"));
  });

  test("adds the command line and the initrd to it", () => {
    expect(given({ append: "new", initrd: writeScratch("initrd", "x") })).toMatch(
      /bootargs = "new";\s+kept;\s+linux,initrd-start = <0x00 0x80600000>;\s+linux,initrd-end = <0x00 0x80600001>/,
    );
  });

  test("refuses its source", () => {
    expect(() => openBoard({ dtb: writeScratch("tree.dts", source) })).toThrow(/tree.dts: .*dtc -O dtb/);
  });
});
