import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { boardOptionsFrom } from "../../../targets/board/options.js";
import { formatSize, parseSize } from "../../../targets/board/size.js";
import { openBoard } from "../../support/board.js";
import { BARE, buildWith, CLANG, GCC, objcopy, RV32, writeScratch } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

const hello = lazy(() => buildWith([...GCC, ...BARE]));
const NOP = Buffer.of(0x13, 0, 0, 0);
const withMarch = (march: string) =>
  buildWith([...CLANG, ...BARE, "-menable-experimental-extensions", `-march=${march}`]);

test.each([
  ["256M", 256 << 20],
  ["256m", 256 << 20],
  ["256MiB", 256 << 20],
  ["256 MB", 256 << 20],
  ["256", 256 << 20],
  ["1G", 1 << 30],
  ["1.5g", 1536 << 20],
  ["64k", 64 << 10],
  ["0x10000", 64 << 10],
])("the size %s parses", (text, bytes) => {
  expect(parseSize(text, "--memory")).toBe(bytes);
  expect(parseSize(formatSize(bytes), "--memory")).toBe(bytes);
});

test("a launch configuration becomes options", () => {
  const options = boardOptionsFrom({ program: "-a", ram: "0:1M", "semihosting-root": "x y", harts: 2, type: "other" });
  expect(options).toEqual({ program: "-a", ram: ["0:1M"], semihostingRoot: "x y", harts: 2 });
});

test("every hart starts in M-mode at the entry point, with its id and the device tree", () => {
  const { machine } = openBoard({ program: hello(), harts: 3 });
  for (const hart of machine.harts) {
    expect([hart.pc, hart.mode, hart.x(10)]).toEqual([0x80000000n, 3, BigInt(hart.id)]);
    expect([...machine.bus.peek(hart.x(11), 4)]).toEqual([0xd0, 0x0d, 0xfe, 0xed]);
  }
});

test("a board with no program starts at empty RAM", () => {
  const { machine, board } = openBoard();
  expect([machine.xlen, machine.harts[0].pc, board.elfPath, board.extents]).toEqual([64, 0x80000000n, undefined, []]);
});

test("the device tree keeps clear of what is loaded", () => {
  const { machine } = openBoard({ memory: "1M", load: [`${writeScratch("top", Buffer.alloc(0x8000, 1))}@0x800f8000`] });
  expect(machine.boot.deviceTree).toBeLessThan(0x800f7000n);
  expect(machine.bus.peek(0x800f8000n, 0x8000).every((byte) => byte === 1)).toBe(true);
  expect(openBoard({ memory: "4K" }).warnings).toEqual([expect.stringMatching(/no room for the device tree/)]);
});

describe("other files", () => {
  const starts = (options: object) => openBoard({ memory: 32, ...options }).board.extents.map(({ start }) => start);

  test("a flat kernel and an initrd go where QEMU puts them", () => {
    const files = { kernel: writeScratch("Image", NOP), initrd: writeScratch("initrd", "any text") };
    expect(starts(files)).toEqual([0x80200000n, 0x81200000n]);
    expect(starts({ ...files, xlen: 32 })).toEqual([0x80400000n, 0x81400000n]);
  });

  test("a kernel that is linked as vmlinux is goes there too, and keeps its symbols", () => {
    const script = writeScratch("link.ld", "SECTIONS { .text 0xffffffff80000000 : AT(0) { *(.text) } }");
    const kernel = buildWith([...GCC, "-nostdlib", "-T", script], ".globl _start; _start: nop");
    const { board } = openBoard({ program: hello(), kernel });
    expect(board.extents.at(-1)?.start).toBe(0x80200000n);
    expect(board.symbols.describe(0xffffffff80000000n)).toMatch("<_start>");
  });

  test("--load takes a program to its own address, and any file as bytes to another", () => {
    expect(starts({ load: [hello()] })).toEqual(starts({ program: hello() }));
    expect(starts({ load: [`${hello()}@0x80000000`] })).toEqual(starts({ program: hello() }));
    const { machine, info } = openBoard({ load: [`${hello()}@0x80100000`] });
    const bytes = readFileSync(hello());
    expect(bytes.equals(machine.bus.peek(0x80100000n, bytes.length))).toBe(true);
    expect(info[0]).toMatch(/plain bytes/);
  });

  test("an ELF32 kernel alone makes the harts RV32", () => {
    expect(openBoard({ kernel: buildWith([...GCC, ...RV32, "-nostdlib"]) }).machine.xlen).toBe(32);
  });
});

test("reload reads the program again, and a failed one leaves the board as it was", () => {
  const program = writeScratch("program", NOP);
  const guest = openBoard({ program });
  writeFileSync(program, "");
  expect(() => guest.board.reload()).toThrow(/empty/);
  copyFileSync(hello(), program);
  const { machine, console } = guest.board.reload();
  expect(machine.run(1000)).toEqual({ kind: "exit", status: 7 });
  console.flush();
  expect(guest.output).toBe("hi");
});

describe("--cfi auto", () => {
  test.each<[string, () => string, string, RegExp]>([
    ["draft instructions, over attributes that say Zicfiss", () => "example:smash", "draft", /instructions/],
    ["ratified instructions", () => "example:smash-ratified", "ratified", /instructions/],
    [
      "instructions in a flat binary",
      () => objcopy("targets/examples/smash.elf", ["-Obinary"]),
      "draft",
      /instructions/,
    ],
    ["attributes", () => withMarch("rv64gc_zicfiss1p0"), "ratified", /attributes/],
    ["nothing", hello, "ratified", /default/],
  ])("goes by %s, and logs it", (_, program, dialect, reason) => {
    const { machine, info, warnings } = openBoard({ program: program(), memory: 256 });
    expect([machine.dialect.name, warnings]).toEqual([dialect, []]);
    expect(info.at(-1)).toMatch(reason);
  });
});

test.each([
  ["example:smash", "ratified", "draft"],
  ["example:smash-ratified", "draft", "ratified"],
] as const)("%s under --cfi %s earns one warning", (program, cfi, cure) => {
  const guest = openBoard({ program, cfi, memory: 256 });
  guest.run();
  expect(guest.warnings).toEqual([expect.stringContaining(`--cfi ${cure}`)]);
});

test("extensions that the harts lack are named", () => {
  expect(openBoard({ program: withMarch("rv64gcv_zfh"), isa: "rv64gc" }).warnings).toEqual([
    expect.stringMatching(/: v, .*zfh/),
  ]);
});

describe("--disk and --share", () => {
  const image = () => writeScratch("disk.img", Buffer.alloc(1024));
  const ids = (options: object) => {
    const { bus } = openBoard(options).machine;
    return [0n, 1n, 2n, 7n].map((slot) => bus.read(0x10001008n + slot * 0x1000n, 4));
  };

  test("fill the slots from the first, and a board with neither has none", () => {
    expect(ids({ share: ["docs,read-only"], disk: [image(), `${image()},write`] })).toEqual([2n, 2n, 9n, 0n]);
    expect(ids({})).toEqual(Array(4).fill(undefined));
  });

  test("refuse what would lose data, or is not there", () => {
    const path = image();
    expect(() => ids({ disk: [path, `${path},write`] })).toThrow(/cannot be another too/);
    expect(() => ids({ disk: [`${path},wirte`] })).toThrow(/wirte: no such file/);
    expect(() => ids({ share: [path] })).toThrow(/--share .*not a folder/);
  });
});
