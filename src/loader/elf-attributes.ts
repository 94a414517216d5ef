import { type ElfFile, PT, SHT, stringAt } from "./elf-file.js";

const FORMAT_VERSION = "A".charCodeAt(0);
const VENDOR = "riscv";
const TAG_FILE = 1;
const TAG_RISCV_ARCH = 5;
const LENGTH_SIZE = 4;

/** The ISA string of the file's attributes. They are advice, so damaged ones count as none. */
export function readArch(elf: ElfFile): string | undefined {
  const section = elf.sectionOf(SHT.RISCV_ATTRIBUTES);
  const segment = elf.segmentsOf(PT.RISCV_ATTRIBUTES).at(0);
  const bytes = section
    ? elf.slice(section.offset, section.size)
    : segment && elf.slice(segment.offset, segment.filesz);
  if (bytes?.[0] !== FORMAT_VERSION) return undefined;
  for (const { body: vendorData } of blocks(bytes.subarray(1), 0)) {
    if (stringAt(vendorData, 0) !== VENDOR) continue;
    for (const { tag, body } of blocks(vendorData.subarray(VENDOR.length + 1), 1)) {
      if (tag === TAG_FILE) return findArch(body);
    }
  }
  return undefined;
}

/** Each block has an optional tag, and then a length that counts the whole block. */
function* blocks(bytes: Buffer, tagSize: 0 | 1): Generator<{ tag: number; body: Buffer }> {
  const headerSize = tagSize + LENGTH_SIZE;
  for (let at = 0; at + headerSize <= bytes.length;) {
    const length = bytes.readUInt32LE(at + tagSize);
    if (length < headerSize) return;
    yield { tag: bytes[at], body: bytes.subarray(at + headerSize, at + length) };
    at += length;
  }
}

/** In the RISC-V psABI, an odd tag has a string and an even tag a ULEB128 number. */
function findArch(attributes: Buffer): string | undefined {
  let at = 0;
  const skipNumber = (): void => {
    while (attributes[at++] & 0x80);
  };
  while (at < attributes.length) {
    const tag = attributes[at];
    skipNumber();
    if (tag === TAG_RISCV_ARCH) return stringAt(attributes, at);
    if (tag % 2 === 0) skipNumber();
    else while (attributes[at++]);
  }
  return undefined;
}
