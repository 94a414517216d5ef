import { type Bytes, ElfFile, ET, isElf, PF_X, PT, type SectionHeader } from "../loader/elf-file.js";
import { readSymbols } from "../loader/elf-symbols.js";
import { FileBytes } from "../loader/file-bytes.js";
import { SymbolTable } from "../loader/symbols.js";
import { pageOf } from "../spec/bits.js";
import { attempt, lazily } from "./attempt.js";
import { DebugInfo } from "./dwarf/debug-info.js";
import { DebugSections } from "./dwarf/sections.js";
import type { SourceFrame } from "./source-frame.js";

const NT_GNU_BUILD_ID = 3n;

/** A program or a library, by the addresses at which it was linked. Each part is read when it is first asked for. */
export class ObjectFile {
  /** Undefined unless it is a linked RISC-V ELF file. */
  readonly elf = lazily(() => {
    const elf = isElf(this.bytes) ? new ElfFile(this.bytes) : undefined;
    const type = Number(elf?.header.type);
    return type === ET.EXEC || type === ET.DYN ? elf : undefined;
  });

  readonly symbols = lazily(() => {
    const elf = this.elf();
    return elf && new SymbolTable(readSymbols(elf, 0n));
  });

  /** In hexadecimal. */
  readonly buildId = lazily(() => this.elf()?.gnuNote(NT_GNU_BUILD_ID)?.toString("hex"));

  private readonly debugSections = lazily(() => {
    const elf = this.elf();
    return elf && new DebugSections(elf);
  });

  private readonly debugInfo = lazily(() => {
    const sections = this.debugSections();
    return sections && new DebugInfo(sections);
  });

  constructor(
    /** What reports call it. */
    readonly name: string,
    readonly bytes: Bytes,
    /** Where it is on the host, unless it is part of another file. */
    readonly path?: string,
  ) {}

  static open(path: string, name = path): ObjectFile {
    return new ObjectFile(name, attempt(() => new FileBytes(path)) ?? Buffer.of(), path);
  }

  get hasLines(): boolean {
    return this.debugSections()?.has("line") ?? false;
  }

  section(name: string): SectionHeader | undefined {
    const elf = this.elf();
    return attempt(() => elf?.sections[elf.sectionNames().indexOf(name)]);
  }

  /** The innermost inlined function comes first. `symbol` names code that the debug information does not. */
  sourceAt(address: bigint, symbol?: string): SourceFrame[] {
    return attempt(() => this.debugInfo()?.sourceAt(address, symbol)) ?? [];
  }

  /** Whether one of its segments covers `address`. */
  holds(address: bigint): boolean {
    const loads = this.elf()?.segmentsOf(PT.LOAD) ?? [];
    return loads.some(({ vaddr, memsz }) => address >= vaddr && address < vaddr + memsz);
  }

  /** Its bias, when the page at `fileOffset` is mapped at `address`. Where segments share that page, code wins. */
  biasOf(address: bigint, fileOffset: bigint | number): bigint | undefined {
    const at = BigInt(fileOffset);
    const loads = this.elf()?.segmentsOf(PT.LOAD) ?? [];
    const sharing = loads.filter(({ offset, filesz }) => at >= pageOf(offset) && at < offset + filesz);
    const load = sharing.find(({ flags }) => flags & PF_X) ?? sharing.at(0);
    return load && address - (load.vaddr + at - load.offset);
  }
}

/** A file in an address space. */
export interface Mapping {
  readonly file: ObjectFile;
  /** How far it is from where it was linked. */
  readonly bias: bigint;
}

export function mappingOf(mappings: readonly Mapping[], address: bigint): Mapping | undefined {
  return mappings.find(({ file, bias }) => file.holds(address - bias));
}
