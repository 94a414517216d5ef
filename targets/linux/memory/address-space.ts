/**
 * A process's memory. Regions say what may be where, and the page table holds only the pages that were touched. A
 * private page is writable in the table only while nothing else refers to its frame, so the first store after a `fork`,
 * or to a page of a file, faults and gets a copy. In a shared region, D is set at the first store, and marks the pages
 * to write back. Shadow stacks are never shared, as a page that waits to be copied could not be told from a plain one.
 */
import { fail } from "../../../src/host/errno.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignDown } from "../abi/struct.js";
import { failureOf } from "../failures.js";
import type { Kernel } from "../kernel.js";
import { READ_AHEAD } from "./backing.js";
import { ZERO_PAGE } from "./frames.js";
import { A, D, entryOf, frameOf, PageTable, R, U, V, W, X } from "./page-table.js";
import { PROT, type Region, Regions, USER_END } from "./regions.js";

/** A program that fills memory in order gets as many pages at a fault as it has just filled, up to this many. */
const MOST_AHEAD = 256;
/**
 * A region of zeros up to this size, such as most programs' `.bss`, comes in whole. Its frames then follow each other,
 * which makes loops over it faster: see src/hart/mmu/window.ts. Those that stay unwritten cost the host nothing.
 */
const WHOLE = 2 * MOST_AHEAD * PAGE_SIZE;
/** They do count against `--memory`, so that is done only while this share of all frames is free. */
const PLENTY = 15 / 16;
/** With fewer frames left than this, none is spent on a guess. */
const SCARCE = 4 * MOST_AHEAD;

/** Why an access cannot be made. */
export type Refusal = "unmapped" | "forbidden" | "past-end";

export class AddressSpace {
  readonly regions = new Regions();
  readonly table: PageTable;
  /** Where `brk` started, and where it is. */
  heap = { start: 0, end: 0 };
  /** New mappings go below this. */
  mappingTop = USER_END;
  private users = 1;

  constructor(private readonly kernel: Kernel) {
    this.table = new PageTable(kernel);
  }

  get residentPages(): number {
    let count = 0;
    this.update({ start: 0, end: USER_END }, (entry) => (count++, entry));
    return count;
  }

  hold(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    for (const region of this.regions.all.toReversed()) {
      this.writeBack(region);
      this.regions.remove(region);
    }
    this.table.destroy();
  }

  /** A copy, for `fork`. */
  copy(): AddressSpace {
    const { frames } = this.kernel;
    const child = new AddressSpace(this.kernel);
    [child.heap, child.mappingTop] = [{ ...this.heap }, this.mappingTop];
    try {
      for (const region of this.regions.all) {
        if (region.onFork !== "omit") child.regions.add({ ...region });
        if (region.onFork || region.shared) continue;
        this.update(region, (entry, page) => {
          const frame = frameOf(entry);
          child.table.prepare(page);
          const own = region.shadowStack ? frames.allocate(frames.view(frame)) : frames.share(frame);
          child.table.set(page, this.entryFor(region, own));
          return this.entryFor(region, frame);
        });
      }
    } catch (failure) {
      child.release();
      throw failure;
    }
    return child;
  }

  /** Replaces whatever is in the region's range. */
  map(region: Region): void {
    region.backing?.hold();
    try {
      this.unmap(region.start, region.end);
      this.regions.add(region);
      this.regions.merge(region.start, region.end);
    } finally {
      region.backing?.release();
    }
  }

  unmap(start: number, end: number): void {
    for (const region of this.regions.isolate(start, end)) {
      this.discard(region);
      this.regions.remove(region);
    }
  }

  /** Drops the pages of a region, so that they are as if never touched. */
  discard(region: Region): void {
    this.writeBack(region);
    this.table.clear(region.start / PAGE_SIZE, region.end / PAGE_SIZE);
  }

  protect(region: Region, prot: number): void {
    region.prot = prot;
    this.update(region, (entry) => this.entryFor(region, frameOf(entry), entry & D));
  }

  /** Moves a region and its pages to a free range, which may be larger. */
  move(region: Region, start: number, end: number): void {
    const distance = (start - region.start) / PAGE_SIZE;
    this.update(region, (entry, page) => (this.table.prepare(page + distance), entry));
    this.regions.add({ ...region, start, end });
    this.update(region, (entry, page) => (this.table.set(page + distance, entry), 0));
    this.regions.remove(region);
  }

  writeBack(region: Region): void {
    if (!region.shared) return;
    this.update(region, (entry, page) => {
      if (entry & D) region.backing?.writeBack(backingPage(region, page));
      return this.entryFor(region, frameOf(entry));
    });
  }

  /** `access` is one of `PROT`. A debugger's is `NONE`, which no protection refuses. */
  refusal(address: number, access: number): Refusal | undefined {
    const region = this.regions.at(address);
    if (!region) return "unmapped";
    if (!permits(region, access)) return "forbidden";
    const page = Math.floor(address / PAGE_SIZE);
    return region.backing?.has(backingPage(region, page)) === false && !this.table.get(page) ? "past-end" : undefined;
  }

  entryAt(address: number): number {
    return address < USER_END ? this.table.get(Math.floor(address / PAGE_SIZE)) : 0;
  }

  /** Brings in the page of an address that is not refused, and makes it the process's own for a write. Gives its frame. */
  touch(address: number, write: boolean): number {
    const { frames, fileCache } = this.kernel;
    const region = this.regions.at(address) as Region;
    const page = Math.floor(address / PAGE_SIZE);
    if (frames.available < READ_AHEAD) fileCache.trim(0);
    if (this.table.get(page) === 0) this.populate(region, page);
    const shared = frameOf(this.table.get(page));
    if (!write) return shared;
    const frame = region.shared || !frames.isShared(shared) ? shared : frames.allocate(frames.view(shared));
    if (frame !== shared) frames.release(shared);
    this.table.set(page, this.entryFor(region, frame, D));
    return frame;
  }

  /** Reads as far as there is memory, whatever its protection, with no effect on the machine. */
  peek(address: number, length: number): Uint8Array {
    const pieces = [];
    for (const [at, size] of inPages(address, length)) {
      if (this.refusal(at, PROT.NONE)) break;
      const region = this.regions.at(at) as Region;
      const entry = this.entryAt(at);
      const page = entry
        ? this.kernel.frames.view(frameOf(entry))
        : (region.backing?.peek(backingPage(region, Math.floor(at / PAGE_SIZE))) ?? ZERO_PAGE);
      pieces.push(page.subarray(at % PAGE_SIZE, (at % PAGE_SIZE) + size));
    }
    return Buffer.concat(pieces);
  }

  /** Writes as far as there is memory, whatever its protection, and says how far that was. */
  poke(address: number, bytes: Uint8Array): number {
    let done = 0;
    failureOf(() => {
      for (const [at, size] of inPages(address, bytes.length)) {
        if (this.refusal(at, PROT.NONE) || this.regions.at(at)?.neverWritable) fail("EFAULT");
        this.kernel.frames.write(this.touch(at, true), at % PAGE_SIZE, bytes.subarray(done, done + size));
        done += size;
      }
    });
    return done;
  }

  /** Brings in a page, and the neighbours that are likely to be wanted next. */
  private populate(region: Region, page: number): void {
    const { frames } = this.kernel;
    const { backing } = region;
    const [from, to] = frames.available < SCARCE ? [page, page + 1] : this.neighbours(region, page);
    for (let at = Math.max(from, region.start / PAGE_SIZE); at < Math.min(to, region.end / PAGE_SIZE); at++) {
      if (this.table.get(at) !== 0 || backing?.has(backingPage(region, at)) === false) continue;
      this.table.prepare(at);
      const frame = backing ? frames.share(backing.frameAt(backingPage(region, at))) : frames.allocate();
      this.table.set(at, this.entryFor(region, frame));
    }
  }

  private neighbours(region: Region, page: number): [from: number, to: number] {
    if (region.backing) {
      const from = page - (backingPage(region, page) - alignDown(backingPage(region, page), READ_AHEAD));
      return [from, from + READ_AHEAD];
    }
    const { available, total } = this.kernel.frames;
    if (region.end - region.start <= WHOLE && !region.shadowStack && available > total * PLENTY) return [0, Infinity];
    let filled = 0;
    while (filled < MOST_AHEAD && (page - filled) * PAGE_SIZE > region.start && this.table.get(page - filled - 1))
      filled++;
    return [page, page + Math.max(filled, 1)];
  }

  private entryFor({ prot, shared, shadowStack }: Region, frame: number, dirty = 0): number {
    const mayWrite = shared ? dirty !== 0 : !this.kernel.frames.isShared(frame);
    const flags = U | A | (mayWrite ? D : 0);
    if (prot === PROT.NONE) return entryOf(frame, flags);
    if (shadowStack) return entryOf(frame, flags | V | W);
    const readable = prot & (PROT.READ | PROT.WRITE) ? R : 0;
    return entryOf(frame, flags | V | readable | (prot & PROT.WRITE && mayWrite ? W : 0) | (prot & PROT.EXEC ? X : 0));
  }

  private update({ start, end }: Pick<Region, "start" | "end">, visit: (entry: number, page: number) => number): void {
    this.table.update(start / PAGE_SIZE, end / PAGE_SIZE, visit);
  }
}

export function permits({ prot, shadowStack }: Region, access: number): boolean {
  if (access === PROT.WRITE && shadowStack) return false;
  return access === PROT.NONE || (prot & (access === PROT.READ ? PROT.READ | PROT.WRITE : access)) !== 0;
}

function backingPage({ start, offset }: Region, page: number): number {
  return page + (offset - start) / PAGE_SIZE;
}

/** Cuts a range at the ends of pages. */
export function* inPages(address: number, length: number): Generator<[address: number, size: number]> {
  for (let done = 0; done < length;) {
    const size = Math.min(PAGE_SIZE - ((address + done) % PAGE_SIZE), length - done);
    yield [address + done, size];
    done += size;
  }
}
