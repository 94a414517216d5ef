import fc from "fast-check";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readDeviceTree } from "../../../src/loader/device-tree-reader.js";
import { flattenDeviceTree } from "../../../src/loader/device-tree.js";
import { readImage } from "../../../src/loader/formats.js";
import { readKernelImage } from "../../../src/loader/kernel-image.js";
import { SymbolTable } from "../../../src/loader/symbols.js";
import { UserError } from "../../../src/spec/user-error.js";
import { layOut } from "../../../targets/board/layout.js";
import { BARE, buildWith, CLANG, GCC, objcopy, RV32 } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

const RUNS = { seed: 8, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };
const TIMEOUT = 60_000 + RUNS.numRuns * 10;
const RAM = { start: 0x80000000n, end: 0x80800000n };
const DESTINATION = { base: RAM.start, isRam: (address: bigint) => address >= RAM.start && address < RAM.end };

/** Small pages leave little padding for a mutation to be lost in. */
const DENSE = "-Wl,-z,max-page-size=16";
const elf = lazy(() => buildWith([...GCC, ...BARE, DENSE]));

/** A file is refused in words, or all of it is in RAM. */
function load(bytes: Buffer, read = readImage) {
  try {
    const image = read(bytes, DESTINATION);
    new SymbolTable(image.symbols).at(image.entry);
    layOut([{ ...image, name: "file" }], [RAM]);
    for (const { address, bytes, size } of image.segments) {
      expect(address >= RAM.start && bytes.length <= size && address + size <= RAM.end).toBe(true);
    }
    return image;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    expect(error.message).not.toMatch(/undefined|NaN|\p{Cc}/u);
    return undefined;
  }
}

const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat()),
    bytes: fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 8 }),
      fc
        .constantFrom(0, 1, 0x7f, 0x80, 0xff)
        .chain((byte) => fc.constantFrom(1, 4, 8).map((n) => Buffer.alloc(n, byte))),
    ),
  }),
  { minLength: 1, maxLength: 6 },
);

function damage(original: Uint8Array, check: (damaged: Buffer) => unknown) {
  fc.assert(
    fc.property(edits, (changes) => {
      const damaged = Buffer.from(original);
      for (const { at, bytes } of changes) Buffer.from(bytes).copy(damaged, at % damaged.length);
      check(damaged);
    }),
    RUNS,
  );
}

test.each<[string, () => string]>([
  ["an ELF64 file", elf],
  ["an ELF32 file", () => buildWith([...GCC, ...BARE, ...RV32, DENSE, "-Wl,--build-id"])],
  ["a position-independent file", () => buildWith([...CLANG, "-nostdlib", "-Wl,-pie,--no-dynamic-linker", DENSE])],
])(
  "%s may be damaged anywhere",
  (_, build) => {
    const original = readFileSync(build());
    damage(original, load);
  },
  TIMEOUT,
);

test.each(["elf64-littleriscv", "ihex", "srec"])("no part of an %s file passes for the whole", (format) => {
  const whole = readFileSync(objcopy(elf(), ["-O", format]));
  const lineEnd = format.startsWith("elf") ? 0 : 2;
  expect(load(whole)).toBeDefined();
  for (let length = 1; length < whole.length - lineEnd; length++)
    expect(load(whole.subarray(0, length))).toBeUndefined();
});

test(
  "records with right checksums may say anything",
  () => {
    const line = (mark: string, bytes: number[], sum: number) =>
      mark + Buffer.from([...bytes, bytes.reduce((rest, byte) => rest - byte, sum) & 0xff]).toString("hex");
    const data = fc.array(fc.oneof(fc.constantFrom(0, 0x80, 0xff), fc.nat(255)), { maxLength: 6 });
    const intel = fc
      .tuple(fc.nat(255), fc.nat(6), data)
      .map(([at, type, bytes]) => line(":", [bytes.length, 0, at, type, ...bytes], 0));
    const motorola = fc
      .tuple(fc.nat(9), data)
      .map(([type, bytes]) => line(`S${type}`, [bytes.length + 1, ...bytes], 0xff));
    const files = fc.oneof(
      fc.array(intel).map((lines) => [":0200000480007A", ...lines, ":00000001FF"]),
      fc.array(motorola).map((lines) => [...lines, "S9030000FC"]),
    );
    fc.assert(
      fc.property(files, (lines) => void load(Buffer.from(lines.join("\n")))),
      RUNS,
    );
  },
  TIMEOUT,
);

test(
  "any bytes may follow any format's first",
  () => {
    const starts = fc.constantFrom("", "\x7fELF", ":", "S1", "\xff\xfe", "\xfe\xff", "\xef\xbb\xbf", "MZ");
    fc.assert(
      fc.property(starts, fc.uint8Array({ minLength: 1, maxLength: 200 }), (start, rest) => {
        load(Buffer.concat([Buffer.from(start, "latin1"), rest]));
      }),
      RUNS,
    );
  },
  TIMEOUT,
);

const withHeader = (hex: string, payload: Uint8Array = Buffer.of(0x13, 0, 0, 0)) =>
  Buffer.concat([Buffer.concat([Buffer.from(hex.replaceAll(" ", ""), "hex")], 64), payload]);

test.each([
  ["Linux's header", withHeader(`4d5a6f00e0030000 0000200000000000 00100000${"00".repeat(36)}52534305`)],
  [
    "an EFI wrapper",
    withHeader("4d5a0000 7a696d67 40000000 18000000 0000000000000000 677a6970", gzipSync("\x13\0\0\0")),
  ],
  ["U-Boot's header", withHeader("27051956 00000000 00000000 00000004 80200000 80200000")],
  ["zstd", Buffer.from("28b52ffd 2004 210000 13000000".replaceAll(" ", ""), "hex")],
])(
  "a kernel in %s may be damaged anywhere",
  (_, original) => {
    expect(load(original, readKernelImage)).toBeDefined();
    damage(original, (bytes) => load(bytes, readKernelImage));
  },
  TIMEOUT,
);

test(
  "a device tree may be damaged anywhere",
  () => {
    const tree = flattenDeviceTree({ model: "m", chosen: { a: [1n] }, b: { c: { d: true } } }, [[1n, 2n]]);
    damage(tree, (bytes) => {
      try {
        const { root, reservations } = readDeviceTree(bytes);
        expect(() => flattenDeviceTree(root, reservations)).not.toThrow();
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
      }
    });
  },
  TIMEOUT,
);
