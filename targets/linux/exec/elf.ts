/** Maps an ELF file into an address space. Only its headers are read: its pages come in as they are touched. */
import { fail } from "../../../src/host/errno.js";
import { decodeName } from "../../../src/host/names.js";
import { ET, PT } from "../../../src/loader/elf-file.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignDown, alignUp, struct } from "../abi/struct.js";
import type { Handle } from "../files/handle.js";
import type { Kernel } from "../kernel.js";
import type { AddressSpace } from "../memory/address-space.js";
import { PROT, USER_END } from "../memory/regions.js";
import { PATH_MAX } from "../memory/user-memory.js";

// prettier-ignore
const HEADER = struct({
  magic: "u32", form: "u16", rest: "bits", type: "u16", machine: "u16", version: "u32", entry: "u64", phoff: "u64",
  shoff: "u64", flags: "u32", ehsize: "u16", phentsize: "u16", phnum: "u16",
}, 64);
// prettier-ignore
export const SEGMENT = struct({
  type: "u32", flags: "u32", offset: "u64", vaddr: "u64", paddr: "u64", filesz: "u64", memsz: "u64", align: "u64",
});
type Segment = ReturnType<typeof SEGMENT.decode>;

/** `form` is ELFCLASS64 and ELFDATA2LSB. */
const EXPECTED = { magic: 0x464c457f, form: 0x0102, machine: 243, phentsize: SEGMENT.size } as const;
const PT_GNU_STACK = 0x6474e551;
const PF = { X: 1, W: 2, R: 4 } as const;
const MOST_HEADER_BYTES = 65_536;

export interface Elf {
  readonly handle: Handle;
  readonly header: ReturnType<typeof HEADER.decode>;
  readonly loads: readonly Segment[];
  /** The dynamic loader that it asks for. */
  readonly loader: string | undefined;
  readonly executableStack: boolean;
}

/** Where an ELF file has gone. */
export interface Mapped {
  readonly bias: number;
  readonly entry: number;
  readonly programHeaders: number;
  readonly end: number;
}

export function readElf(handle: Handle): Elf {
  const read = (offset: number, size: number): Buffer => {
    const bytes = offset < USER_END && size <= MOST_HEADER_BYTES ? handle.read(offset, size) : [];
    return bytes.length === size ? Buffer.from(bytes) : fail("ENOEXEC");
  };
  const header = HEADER.decode(read(0, HEADER.size));
  const isOurs = Object.entries(EXPECTED).every(([field, value]) => header[field as keyof typeof EXPECTED] === value);
  if (!isOurs || (header.type !== ET.EXEC && header.type !== ET.DYN)) fail("ENOEXEC");

  const table = read(header.phoff, header.phnum * SEGMENT.size);
  const segments = Array.from({ length: header.phnum }, (_, i) => SEGMENT.decode(table.subarray(i * SEGMENT.size)));
  const loads = segments.filter(({ type, memsz }) => type === PT.LOAD && memsz > 0);
  const isSound = ({ offset, vaddr, filesz, memsz }: Segment): boolean =>
    filesz <= memsz &&
    vaddr + memsz <= USER_END &&
    offset < USER_END &&
    (filesz === 0 || (vaddr - offset) % PAGE_SIZE === 0);
  if (loads.length === 0 || !loads.every(isSound)) fail("ENOEXEC");

  const interpreter = segments.find(({ type }) => type === PT.INTERP);
  return {
    handle,
    header,
    loads,
    loader: interpreter && decodeName(read(interpreter.offset, Math.min(interpreter.filesz, PATH_MAX))).split("\0")[0],
    executableStack: segments.some(({ type, flags }) => type === PT_GNU_STACK && flags & PF.X),
  };
}

/** A position-independent file goes to `base`, or without one to where there is room. */
export function mapElf(kernel: Kernel, space: AddressSpace, { handle, header, loads }: Elf, base?: number): Mapped {
  const low = alignDown(Math.min(...loads.map(({ vaddr }) => vaddr)), PAGE_SIZE);
  const high = alignUp(Math.max(...loads.map(({ vaddr, memsz }) => vaddr + memsz)), PAGE_SIZE);
  const alignment = Math.max(PAGE_SIZE, ...loads.map(({ align }) => (Number.isInteger(Math.log2(align)) ? align : 0)));
  const place = (): number =>
    base === undefined ? space.regions.findGap(high - low, space.mappingTop) : alignDown(base, alignment);
  const bias = header.type === ET.DYN ? place() - low : 0;
  if (bias + high > space.mappingTop) fail("ENOMEM");

  for (const { flags, offset, vaddr, filesz, memsz } of loads) {
    const prot = (flags & PF.R ? PROT.READ : 0) | (flags & PF.W ? PROT.WRITE : 0) | (flags & PF.X ? PROT.EXEC : 0);
    const start = alignDown(bias + vaddr, PAGE_SIZE);
    const filled = bias + vaddr + filesz;
    const zeros = filesz > 0 ? alignUp(filled, PAGE_SIZE) : start;
    const end = alignUp(bias + vaddr + memsz, PAGE_SIZE);
    if (zeros > start) {
      const backing = kernel.fileCache.open(handle, false);
      space.map({ start, end: zeros, prot, name: handle.file.path, backing, offset: alignDown(offset, PAGE_SIZE) });
      if (memsz > filesz && space.poke(filled, new Uint8Array(zeros - filled)) < zeros - filled) fail("ENOEXEC");
    }
    if (end <= zeros) continue;
    space.map({ start: zeros, end, prot, offset: 0 });
    // `.bss` begins in the page that was just copied. Brought in now, the rest gets the frames that follow that one.
    space.touch(zeros, false);
  }
  const holder = loads.find(({ offset, filesz }) => offset <= header.phoff && header.phoff < offset + filesz);
  const programHeaders = bias + (holder ? holder.vaddr + header.phoff - holder.offset : 0);
  return { bias, entry: bias + header.entry, programHeaders, end: bias + high };
}
