import { type ElfFile, SHF_EXECINSTR, SHT, stringsOf, SYMBOL } from "./elf-file.js";
import type { GuestSymbol } from "./symbols.js";

const STT = { NOTYPE: 0, OBJECT: 1, FUNC: 2 };
const STB_LOCAL = 0;
const SHN_UNDEF = 0n;

/** The psABI's mapping symbols and the assembler's own labels. */
const NOT_A_NAME = /^(\$[xd]|\.L|$)/;

/** The full symbol table or, in a stripped file, the dynamic one. `bias` moves all but the constants. */
export function readSymbols(elf: ElfFile, bias: bigint): GuestSymbol[] {
  const table = elf.sectionOf(SHT.SYMTAB) ?? elf.sectionOf(SHT.DYNSYM);
  const strings = table && elf.sections.at(Number(table.link));
  if (!table || !strings) return [];
  const nameAt = stringsOf(elf.slice(strings.offset, strings.size));
  const symbols: GuestSymbol[] = [];
  for (const { name: nameOffset, value, size, info, shndx } of elf.records(
    SYMBOL,
    elf.slice(table.offset, table.size),
  )) {
    const [binding, type] = [Number(info >> 4n), Number(info & 0xfn)];
    if (shndx === SHN_UNDEF || type > STT.FUNC) continue;
    const name = nameAt(Number(nameOffset));
    if (NOT_A_NAME.test(name)) continue;
    const section = elf.sections.at(Number(shndx));
    const label = size === 0n;
    const inSection = section !== undefined && value >= section.addr;
    const end = label && inSection ? section.addr + section.size : value + size;
    const moved = section ? bias : 0n;
    const code =
      type === STT.FUNC || ((type === STT.NOTYPE || label) && Boolean(section && section.flags & SHF_EXECINSTR));
    symbols.push({ name, address: value + moved, end: end + moved, label, code, global: binding !== STB_LOCAL });
  }
  return symbols;
}
