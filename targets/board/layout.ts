import { hex, pageOf } from "../../src/spec/bits.js";
import type { InstructionSet } from "../../src/isa/instruction-set.js";
import { holds } from "../../src/loader/image.js";
import { UserError } from "../../src/spec/user-error.js";
import type { NamedImage } from "./images.js";
import {
  BASE,
  covers,
  formatSpan,
  MAX_MEMORY,
  MAX_TOTAL_RAM,
  MIB,
  overlap,
  roundUp,
  sizeOf,
  type Span,
  spanOf,
  union,
} from "./memory-map.js";
import { formatSize } from "./size.js";

/** Where linkers put a program that has no link script. */
export const USER_PROGRAM_BASE = 0x10000n;
const MOST_FLAGS_SHOWN = 8;

/** Linux maps the device tree with a 2 MiB page if it can; 8 bytes is all that the format needs. */
const DEVICE_TREE_ALIGNMENTS = [2n * BigInt(MIB), 8n];

export interface Extent extends Span {
  readonly name: string;
}

/** What goes where, in order of address. It must all be in RAM, and nothing may overlap. */
export function layOut(images: readonly NamedImage[], ram: readonly Span[]): Extent[] {
  const extents = images.flatMap(({ name, segments }) => {
    // Within one file, zeros may lie over anything: they are written first.
    checkDisjoint(
      segments.map(({ address, bytes }) => ({ name, start: address, end: address + BigInt(bytes.length) })),
    );
    const spans = union(segments.map(spanOf));
    checkInRam(name, spans, ram);
    return spans.map((span) => ({ name, ...span }));
  });
  return checkDisjoint(extents);
}

function checkDisjoint(extents: readonly Extent[]): Extent[] {
  const sorted = extents.filter(({ start, end }) => end > start).sort((a, b) => Number(a.start - b.start));
  const index = sorted.findIndex((extent, i) => i > 0 && overlap(sorted[i - 1], extent));
  if (index < 0) return sorted;
  const [first, second] = sorted.slice(index - 1, index + 1).map((extent) => `${extent.name} (${formatSpan(extent)})`);
  throw new UserError(`${first} and ${second} overlap. Link or load one of them at another address.`);
}

function checkInRam(name: string, spans: readonly Span[], ram: readonly Span[]): void {
  const outside = spans.filter((span) => !covers(ram, span));
  if (outside.length === 0) return;
  const home = ram.find((range) => range.start <= outside[0].start && outside[0].start < range.end);
  if (home) throw tooLarge(name, outside[0], home, home === ram[0]);
  const wanted = union(outside.map(({ start, end }) => ({ start: pageOf(start), end: roundUp(end, MIB) })));
  const flags = wanted.slice(0, MOST_FLAGS_SHOWN).map((span) => `--ram ${hex(span.start)}:${formatSize(sizeOf(span))}`);
  const memory = sizeOf({ start: BASE.ram, end: wanted[wanted.length - 1].end });
  const growing = outside[0].start >= BASE.ram && memory <= MAX_MEMORY;
  const feasible = wanted.every((span) => sizeOf(span) <= MAX_MEMORY && span.end <= 1n << 56n);
  const cures = [
    ...(feasible ? [`add ${flags.join(" ")}`] : []),
    growing ? `use --memory ${formatSize(memory)}` : `link it at ${hex(BASE.ram)}`,
  ];
  const suspicion =
    pageOf(outside[0].start) >> 16n === USER_PROGRAM_BASE >> 16n
      ? " This is where a Linux user program would be: if it is one, use --linux."
      : "";
  throw new UserError(
    `${name}: ${formatSpan(outside[0])} is outside RAM (${ram.map(formatSpan).join(", ")}).${suspicion} ` +
      `To run it, ${cures.join(", or ")}.`,
  );
}

/** For a span that starts in the right place. */
function tooLarge(name: string, span: Span, home: Span, isMain: boolean): UserError {
  const start = isMain ? BASE.ram : home.start;
  // One more megabyte, for the device tree.
  const size = sizeOf({ start, end: roundUp(span.end, MIB) }) + (isMain ? MIB : 0);
  const flag = isMain && size <= MAX_MEMORY ? "--memory " : `--ram ${hex(start)}:`;
  const cure =
    size <= MAX_TOTAL_RAM
      ? `To run it, use ${flag}${formatSize(size)}.`
      : `Make it smaller: --memory gives ${formatSize(MAX_MEMORY)} at most, and ${formatSize(MAX_TOTAL_RAM)} with --ram.`;
  return new UserError(
    `${name}: ${formatSpan(span)} is too large, and ends outside RAM (${formatSpan(home)}). ${cure}`,
  );
}

/** Refuses a start that could only run garbage. A file with no format has nothing else to show that it is a program. */
export function checkEntry(image: NamedImage, all: readonly NamedImage[], instructions: InstructionSet): void {
  const { name, entry, format } = image;
  if (!all.some(({ segments }) => segments.some((segment) => holds(segment, entry)))) {
    throw new UserError(
      `${name}: the entry point ${hex(entry)} is outside all that is loaded. Define _start, or link with -e SYMBOL.`,
    );
  }
  if (format !== "flat") return;
  const word = Buffer.concat([image.segments[0].bytes.subarray(0, 4)], 4).readUInt32LE();
  if (instructions.decode(word)) return;
  throw new UserError(
    `${name}: this is no ELF, Intel HEX or S-record file, and as a flat binary it starts with ${hex(word)}, ` +
      "which is no RISC-V instruction. Check the file, and --xlen.",
  );
}

/** The highest free place in `ram`, as on QEMU. */
export function placeDeviceTree(size: number, ram: Span, taken: readonly Span[]): bigint | undefined {
  const room = BigInt(size);
  // Below 3 GiB, RV32 kernels can reach it too.
  const top = [ram.end, BASE.ram + BigInt(MAX_MEMORY / 2)].reduce((a, b) => (a < b ? a : b));
  for (const alignment of DEVICE_TREE_ALIGNMENTS) {
    const below = (end: bigint): bigint => end - room - ((end - room) % alignment);
    let start = below(top);
    for (const span of taken.toReversed()) if (overlap(span, { start, end: start + room })) start = below(span.start);
    if (start > BASE.ram) return start;
  }
  return undefined;
}
