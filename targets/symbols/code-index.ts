/**
 * Tells whether a page of memory holds a file's code, and at what bias. Files are mapped by whole pages, so each byte
 * keeps its offset in the page. The index has a short sample from each KiB of the code. A page that has such a sample at
 * its offset suggests a bias, and that is accepted if the memory around it agrees with the file too.
 */
import { type ElfFile, PF_X, PT, SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHT } from "../../src/loader/elf-file.js";
import { PAGE_SIZE, pageOffset } from "../../src/spec/bits.js";

const SAMPLE_SIZE = 16;
const SAMPLE_DISTANCE = 1024;
/** A sample that is more common than this, such as one of padding, says nothing. */
const MOST_PLACES = 8;
const READ_SIZE = 2 ** 20;
/** How far around a page memory is compared. */
const REACH = BigInt(8 * PAGE_SIZE);

/** Undefined where nothing is mapped. */
export type PageReader = (page: bigint) => Uint8Array | undefined;

/** Bytes of the file that a program does not change. */
interface Constant {
  readonly address: bigint;
  readonly offset: bigint;
  readonly size: bigint;
  readonly isCode: boolean;
}

export class CodeIndex {
  private readonly constants: readonly Constant[];
  /** By offset in the page, and then by the sample's hash: the addresses that have it. */
  private readonly samples = new Map<number, Map<number, bigint[]>>();

  /** How much code it has read. */
  readonly size: number = 0;

  constructor(
    private readonly elf: ElfFile,
    room: number,
  ) {
    this.constants = constantsOf(elf);
    for (const { address, offset, size } of this.constants.filter(({ isCode }) => isCode)) {
      for (let done = 0n; done < size && this.size < room; done += BigInt(READ_SIZE)) {
        const bytes = elf.slice(offset + done, min(size - done, BigInt(READ_SIZE)));
        this.size += Math.max(bytes.length, PAGE_SIZE);
        this.addSamples(address + done, bytes);
      }
    }
  }

  /** `likeness` is the share of the bytes that must agree. */
  biasOf(page: bigint, bytes: Uint8Array, read: PageReader, likeness: number): bigint | undefined {
    const biases = new Set<bigint>();
    for (const [offset, places] of this.samples) {
      const addresses = places.get(hashOf(bytes, offset)) ?? [];
      if (addresses.length <= MOST_PLACES) for (const address of addresses) biases.add(page + BigInt(offset) - address);
    }
    return [...biases].find((bias) => this.likenessAt(page - bias, (linked) => read(linked + bias)) >= likeness);
  }

  private addSamples(start: bigint, bytes: Buffer): void {
    const first = pageOffset(start);
    for (let at = 0; at + SAMPLE_SIZE <= bytes.length; at += SAMPLE_DISTANCE - ((first + at) % SAMPLE_DISTANCE)) {
      const offset = (first + at) % PAGE_SIZE;
      const sample = bytes.subarray(at, at + SAMPLE_SIZE);
      if (offset + SAMPLE_SIZE > PAGE_SIZE || sample.every((byte) => byte === sample[0])) continue;
      const places = this.samples.get(offset) ?? new Map<number, bigint[]>();
      const hash = hashOf(bytes, at);
      const addresses = places.get(hash) ?? [];
      if (addresses.length <= MOST_PLACES) addresses.push(start + BigInt(at));
      this.samples.set(offset, places.set(hash, addresses));
    }
  }

  /** The file's first page counts too, since it has the build ID. */
  private likenessAt(page: bigint, read: PageReader): number {
    const step = BigInt(PAGE_SIZE);
    const pages = new Set(
      this.constants.flatMap(({ address, offset }) => (offset < step ? [address - (address % step)] : [])),
    );
    for (let near = page - REACH; near <= page + REACH; near += step) pages.add(near);

    let [compared, equal] = [0, 0];
    for (const near of pages) {
      const memory = read(near);
      if (!memory) continue;
      for (const { address, offset, size } of this.constants) {
        const [start, end] = [address > near ? address : near, min(address + size, near + step)];
        if (start >= end) continue;
        const expected = this.elf.slice(offset + start - address, end - start);
        const first = pageOffset(start);
        for (let at = 0; at < expected.length; at++) if (expected[at] === memory[first + at]) equal++;
        compared += expected.length;
      }
    }
    return equal / compared;
  }
}

/** The ELF header is left out, since stripping changes it. A file need not have sections. */
function constantsOf(elf: ElfFile): Constant[] {
  if (elf.sections.length > 0) {
    return elf.sections
      .filter(({ type, flags }) => flags & SHF_ALLOC && Number(type) !== SHT.NOBITS)
      .map(({ addr, offset, size, flags, type }) => ({
        address: addr,
        offset,
        size,
        flags,
        type,
        isCode: Boolean(flags & SHF_EXECINSTR),
      }))
      .filter(
        ({ isCode, flags, type }) =>
          isCode || (!(flags & SHF_WRITE) && [SHT.PROGBITS, SHT.NOTE].some((it) => it === Number(type))),
      );
  }
  return elf
    .segmentsOf(PT.LOAD)
    .filter(({ flags }) => flags & PF_X)
    .map(({ vaddr, offset, filesz }) => {
      const skip = offset === 0n ? BigInt(elf.headersEnd) : 0n;
      return { address: vaddr + skip, offset: offset + skip, size: filesz - skip, isCode: true };
    });
}

/** FNV-1a, cut to what V8 holds without a box. */
function hashOf(bytes: Uint8Array, start: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < start + SAMPLE_SIZE; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash >>> 2;
}

function min(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}
