import { toLittleEndian } from "../spec/bits.js";
import { UserError } from "../spec/user-error.js";
import { DYNAMIC, type ElfFile, PT, RELA } from "./elf-file.js";

const DT = { NULL: 0n, NEEDED: 1n, RELA: 7n, RELASZ: 8n, SONAME: 14n, RELR: 36n, FLAGS_1: 0x6ffffffbn };
const DF_1_PIE = 0x0800_0000n;
const R_RISCV_RELATIVE = 3n;

/** Firmware may well have a dynamic section, to move itself. It never names a library, or itself as one. */
export function isDynamicallyLinked(elf: ElfFile): boolean {
  const tags = readDynamic(elf);
  return tags.has(DT.NEEDED) || tags.has(DT.SONAME);
}

/** GNU ld calls such a program a plain executable once a link script gives it an address, and still leaves it relocations. */
export function isLinkedAsPie(elf: ElfFile): boolean {
  return ((readDynamic(elf).get(DT.FLAGS_1) ?? 0n) & DF_1_PIE) !== 0n;
}

/**
 * Mends the pointers of a position-independent program, in `elf.bytes`. That does no harm to one that relocates itself
 * later, as each result is computed from the addend alone.
 */
export function relocate(elf: ElfFile, bias: bigint): void {
  const tags = readDynamic(elf);
  if (tags.has(DT.RELR) && bias !== 0n) {
    throw new UserError(
      "it has packed relocations, which must be applied exactly once, and it may or may not apply them itself. " +
        'Link it with "-z nopack-relative-relocs", or at an address in RAM.',
    );
  }
  const loads = elf.segmentsOf(PT.LOAD);
  const bytesAt = (address: bigint, size: bigint): Buffer | undefined => {
    const load = loads.find(({ vaddr, filesz }) => address >= vaddr && address + size <= vaddr + filesz);
    return load && elf.slice(load.offset + address - load.vaddr, size);
  };
  const table = bytesAt(tags.get(DT.RELA) ?? 0n, tags.get(DT.RELASZ) ?? 0n);
  const word = elf.xlen / 8;
  for (const { offset, info, addend } of table ? elf.records(RELA, table) : []) {
    if (info === R_RISCV_RELATIVE) bytesAt(offset, BigInt(word))?.set(toLittleEndian(addend + bias, word));
  }
}

function readDynamic(elf: ElfFile): Map<bigint, bigint> {
  const tags = new Map<bigint, bigint>();
  const segment = elf.segmentsOf(PT.DYNAMIC).at(0);
  for (const { tag, value } of segment ? elf.records(DYNAMIC, elf.slice(segment.offset, segment.filesz)) : []) {
    if (tag === DT.NULL) break;
    tags.set(tag, value);
  }
  return tags;
}
