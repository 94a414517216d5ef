import type { Xlen } from "../spec/bits.js";
import type { GuestSymbol } from "./symbols.js";

export interface Segment {
  /** Physical. */
  readonly address: bigint;
  readonly bytes: Uint8Array;
  /** What it occupies; the rest after `bytes` is zero. */
  readonly size: bigint;
}

/** What a file asks to have in memory, whatever its format. */
export interface Image {
  readonly format: "ELF" | "Intel HEX" | "S-record" | "flat";
  /** In order of address; never empty. */
  readonly segments: readonly Segment[];
  /** Physical. */
  readonly entry: bigint;
  /** The parts that may hold instructions. */
  readonly code: readonly Uint8Array[];
  readonly xlen?: Xlen;
  /** What a header suggests, in a format that does not say. */
  readonly likelyXlen?: Xlen;
  /** It has the header of a Linux kernel. */
  readonly isLinux?: boolean;
  /** It was taken out of a wrapper, so other tools cannot read the file as this format. */
  readonly packed?: boolean;
  /** Where the program may expect more zeros than its segments hold. These claim no room, and need not be RAM. */
  readonly zeros?: readonly Segment[];
  /** The ISA string of the attributes. */
  readonly arch?: string;
  readonly symbols?: readonly GuestSymbol[];
  /** How far a position-independent program is from where it was linked. */
  readonly bias?: bigint;
  /** The physical addresses of HTIF's words, as far as it has symbols for them. */
  readonly htif?: { readonly tohost?: bigint; readonly fromhost?: bigint };
}

/** Where a file goes. */
export interface Destination {
  /** For a file that does not say, or that can run anywhere. */
  readonly base: bigint;
  /** Move any ELF file to `base` if it asks for an address without RAM. Linux's `vmlinux` asks for address 0. */
  readonly force?: boolean;
  isRam(address: bigint): boolean;
}

export function flatImage(bytes: Uint8Array, address: bigint): Image {
  return { format: "flat", segments: [segmentOf(bytes, address)], entry: address, code: [bytes] };
}

export function segmentOf(bytes: Uint8Array, address: bigint): Segment {
  return { address, bytes, size: BigInt(bytes.length) };
}

export function endOf({ address, size }: Segment): bigint {
  return address + size;
}

export function holds(segment: Segment, address: bigint): boolean {
  return address >= segment.address && address < endOf(segment);
}

/** The four bytes at `address`, if the file has the first of them. */
export function wordAt({ segments }: Image, address: bigint): number | undefined {
  const segment = segments.find((it) => address >= it.address && address - it.address < it.bytes.length);
  if (!segment) return undefined;
  const offset = Number(address - segment.address);
  return Buffer.concat([segment.bytes.subarray(offset, offset + 4)], 4).readUInt32LE();
}

export function byAddress(a: { address: bigint }, b: { address: bigint }): number {
  return Number(a.address - b.address);
}
