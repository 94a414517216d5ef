import {
  type Bytes,
  COMPRESSION_HEADER,
  type ElfFile,
  type SectionHeader,
  SHF_COMPRESSED,
  SHF_EXECINSTR,
  SHT,
} from "../../loader/elf-file.js";
import { LARGEST_PIECE } from "../../loader/file-bytes.js";
import { attempt } from "../attempt.js";
import { UNPACK } from "../../loader/unpack.js";
import { Section } from "./cursor.js";

type SectionName = "info" | "abbrev" | "line" | "str" | "line_str" | "str_offsets" | "addr" | "ranges" | "rnglists";

const ELFCOMPRESS: Record<number, "zlib" | "zstd"> = { 1: "zlib", 2: "zstd" };
/** A `.zdebug` section starts with "ZLIB" and a size. */
const ZDEBUG_HEADER = 12;

/** Entries, ranges, rows and file names that one question may read. Damage can make a small file hold any number. */
const MOST_RECORDS = 2 ** 23;

/** The debug sections of one ELF file. One that is missing or cannot be unpacked is empty. */
export class DebugSections {
  private readonly names: readonly string[];
  private readonly code: readonly SectionHeader[];
  private readonly opened: Partial<Record<SectionName, Section>> = {};
  private records = 0;

  constructor(private readonly elf: ElfFile) {
    this.names = elf.sectionNames();
    this.code = elf.sections.filter(({ flags }) => flags & SHF_EXECINSTR);
  }

  has(name: SectionName): boolean {
    return this.indexOf(name) >= 0;
  }

  get(name: SectionName): Section {
    return (this.opened[name] ??= new Section(attempt(() => this.open(name)) ?? Buffer.of()));
  }

  /** What a linker has discarded stays in the debug information, at address 0 or at another that holds no code. */
  isCode(address: bigint): boolean {
    return this.code.some(({ addr, size }) => address >= addr && address < addr + size);
  }

  startQuestion(): void {
    this.records = 0;
  }

  countRecord(): void {
    if (++this.records > MOST_RECORDS) throw new RangeError("the debug information holds too much");
  }

  private indexOf(name: SectionName): number {
    return this.names.findIndex((it) => it === `.debug_${name}` || it === `.zdebug_${name}`);
  }

  private open(name: SectionName): Bytes | undefined {
    const { elf } = this;
    const index = this.indexOf(name);
    if (index < 0) return undefined;
    const { type, flags, offset, size } = elf.sections[index];
    if (Number(type) === SHT.NOBITS) return undefined;
    if (this.names[index].startsWith(".z")) {
      return UNPACK.zlib(elf.slice(offset, size).subarray(ZDEBUG_HEADER), LARGEST_PIECE);
    }
    if (flags & SHF_COMPRESSED) {
      const packed = elf.slice(offset, size);
      const [header] = elf.records(COMPRESSION_HEADER, packed);
      // In a 64-bit file, the type shares its word with a reserved field.
      const unpack = UNPACK[ELFCOMPRESS[Number(BigInt.asUintN(32, header.type))]];
      return unpack(packed.subarray(elf.sizeOf(COMPRESSION_HEADER)), Math.min(Number(header.size), LARGEST_PIECE));
    }
    const base = Number(offset);
    return {
      length: Math.max(0, Math.min(Number(size), elf.bytes.length - base)),
      subarray: (start, end) => elf.bytes.subarray(base + start, base + end),
    };
  }
}
