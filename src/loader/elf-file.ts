import type { Xlen } from "../bits.js";
import { UserError } from "../user-error.js";

export const ET = { REL: 1, EXEC: 2, DYN: 3, CORE: 4 } as const;
export const PT = { LOAD: 1, DYNAMIC: 2, INTERP: 3, NOTE: 4, RISCV_ATTRIBUTES: 0x70000003 } as const;
export const SHT = { SYMTAB: 2, NOBITS: 8, DYNSYM: 11, RISCV_ATTRIBUTES: 0x70000003 } as const;
export const PF_X = 1n;
export const SHF_EXECINSTR = 4n;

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
const LONGEST_NAME = 1024;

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
/* eslint-enable @typescript-eslint/explicit-function-return-type */

export type ProgramHeader = Fields<typeof PROGRAM_HEADER>;
export type SectionHeader = Fields<typeof SECTION_HEADER>;

export function isElf(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, MAGIC.length) === MAGIC;
}

/** The NUL-terminated string at `offset`. */
export function stringAt(bytes: Buffer, offset: number): string {
  const rest = bytes.subarray(offset, offset + LONGEST_NAME);
  const length = rest.indexOf(0);
  return rest.toString("utf8", 0, length < 0 ? rest.length : length);
}

/** The tables of a RISC-V ELF file. Whatever lies outside the file is refused. */
export class ElfFile {
  readonly xlen: Xlen;
  readonly header: Fields<typeof HEADER>;
  readonly programHeaders: readonly ProgramHeader[];
  readonly sections: readonly SectionHeader[];

  constructor(readonly bytes: Buffer) {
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
    const layout = Object.entries<number>(of(this.xlen / 8));
    const size = this.sizeOf(of);
    for (let at = 0; at + size <= bytes.length;) {
      const record: Record<string, bigint> = {};
      for (const [field, width] of layout) {
        record[field] = width === 8 ? bytes.readBigUInt64LE(at) : BigInt(bytes.readUIntLE(at, width));
        at += width;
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
    const bigEndian = this.bytes[EI.DATA] === ELFDATA2MSB;
    const machine = bigEndian ? typeAndMachine.readUInt16BE(2) : typeAndMachine.readUInt16LE(2);
    if (machine !== EM_RISCV) {
      throw new UserError(
        `this ELF file is for ${MACHINES[machine] ?? `machine number ${machine}`}, not RISC-V. ` +
          `Build it with a RISC-V compiler, such as "shadowhart cc".`,
      );
    }
    if (bigEndian) throw new UserError("this ELF file is big-endian. Build it little-endian, as the harts are.");
    const xlen = ELFCLASS[this.bytes[EI.CLASS]];
    if (!xlen) throw new UserError("the ELF file is damaged: it is neither 32-bit nor 64-bit. Copy or build it again.");
    return xlen;
  }
}
