import { basename, dirname, join, resolve } from "node:path";
import { SHT, stringAt } from "../loader/elf-file.js";
import { attempt } from "./attempt.js";
import { ObjectFile } from "./object-file.js";
import { zlib } from "../loader/unpack.js";

const CRC_SIZE = 4;

/** The file with the names and lines of a stripped one: one in a place where GDB would look, or one of `others`. */
export function findDebugFile(file: ObjectFile, others: Iterable<ObjectFile>): ObjectFile | undefined {
  const id = file.buildId();
  const link = attempt(() => debugLinkOf(file));
  const hasNames = (it: ObjectFile): boolean => it.elf()?.sectionOf(SHT.SYMTAB) !== undefined;
  const tellsMore = (other: ObjectFile): boolean => other.hasLines || (hasNames(other) && !hasNames(file));
  const isTwin = (other: ObjectFile): boolean => {
    if (id) return other.buildId() === id;
    return (basename(other.name) === link?.name && crcOf(other) === link.crc) || haveSameText(file, other);
  };

  const places = file.path ? placesOf(resolve(file.path), id, link?.name) : [];
  for (const group of [places.map((path) => ObjectFile.open(path)), others]) {
    for (const other of group) if (attempt(() => isTwin(other) && tellsMore(other))) return other;
  }
  return undefined;
}

function haveSameText(a: ObjectFile, b: ObjectFile): boolean {
  const [first, second] = [a.section(".text"), b.section(".text")];
  if (!first || first.addr !== second?.addr || first.size !== second.size) return false;
  return (
    a
      .elf()
      ?.slice(first.offset, first.size)
      .equals(b.elf()?.slice(second.offset, second.size) ?? Buffer.of()) ?? false
  );
}

/** The file may lie in a sysroot or in a guest's file system, so any folder above it may be the root. */
function placesOf(path: string, id: string | undefined, linkName: string | undefined): string[] {
  const places = linkName ? [join(dirname(path), linkName), join(dirname(path), ".debug", linkName)] : [];
  for (let root = path; id && root !== dirname(root);) {
    root = dirname(root);
    places.push(join(root, "usr/lib/debug/.build-id", id.slice(0, 2), `${id.slice(2)}.debug`));
  }
  return places;
}

function debugLinkOf(file: ObjectFile): { name: string; crc: number } | undefined {
  const section = file.section(".gnu_debuglink");
  const bytes = section && file.elf()?.slice(section.offset, section.size);
  return bytes && { name: basename(stringAt(bytes, 0)), crc: bytes.readUInt32LE(bytes.length - CRC_SIZE) };
}

function crcOf({ bytes }: ObjectFile): number {
  return zlib().crc32(bytes.subarray(0, bytes.length));
}
