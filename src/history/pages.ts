import { PAGE_SIZE } from "../spec/bits.js";
import type { Ram } from "../memory/ram.js";

/** Most pages are first written while they hold zeros, and these all share one copy. */
const ZEROS = new Uint8Array(PAGE_SIZE);

/** Roughly what V8 spends on a map's entry, and on an array beside its contents. */
const ENTRY_BYTES = 48;
const ARRAY_BYTES = 256;

/** Copies that are no longer needed. Fresh memory can cost the host twenty times as much as the copying. */
const spare: Uint8Array[] = [];
const MOST_SPARE = 4096;

/** Copies of some pages of RAM, by index. */
export class Pages {
  bytes = 0;
  private readonly copies = new Map<number, Uint8Array>();

  get count(): number {
    return this.copies.size;
  }

  has(index: number): boolean {
    return this.copies.has(index);
  }

  /** Copies a page, unless there is a copy already. */
  keep(ram: Ram, index: number): void {
    if (this.has(index)) return;
    const page = ram.page(index);
    this.add(index, Buffer.compare(page, ZEROS) === 0 ? ZEROS : copyOf(page));
  }

  /** Writes the copies to RAM. `undo` keeps what they replace. */
  restore(ram: Ram, undo?: Pages): void {
    for (const [index, copy] of this.copies) {
      undo?.keep(ram, index);
      ram.restorePage(index, copy);
    }
  }

  /** Takes over the pages that only `other` has, which is of no use afterwards. */
  absorb(other: Pages): void {
    for (const [index, copy] of other.copies) {
      if (!this.has(index)) this.add(index, copy);
      else release(copy);
    }
  }

  clear(): void {
    this.copies.forEach(release);
    this.copies.clear();
    this.bytes = 0;
  }

  /** How much of `other` it would let go in absorbing it. */
  overlap(other: Pages): number {
    let bytes = 0;
    for (const [index, copy] of other.copies) if (this.has(index)) bytes += costOf(copy);
    return bytes;
  }

  private add(index: number, copy: Uint8Array): void {
    this.copies.set(index, copy);
    this.bytes += costOf(copy);
  }
}

function copyOf(page: Uint8Array): Uint8Array {
  const copy = spare.pop() ?? new Uint8Array(PAGE_SIZE);
  copy.set(page);
  return copy;
}

function release(copy: Uint8Array): void {
  if (copy !== ZEROS && spare.length < MOST_SPARE) spare.push(copy);
}

function costOf(copy: Uint8Array): number {
  return ENTRY_BYTES + (copy === ZEROS ? 0 : ARRAY_BYTES + PAGE_SIZE);
}
