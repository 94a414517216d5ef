import { endOf, type Segment } from "../../src/loader/image.js";
import { hex, PAGE_SIZE, pageOf, type Xlen } from "../../src/spec/bits.js";
import { UserError } from "../../src/spec/user-error.js";
import { type BoardOptions, DEFAULT_MEMORY } from "./options.js";
import { formatSize, parseSize } from "./size.js";

/** As on QEMU's `virt`. */
export const BASE = {
  finisher: 0x10_0000n,
  clock: 0x10_1000n,
  clint: 0x200_0000n,
  plic: 0xc00_0000n,
  uart: 0x1000_0000n,
  virtio: 0x1000_1000n,
  ram: 0x8000_0000n,
} as const;
/** The PLIC's sources. Virtio's is that of its first slot. */
export const SOURCE = { virtio: 1, uart: 10, clock: 11 } as const;
export const VIRTIO_SLOTS = 8;
export const VIRTIO_STRIDE = 0x1000n;
export const KERNEL_BASE: Record<Xlen, bigint> = { 32: 0x8040_0000n, 64: 0x8020_0000n };
export const MIB = 2 ** 20;
export const MAX_MEMORY = 2 ** 31;

/** All RAM shares WebAssembly's 4 GiB with the engine. */
export const MAX_TOTAL_RAM = 3 * 2 ** 30;
const PHYSICAL_BITS: Record<Xlen, bigint> = { 32: 34n, 64: 56n };

export interface Span {
  readonly start: bigint;
  /** Exclusive. */
  readonly end: bigint;
}

export function overlap(a: Span, b: Span): boolean {
  return a.start < b.end && b.start < a.end;
}

export function covers(spans: readonly Span[], { start, end }: Span): boolean {
  return spans.some((span) => span.start <= start && end <= span.end);
}

/** The parts of `span` that lie in `spans`. */
export function intersection(spans: readonly Span[], span: Span): Span[] {
  return spans
    .filter((other) => overlap(other, span))
    .map(({ start, end }) => ({
      start: start > span.start ? start : span.start,
      end: end < span.end ? end : span.end,
    }));
}

export function spanOf(segment: Segment): Span {
  return { start: segment.address, end: endOf(segment) };
}

export function sizeOf({ start, end }: Span): number {
  return Number(end - start);
}

export function formatSpan({ start, end }: Span): string {
  return `${hex(start)}-${hex(end - 1n)}`;
}

export function roundUp(value: bigint, unit: number): bigint {
  return ((value + BigInt(unit - 1)) / BigInt(unit)) * BigInt(unit);
}

/** Joins the spans that overlap or touch. */
export function union(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const { start, end } of spans.toSorted((a, b) => Number(a.start - b.start))) {
    const last = joined.at(-1);
    if (!last || start > last.end) joined.push({ start, end });
    else if (end > last.end) joined[joined.length - 1] = { start: last.start, end };
  }
  return joined;
}

export function parseAddress(text: string, flag: string): bigint {
  const digits = text.trim().replaceAll("_", "");
  if (/^(0x[\da-f]+|\d+)$/i.test(digits)) return BigInt(digits);
  throw new UserError(`${flag}: "${text}" is not an address. Write it as 0x80000000.`);
}

/** The RAM that `--memory` and `--ram` ask for, in whole pages. The span that holds 0x80000000 comes first. */
export function ramOf({ memory = DEFAULT_MEMORY, ram = [] }: BoardOptions): Span[] {
  const size = parseSize(memory, "--memory");
  if (size === 0 || size > MAX_MEMORY) {
    throw new UserError(
      `--memory: ${memory} is not between 4K and ${formatSize(MAX_MEMORY)}. A plain number counts MiB.`,
    );
  }
  const spans = union([wholePages(BASE.ram, size), ...ram.map(parseRam)]);
  const total = spans.reduce((sum, span) => sum + sizeOf(span), 0);
  if (total > MAX_TOTAL_RAM) throw tooMuchRam();
  const isMain = ({ start, end }: Span): boolean => start <= BASE.ram && BASE.ram < end;
  return [...spans.filter(isMain), ...spans.filter((span) => !isMain(span))];
}

export function checkAddressable(ram: readonly Span[], xlen: Xlen): void {
  const beyond = ram.find(({ end }) => end > 1n << PHYSICAL_BITS[xlen]);
  if (!beyond) return;
  throw new UserError(`--ram: ${formatSpan(beyond)} is beyond the ${PHYSICAL_BITS[xlen]} address bits of RV${xlen}.`);
}

function parseRam(text: string): Span {
  const parts = String(text).split(":");
  if (parts.length !== 2) throw new UserError(`--ram: "${text}" is not BASE:SIZE. Write it as 0x20000000:16M.`);
  const size = parseSize(parts[1], "--ram");
  if (size === 0) throw new UserError(`--ram: "${text}" has no size.`);
  if (size > MAX_TOTAL_RAM) throw tooMuchRam();
  return wholePages(parseAddress(parts[0], "--ram"), size);
}

function wholePages(base: bigint, size: number): Span {
  return { start: pageOf(base), end: roundUp(base + BigInt(size), PAGE_SIZE) };
}

function tooMuchRam(): UserError {
  return new UserError(
    `--memory and --ram may come to ${formatSize(MAX_TOTAL_RAM)} at most. A plain number counts MiB.`,
  );
}
