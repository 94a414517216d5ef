import { closeSync, constants, fstatSync, openSync, readFileSync, readSync, type Stats, statSync } from "node:fs";
import { UserError } from "../spec/user-error.js";
import { type Bytes, ElfFile, isElf, SHF_ALLOC } from "./elf-file.js";

/** The most that is read in one piece, or unpacked from one. */
export const LARGEST_PIECE = 2 ** 30;

/**
 * A file that is read piece by piece. It is open only during a read, so there is nothing to close, and nothing stands in
 * a linker's way. Once the file has been replaced, it tells of another program, and reads fail.
 */
export class FileBytes implements Bytes {
  readonly length: number;
  /** It differs once the file has been written or replaced. */
  readonly version: string;

  constructor(readonly path: string) {
    const stats = statSync(path);
    if (!stats.isFile()) throw new UserError("this is not a regular file.");
    this.length = stats.size;
    this.version = versionOf(stats);
  }

  subarray(start: number, end: number): Buffer {
    const length = Math.max(0, Math.min(end, this.length) - start);
    if (length > LARGEST_PIECE) throw new UserError("a part of the file is larger than 1 GiB.");
    return this.readInto(Buffer.alloc(length), start);
  }

  readInto(bytes: Buffer, start: number): Buffer {
    if (bytes.length === 0) return bytes;
    // A pipe may have taken the file's place.
    const file = openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      if (versionOf(fstatSync(file)) !== this.version) throw new UserError("the file has changed.");
      for (let done = 0; done < bytes.length;) {
        const count = readSync(file, bytes, done, bytes.length - done, start + done);
        if (count === 0) throw new UserError("the file has changed.");
        done += count;
      }
      return bytes;
    } finally {
      closeSync(file);
    }
  }
}

function versionOf({ ino, size, mtimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs}`;
}

/** The whole file, but with zeros for an ELF file's debug sections. Those cost no time, and no memory until touched. */
export function readWithoutDebugInfo(path: string): Buffer {
  const file = new FileBytes(path);
  if (!isElf(file)) return readFileSync(path);
  const elf = new ElfFile(file);
  const names = elf.sectionNames();
  const unread = elf.sections
    .filter(({ flags }, index) => !(flags & SHF_ALLOC) && /^(\.rela)?\.z?debug_/.test(names[index]))
    .filter(
      ({ offset, size }) =>
        !elf.programHeaders.some((it) => it.offset < offset + size && offset < it.offset + it.filesz),
    )
    .sort((a, b) => Number(a.offset - b.offset));
  const bytes = Buffer.alloc(file.length);
  let at = 0;
  for (const { offset, size } of unread) {
    file.readInto(bytes.subarray(at, Number(offset)), at);
    at = Math.max(at, Number(offset + size));
  }
  file.readInto(bytes.subarray(at), at);
  return bytes;
}
