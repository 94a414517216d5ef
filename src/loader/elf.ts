import { printable } from "../spec/printable.js";
import { UserError } from "../spec/user-error.js";
import { readArch } from "./elf-attributes.js";
import { isDynamicallyLinked, isLinkedAsPie, relocate } from "./elf-dynamic.js";
import { ElfFile, ET, PF_X, type ProgramHeader, PT, SHF_EXECINSTR, SHT, stringAt } from "./elf-file.js";
import { readSymbols } from "./elf-symbols.js";
import { byAddress, type Destination, type Image, type Segment } from "./image.js";
import { SymbolTable } from "./symbols.js";

const NT_GNU_ABI_TAG = 1n;
/** With no link script, a linker puts the start of the file at 0 or 0x10000, and pads a few pages at most. */
const DEFAULT_LINK_END = 0x10_0000n;
/** The types of the sections that only a dynamic linker reads: names, relocations, hashes, notes, symbols, versions. */
const LINKER_SECTIONS = [3n, 4n, 5n, 7n, 11n, 0x6ffffff6n, 0x6ffffffen, 0x6fffffffn];
const BARE_METAL =
  'Build it for bare metal, as "shadowhart cc" does, or run it by itself with "shadowhart run --linux FILE".';

/** Reads an ELF file, by physical address. Relocations are applied to `bytes`. */
export function readElf(bytes: Buffer, destination: Destination): Image {
  const elf = new ElfFile(bytes);
  checkKind(elf, destination);
  const loads = elf.segmentsOf(PT.LOAD).filter((load) => load.memsz > 0n);
  const text = elf.sections.filter(({ flags }) => flags & SHF_EXECINSTR);
  if (loads.length === 0) throw new UserError("this ELF file has nothing to load. Check its link script.");
  if (text.length > 0 && text.every(({ type }) => Number(type) === SHT.NOBITS)) {
    throw new UserError("this ELF file holds only debug information. Give the program itself, and this file to GDB.");
  }

  const independent = Number(elf.header.type) === ET.DYN;
  const linked = segmentsOf(elf, loads, 0n, destination);
  const moves = (independent || destination.force) && !destination.isRam(linked.at(0)?.address ?? 0n);
  const shift = moves
    ? destination.base - loads.reduce((low, { paddr }) => (paddr < low ? paddr : low), loads[0].paddr)
    : 0n;
  // A kernel whose virtual addresses are not its physical ones keeps them, wherever it is loaded.
  const bias = independent && loads[0].vaddr === loads[0].paddr ? shift : 0n;
  if (independent || isLinkedAsPie(elf)) relocate(elf, bias);
  const segments = moves ? segmentsOf(elf, loads, shift, destination) : linked;
  if (segments.length === 0) throw new UserError("this ELF file holds only its own headers. Check its link script.");

  const physical = (address: bigint): bigint => physicalOf(loads, address) + shift;
  const symbols = readSymbols(elf, bias);
  const [tohost, fromhost] = ["tohost", "fromhost"]
    .map((name) => new SymbolTable(symbols).addressOf(name))
    .map((address) => (address === undefined ? undefined : physical(address - bias)));
  return {
    format: "ELF",
    segments,
    entry: physical(elf.header.entry),
    code: codeOf(elf, loads),
    xlen: elf.xlen,
    arch: readArch(elf),
    symbols,
    bias,
    zeros: moves ? [] : loads.flatMap(zerosElsewhere),
    htif: { tohost, fromhost },
  };
}

/**
 * A compiler for Linux names the dynamic linker in whatever it links. A program that needs no library and has an address
 * of its own is for bare metal all the same.
 */
export function isLinuxElf(elf: ElfFile, isRam: Destination["isRam"]): boolean {
  // glibc's start-up code leaves this note, in static programs too.
  if (elf.gnuNote(NT_GNU_ABI_TAG)) return true;
  if (elf.segmentsOf(PT.INTERP).length === 0) return false;
  const { entry } = elf.header;
  const start = loadAt(elf.segmentsOf(PT.LOAD), entry);
  const placed = start !== undefined && (start.vaddr - start.offset >= DEFAULT_LINK_END || isRam(entry));
  return isDynamicallyLinked(elf) || !placed;
}

function checkKind(elf: ElfFile, destination: Destination): void {
  const type = Number(elf.header.type);
  if (type === ET.REL) {
    throw new UserError(
      'this is an object file, not a program. Link it first, as with "shadowhart cc FILE.o -o FILE".',
    );
  }
  if (type === ET.CORE) throw new UserError("this is a core dump, not a program. Open it with GDB alone.");
  if (type !== ET.EXEC && type !== ET.DYN) throw new UserError(`ELF type ${type} is not a program. Build it again.`);

  const interpreter = elf.segmentsOf(PT.INTERP).at(0);
  const forLinux = isLinuxElf(elf, (address) => destination.isRam(address));
  if (forLinux && interpreter) {
    const path = printable(stringAt(elf.slice(interpreter.offset, interpreter.filesz), 0));
    throw new UserError(
      `this is a Linux user program: it asks for the dynamic linker ${path} (PT_INTERP). ${BARE_METAL} ` +
        "Position-independent firmware is linked with --no-dynamic-linker.",
    );
  }
  const entersHeader = elf.segmentsOf(PT.LOAD).some(({ offset, vaddr }) => offset === 0n && vaddr === elf.header.entry);
  if (entersHeader) throw new UserError("it has no entry point, as a shared library has none. Define _start.");
  if (isDynamicallyLinked(elf))
    throw new UserError(`this is a shared library, or needs one. Give a program that is linked with -static.`);
  if (forLinux) {
    throw new UserError(`this is a Linux user program, and needs an operating system. ${BARE_METAL}`);
  }
}

function segmentsOf(elf: ElfFile, loads: ProgramHeader[], shift: bigint, destination: Destination): Segment[] {
  return loads
    .map((load) => {
      if (load.filesz > load.memsz) {
        throw new UserError("the ELF file is damaged: a segment has more bytes than room. Copy or build it again.");
      }
      const address = load.paddr + shift;
      const bytes = elf.slice(load.offset, load.filesz);
      // Start-up code copies such a segment and clears its zeros elsewhere. Here, the next segment may follow at once.
      const size = load.paddr === load.vaddr || shift !== 0n ? load.memsz : load.filesz;
      const skip = load.offset === 0n && !destination.isRam(address) ? leadIn(elf, bytes) : 0;
      return { address: address + BigInt(skip), bytes: bytes.subarray(skip), size: size - BigInt(skip) };
    })
    .filter((segment) => segment.size > 0n)
    .sort(byAddress);
}

/** The zeros of a segment that does not run where it is loaded: after its bytes if it is mapped, after its copy if not. */
function zerosElsewhere({ paddr, vaddr, filesz, memsz }: ProgramHeader): Segment[] {
  if (paddr === vaddr || memsz === filesz) return [];
  return [paddr, vaddr].map((start) => ({ address: start + filesz, bytes: new Uint8Array(), size: memsz - filesz }));
}

/**
 * With `-Ttext`, linkers load the file's own headers, notes such as its build ID, the dynamic linker's tables and
 * padding below the code. No program needs them there.
 */
function leadIn(elf: ElfFile, bytes: Buffer): number {
  const unneeded = [
    ...[PT.INTERP, PT.NOTE].flatMap((type) => elf.segmentsOf(type)).map(({ offset, filesz }) => [offset, filesz]),
    ...elf.sections.filter(({ type }) => LINKER_SECTIONS.includes(type)).map(({ offset, size }) => [offset, size]),
  ];
  let length = elf.headersEnd;
  const skipPadding = (): void => {
    while (bytes[length] === 0) length++;
  };
  skipPadding();
  for (const [offset, size] of unneeded.sort(([a], [b]) => Number(a - b))) {
    if (offset <= length) length = Math.max(length, Number(offset + size));
    skipPadding();
  }
  return Math.min(length, bytes.length);
}

function loadAt(loads: ProgramHeader[], address: bigint): ProgramHeader | undefined {
  return loads.find(({ vaddr, memsz }) => address >= vaddr && address < vaddr + memsz);
}

/** The harts start with translation off, so the entry point is taken to where its bytes are. */
function physicalOf(loads: ProgramHeader[], address: bigint): bigint {
  const load = loadAt(loads, address);
  return load ? address - load.vaddr + load.paddr : address;
}

/** Sections tell code from data more finely than segments, but a file need not have them. */
function codeOf(elf: ElfFile, loads: ProgramHeader[]): Uint8Array[] {
  const sections = elf.sections.filter(({ flags, type }) => flags & SHF_EXECINSTR && Number(type) !== SHT.NOBITS);
  if (sections.length > 0) return sections.map(({ offset, size }) => elf.slice(offset, size));
  return loads.filter(({ flags }) => flags & PF_X).map(({ offset, filesz }) => elf.slice(offset, filesz));
}
