import { posix } from "node:path";
import { stringAt } from "../../src/loader/elf-file.js";
import { LARGEST_PIECE } from "../../src/loader/file-bytes.js";
import { attempt } from "../../src/symbols/attempt.js";
import { ObjectFile } from "../../src/symbols/object-file.js";
import { UNPACK } from "../../src/loader/unpack.js";

/** A header of the "newc" format is this magic number, and 13 fields of 8 hexadecimal digits. */
const HEADER = /^07070[12][\da-f]{104}$/i;
const HEADER_SIZE = 110;
const FIELD = { fileSize: 54, nameSize: 94 };

const PACKED: Record<string, "gzip" | "zstd" | undefined> = { "1f8b": "gzip", "28b5": "zstd" };

/**
 * The programs and libraries of an initramfs, by their paths in the guest. It is a row of cpio archives with zeros between
 * them, and from some point on it may be compressed. Whatever else comes ends the list.
 */
export function filesOfInitrd(initrd: Uint8Array): ObjectFile[] {
  const files: ObjectFile[] = [];
  const rest = readArchives(Buffer.from(initrd.buffer, initrd.byteOffset, initrd.length), files);
  const format = PACKED[rest.toString("hex", 0, 2)];
  if (format) attempt(() => readArchives(UNPACK[format](rest, LARGEST_PIECE), files));
  return files;
}

/** Gives what follows the archives. */
function readArchives(bytes: Buffer, files: ObjectFile[]): Buffer {
  const padded = (size: number): number => Math.ceil(size / 4) * 4;
  for (let at = 0; ;) {
    while (bytes[at] === 0) at++;
    const header = bytes.toString("latin1", at, at + HEADER_SIZE);
    if (!HEADER.test(header)) return bytes.subarray(at);
    const field = (offset: number): number => parseInt(header.slice(offset, offset + 8), 16);
    const name = posix.join("/", stringAt(bytes, at + HEADER_SIZE));
    const start = at + padded(HEADER_SIZE + field(FIELD.nameSize));
    at = start + field(FIELD.fileSize);
    const file = new ObjectFile(name, bytes.subarray(start, at));
    if (file.elf()) files.push(file);
  }
}
