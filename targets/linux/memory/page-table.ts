import { PAGE_BITS, PAGE_SIZE } from "../../../src/spec/bits.js";
import { PTE } from "../../../src/spec/page-table.js";
import type { Kernel } from "../kernel.js";

/** Where RAM starts. All of it lies below 4 GiB, so an entry fits in the low word of its doubleword. */
export const RAM_BASE = 0x8000_0000;
const FIRST_PPN = RAM_BASE / PAGE_SIZE;
const PPN_SHIFT = 10;
const ENTRY_SIZE = 8;
const ENTRIES = PAGE_SIZE / ENTRY_SIZE;
/** The pages that an entry covers, at each level of Sv39. */
const SPANS = [ENTRIES * ENTRIES, ENTRIES, 1];
export const MOST_PAGES = ENTRIES * SPANS[0];

export const [V, R, W, X, U, A, D] = [PTE.V, PTE.R, PTE.W, PTE.X, PTE.U, PTE.A, PTE.D].map(Number);

export function entryOf(frame: number, flags: number): number {
  return ((frame + FIRST_PPN) << PPN_SHIFT) | flags;
}

export function frameOf(entry: number): number {
  return (entry >>> PPN_SHIFT) - FIRST_PPN;
}

const staging = new Uint32Array(1);
const stagingBytes = new Uint8Array(staging.buffer);

/**
 * An Sv39 page table in RAM, by page number. An entry that is not zero holds a reference to its frame, valid or not.
 * The hart walks those of processes. Files keep their pages in one too, which takes them out of the kernel's state.
 */
export class PageTable {
  private readonly root: number;

  constructor(private readonly kernel: Kernel) {
    this.root = kernel.frames.allocate();
  }

  /** The physical page number of its root. */
  get ppn(): number {
    return this.root + FIRST_PPN;
  }

  get(page: number): number {
    const slot = this.slotOf(page, false);
    return slot && this.load(slot);
  }

  /** Makes the tables that lead to a page's entry, after which `set` cannot run out of memory. */
  prepare(page: number): void {
    this.slotOf(page, true);
  }

  set(page: number, entry: number): void {
    this.store(this.slotOf(page, true), entry);
  }

  /**
   * Visits the entries from page `from` to before `to` that are not zero, and stores what `visit` returns. It goes
   * downwards, so that frames which it frees are handed out again in rising order.
   */
  update(from: number, to: number, visit: (entry: number, page: number) => number): void {
    const walk = (table: number, level: number, first: number): void => {
      const span = SPANS[level];
      const lowest = Math.max(Math.floor((from - first) / span), 0);
      for (let index = Math.min(Math.ceil((to - first) / span), ENTRIES) - 1; index >= lowest; index--) {
        const slot = table * PAGE_SIZE + index * ENTRY_SIZE;
        const entry = this.load(slot);
        if (entry === 0) continue;
        if (span > 1) walk(frameOf(entry), level + 1, first + index * span);
        else this.store(slot, visit(entry, first + index));
      }
    };
    walk(this.root, 0, 0);
  }

  clear(from: number, to: number): void {
    this.update(from, to, (entry) => {
      this.kernel.frames.release(frameOf(entry));
      return 0;
    });
  }

  /** Releases the tables, and every frame in them. */
  destroy(): void {
    const release = (frame: number, level: number): void => {
      for (let index = ENTRIES - 1; index >= 0 && level < SPANS.length; index--) {
        const entry = this.load(frame * PAGE_SIZE + index * ENTRY_SIZE);
        if (entry !== 0) release(frameOf(entry), level + 1);
      }
      this.kernel.frames.release(frame);
    };
    release(this.root, 0);
  }

  /** The offset in RAM of a page's entry, or zero if its table is missing. */
  private slotOf(page: number, create: boolean): number {
    let table = this.root;
    for (let level = 0; ; level++) {
      const slot = table * PAGE_SIZE + (Math.floor(page / SPANS[level]) % ENTRIES) * ENTRY_SIZE;
      if (SPANS[level] === 1) return slot;
      if (this.load(slot) === 0) {
        if (!create) return 0;
        this.store(slot, entryOf(this.kernel.frames.allocate(), V));
      }
      table = frameOf(this.load(slot));
    }
  }

  private load(slot: number): number {
    return this.kernel.machine.ram.data.getInt32(slot, true);
  }

  private store(slot: number, entry: number): void {
    if (entry === this.load(slot)) return;
    staging[0] = entry;
    this.kernel.frames.write(slot >>> PAGE_BITS, slot % PAGE_SIZE, stagingBytes);
  }
}
