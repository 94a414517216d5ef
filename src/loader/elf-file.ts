import { isAscii } from "node:buffer";
import type { Xlen } from "../spec/bits.js";
import { UserError } from "../spec/user-error.js";

export const ET = { REL: 1, EXEC: 2, DYN: 3, CORE: 4 } as const;
export const PT = { LOAD: 1, DYNAMIC: 2, INTERP: 3, NOTE: 4, RISCV_ATTRIBUTES: 0x70000003 } as const;
export const SHT = { PROGBITS: 1, SYMTAB: 2, NOTE: 7, NOBITS: 8, DYNSYM: 11, RISCV_ATTRIBUTES: 0x70000003 } as const;
export const PF_X = 1n;
export const SHF_WRITE = 1n;
export const SHF_ALLOC = 2n;
export const SHF_EXECINSTR = 4n;
export const SHF_COMPRESSED = 0x800n;

/** Well below the longest string that V8 makes. */
const LONGEST_TEXT = 1 << 26;
const MAGIC = "\x7fELF";
const EI = { CLASS: 4, DATA: 5, NIDENT: 16 };
const ELFCLASS: Record<number, Xlen | undefined> = { 1: 32, 2: 64 };
const ELFDATA2MSB = 2;
const EM_RISCV = 243;
const MACHINES: Record<number, string | undefined> = {
  2: "SPARC",
  3: "x86",
  4: "m68k",
  8: "MIPS",
  20: "PowerPC",
  21: "PowerPC64",
  22: "s390",
  40: "ARM",
  42: "SuperH",
  43: "SPARC V9",
  62: "x86-64",
  83: "AVR",
  94: "Xtensa",
  105: "MSP430",
  183: "AArch64",
  247: "BPF",
  258: "LoongArch",
};
const LONGEST_NAME = 4096;

/** The fields of a structure in their order, each with its size in bytes. */
type Layout<Field extends string> = Record<Field, number>;
type Fields<Of extends (word: number) => object> = Record<keyof ReturnType<Of>, bigint>;

/* eslint-disable @typescript-eslint/explicit-function-return-type -- each layout is its own type */
const HEADER = (word: number) => ({
  ...{ type: 2, machine: 2, version: 4, entry: word, phoff: word, shoff: word, flags: 4, ehsize: 2 },
  ...{ phentsize: 2, phnum: 2, shentsize: 2, shnum: 2, shstrndx: 2 },
});
const PROGRAM_HEADER = (word: number) =>
  word === 4
    ? { type: 4, offset: 4, vaddr: 4, paddr: 4, filesz: 4, memsz: 4, flags: 4, align: 4 }
    : { type: 4, flags: 4, offset: 8, vaddr: 8, paddr: 8, filesz: 8, memsz: 8, align: 8 };
const SECTION_HEADER = (word: number) => ({
  ...{ name: 4, type: 4, flags: word, addr: word, offset: word, size: word },
  ...{ link: 4, info: 4, addralign: word, entsize: word },
});
export const SYMBOL = (word: number) =>
  word === 4
    ? { name: 4, value: 4, size: 4, info: 1, other: 1, shndx: 2 }
    : { name: 4, info: 1, other: 1, shndx: 2, value: 8, size: 8 };
export const DYNAMIC = (word: number) => ({ tag: word, value: word });
export const RELA = (word: number) => ({ offset: word, info: word, addend: word });
export const NOTE = () => ({ namesz: 4, descsz: 4, type: 4 });
export const COMPRESSION_HEADER = (word: number) => ({ type: word, size: word, addralign: word });
/* eslint-enable @typescript-eslint/explicit-function-return-type */

export type ProgramHeader = Fields<typeof PROGRAM_HEADER>;
export type SectionHeader = Fields<typeof SECTION_HEADER>;

/** A Buffer, or something that fetches its pieces when they are asked for. */
export interface Bytes {
  readonly length: number;
  subarray(start: number, end: number): Buffer;
}

export function isElf(bytes: Bytes): boolean {
  return bytes.subarray(0, MAGIC.length).toString("latin1") === MAGIC;
}

/** Reads the strings of a table as `stringAt` does, but faster when there are many. */
export function stringsOf(table: Buffer): (offset: number) => string {
  if (table.length > LONGEST_TEXT || !isAscii(table)) return (offset) => stringAt(table, offset);
  const text = table.toString("latin1");
  return (offset) => text.slice(offset, offset + LONGEST_NAME).split("\0", 1)[0];
}

/** The NUL-terminated string at `offset`. */
export function stringAt(bytes: Bytes, offset: number): string {
  const rest = bytes.subarray(offset, offset + LONGEST_NAME);
  const length = rest.indexOf(0);
  return rest.toString("utf8", 0, length < 0 ? rest.length : length);
}

function unsignedAt(view: DataView, at: number, width: number): bigint {
  if (width === 8) return view.getBigUint64(at, true);
  return BigInt(width === 4 ? view.getUint32(at, true) : width === 2 ? view.getUint16(at, true) : view.getUint8(at));
}

/** The tables of a RISC-V ELF file. Whatever lies outside the file is refused. */
export class ElfFile {
  readonly xlen: Xlen;
  readonly header: Fields<typeof HEADER>;
  readonly programHeaders: readonly ProgramHeader[];
  readonly sections: readonly SectionHeader[];

  constructor(readonly bytes: Bytes) {
    this.xlen = this.identify();
    this.header = this.table(HEADER, BigInt(EI.NIDENT), 1n)[0];
    const { phoff, phnum, shoff, shnum } = this.header;
    this.programHeaders = this.table(PROGRAM_HEADER, phoff, phnum);
    this.sections = this.table(SECTION_HEADER, shoff, shnum);
  }

  segmentsOf(type: number): ProgramHeader[] {
    return this.programHeaders.filter((header) => Number(header.type) === type);
  }

  sectionOf(type: number): SectionHeader | undefined {
    return this.sections.find((section) => Number(section.type) === type);
  }

  /** Damaged names count as none, since a program runs without them. */
  sectionNames(): string[] {
    const table = this.sections.at(Number(this.header.shstrndx));
    const names = table ? this.bytes.subarray(Number(table.offset), Number(table.offset + table.size)) : Buffer.of();
    return this.sections.map(({ name }) => stringAt(names, Number(name)));
  }

  /** The contents of the first note of this type that the GNU tools own. */
  gnuNote(wanted: bigint): Buffer | undefined {
    const headerSize = this.sizeOf(NOTE);
    const padded = (size: bigint): number => Math.ceil(Number(size) / 4) * 4;
    for (const { offset, filesz } of this.segmentsOf(PT.NOTE)) {
      const notes = this.slice(offset, filesz);
      for (let at = 0; at + headerSize <= notes.length;) {
        const [{ namesz, descsz, type }] = this.records(NOTE, notes.subarray(at));
        const start = at + headerSize + padded(namesz);
        if (type === wanted && stringAt(notes, at + headerSize) === "GNU") {
          return notes.subarray(start, start + Number(descsz));
        }
        at = start + padded(descsz);
      }
    }
    return undefined;
  }

  slice(offset: bigint, size: bigint): Buffer {
    if (size > 0n && offset + size > this.bytes.length) {
      throw new UserError(
        `the ELF file is truncated or damaged: it has ${this.bytes.length} bytes, and its headers speak of ` +
          `${offset + size}. Copy or build it again.`,
      );
    }
    return this.bytes.subarray(Number(offset), Number(offset + size));
  }

  /** As many structures as fit in `bytes`. */
  *records<Field extends string>(of: (word: number) => Layout<Field>, bytes: Buffer): Generator<Record<Field, bigint>> {
    const layout = of(this.xlen / 8);
    const size = this.sizeOf(of);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at + size <= bytes.length;) {
      const record: Record<string, bigint> = {};
      for (const field in layout) {
        record[field] = unsignedAt(view, at, layout[field]);
        at += layout[field];
      }
      yield record;
    }
  }

  sizeOf(of: (word: number) => Layout<string>): number {
    return Object.values(of(this.xlen / 8)).reduce((sum, width) => sum + width);
  }

  /** Where the file's own headers end. */
  get headersEnd(): number {
    return Number(this.header.phoff) + this.programHeaders.length * this.sizeOf(PROGRAM_HEADER);
  }

  private table<Field extends string>(
    of: (word: number) => Layout<Field>,
    offset: bigint,
    count: bigint,
  ): Record<Field, bigint>[] {
    return [...this.records(of, this.slice(offset, count * BigInt(this.sizeOf(of))))];
  }

  private identify(): Xlen {
    const typeAndMachine = this.slice(BigInt(EI.NIDENT), 4n);
    const ident = this.bytes.subarray(0, EI.NIDENT);
    const bigEndian = ident[EI.DATA] === ELFDATA2MSB;
    const machine = bigEndian ? typeAndMachine.readUInt16BE(2) : typeAndMachine.readUInt16LE(2);
    if (machine !== EM_RISCV) {
      throw new UserError(
        `this ELF file is for ${MACHINES[machine] ?? `machine number ${machine}`}, not RISC-V. ` +
          `Build it with a RISC-V compiler, such as "shadowhart cc".`,
      );
    }
    if (bigEndian) throw new UserError("this ELF file is big-endian. Build it little-endian, as the harts are.");
    const xlen = ELFCLASS[ident[EI.CLASS]];
    if (!xlen) throw new UserError("the ELF file is damaged: it is neither 32-bit nor 64-bit. Copy or build it again.");
    return xlen;
  }
}
