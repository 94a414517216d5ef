/**
 * The forms in which kernels are shipped. Linux's `Image` is flat code behind a header, which an EFI stub turns into a
 * PE file that still runs from its first byte. Around that may be gzip or zstd, an EFI program that unpacks it
 * ("zboot"), or U-Boot's header.
 */
import type { Xlen } from "../spec/bits.js";
import { printable } from "../spec/printable.js";
import { UserError } from "../spec/user-error.js";
import { stringAt } from "./elf-file.js";
import { LARGEST_PIECE } from "./file-bytes.js";
import { readImage } from "./formats.js";
import type { Destination, Image } from "./image.js";
import { UNPACK } from "./unpack.js";

/** Offsets of fields, and the sizes of the headers. */
const LINUX = { textOffset: 8, imageSize: 16, magic: 56, size: 64 };
const ZBOOT = { magic: 4, payload: 8, payloadSize: 12, compression: 24, size: 56 };
const U_IMAGE = { dataSize: 12, load: 16, entry: 20, size: 64 };

/** Linux starts one megapage into RAM, and says so in its header. */
const XLEN_BY_TEXT_OFFSET: Record<number, Xlen | undefined> = { 0x40_0000: 32, 0x20_0000: 64 };

export function readKernelImage(bytes: Buffer, destination: Destination): Image {
  if (has(bytes, 0, "\x27\x05\x19\x56", U_IMAGE.size)) return readUImage(bytes, destination);
  const plain = unpack(has(bytes, ZBOOT.magic, "zimg", ZBOOT.size) ? zbootPayload(bytes) : bytes);
  const image = { ...readImage(plain, destination), packed: plain !== bytes };
  return image.format === "flat" && has(plain, LINUX.magic, "RSC\x05", LINUX.size) ? asLinux(image, plain) : image;
}

function has(bytes: Buffer, offset: number, magic: string, headerSize = 0): boolean {
  return bytes.length >= headerSize && bytes.toString("latin1", offset, offset + magic.length) === magic;
}

/** The header's size includes the zeros after the file's bytes. */
function asLinux(image: Image, bytes: Buffer): Image {
  const [segment] = image.segments;
  const size = bytes.readBigUInt64LE(LINUX.imageSize);
  return {
    ...image,
    segments: [size > segment.size ? { ...segment, size } : segment],
    isLinux: true,
    likelyXlen: XLEN_BY_TEXT_OFFSET[bytes.readUInt32LE(LINUX.textOffset)],
  };
}

function unpack(bytes: Buffer): Buffer {
  const method = has(bytes, 0, "\x1f\x8b\x08")
    ? UNPACK.gzip
    : has(bytes, 0, "\x28\xb5\x2f\xfd")
      ? UNPACK.zstd
      : undefined;
  try {
    return method?.(bytes, LARGEST_PIECE) ?? bytes;
  } catch (error) {
    if (error instanceof RangeError) throw new UserError("it unpacks to more than 1 GiB, which is the limit.");
    throw new UserError(`its compressed data is truncated or damaged (${(error as Error).message}). Copy it again.`);
  }
}

function zbootPayload(bytes: Buffer): Buffer {
  const [start, size] = [ZBOOT.payload, ZBOOT.payloadSize].map((field) => bytes.readUInt32LE(field));
  const compression = printable(stringAt(bytes.subarray(0, ZBOOT.size), ZBOOT.compression));
  if (compression === "gzip" || compression.startsWith("zstd")) return payloadOf(bytes, start, size);
  throw new UserError(
    `this EFI kernel is compressed with ${compression}, and only gzip and zstd are unpacked here. Give the build's Image, or ` +
      `take the payload out with "tail -c +${start + 1} FILE | head -c ${size}" and unpack that.`,
  );
}

function readUImage(bytes: Buffer, destination: Destination): Image {
  const [size, load, entry] = [U_IMAGE.dataSize, U_IMAGE.load, U_IMAGE.entry].map((field) => bytes.readUInt32BE(field));
  const image = readImage(unpack(payloadOf(bytes, U_IMAGE.size, size)), { ...destination, base: BigInt(load) });
  return { ...image, entry: BigInt(entry), packed: true };
}

function payloadOf(bytes: Buffer, start: number, size: number): Buffer {
  if (size > 0 && start + size <= bytes.length) return bytes.subarray(start, start + size);
  throw new UserError("the kernel is truncated or damaged: its header does not fit its size. Copy or build it again.");
}
