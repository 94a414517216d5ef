import { PAGE_BITS, PAGE_SIZE } from "../spec/bits.js";
import type { Arena } from "./arena.js";
import { MARK_SHIFT } from "./layout.js";

/** The reasons why a store to some bytes of RAM must not pass unseen. */
export const Mark = {
  /** They are part of compiled code. */
  Code: 1,
  /** The TLB rests on them, as a page-table entry of the current root, as one further down, or as a leaf. */
  Root: 2,
  Pointer: 16,
  Leaf: 32,
  Watched: 4,
  /** A device listens to them. */
  Hooked: 8,
} as const;
export type Mark = (typeof Mark)[keyof typeof Mark];
export const PAGE_TABLE_MARKS = Mark.Root | Mark.Pointer | Mark.Leaf;

const WORDS_PER_PAGE = (PAGE_SIZE >> MARK_SHIFT) >> 2;
const EVERY_BYTE = 0x01010101;

/** The marks of each doubleword of RAM, by offset. A page with any mark counts as marked: see `Table`. */
export class Marks {
  /** Called when a page becomes marked, or stops being so. */
  onMarkedChange: (page: number) => void = () => undefined;

  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly ofPage: Uint8Array;
  /** How many leaves are marked in each page. */
  private readonly leaves: Uint16Array;
  private readonly emptied = new Set<number>();
  private readonly pagesWith = new Map(Object.values(Mark).map((mark) => [mark, new Set<number>()]));

  constructor({ buffer, layout }: Arena) {
    this.bytes = new Uint8Array(buffer, layout.marks, layout.ramSize / 2 ** MARK_SHIFT);
    this.words = new Int32Array(buffer, layout.marks, this.bytes.length / 4);
    this.ofPage = new Uint8Array(layout.ramSize / PAGE_SIZE);
    this.leaves = new Uint16Array(this.ofPage.length);
  }

  at(offset: number): number {
    return this.bytes[offset >>> MARK_SHIFT];
  }

  has(mark: Mark, offset: number, length: number): boolean {
    for (let i = offset >>> MARK_SHIFT; i <= (offset + length - 1) >>> MARK_SHIFT; i++)
      if (this.bytes[i] & mark) return true;
    return false;
  }

  isMarked(page: number): boolean {
    return this.ofPage[page] !== 0;
  }

  /** The bytes must lie in one page. */
  set(mark: Mark, offset: number, length: number): void {
    const page = offset >>> PAGE_BITS;
    for (let i = offset >>> MARK_SHIFT; i <= (offset + length - 1) >>> MARK_SHIFT; i++) {
      if (mark === Mark.Leaf && !(this.bytes[i] & mark)) this.leaves[page]++;
      this.bytes[i] |= mark;
    }
    const before = this.ofPage[page];
    if (before & mark) return;
    this.ofPage[page] |= mark;
    this.pagesWith.get(mark)?.add(page);
    if (before === 0) this.onMarkedChange(page);
  }

  /** Takes the mark from a leaf that has it. Its page stays marked until `tidy`, as it often gets another at once. */
  unsetLeaf(offset: number): void {
    this.bytes[offset >>> MARK_SHIFT] &= ~Mark.Leaf;
    if (--this.leaves[offset >>> PAGE_BITS] === 0) this.emptied.add(offset >>> PAGE_BITS);
  }

  tidy(): void {
    if (this.emptied.size === 0) return;
    for (const page of this.emptied) if (this.leaves[page] === 0) this.clearPage(Mark.Leaf, page);
    this.emptied.clear();
  }

  clearPage(mark: Mark, page: number): void {
    if (!this.pagesWith.get(mark)?.delete(page)) return;
    if (mark === Mark.Leaf) this.leaves[page] = 0;
    const keep = ~(mark * EVERY_BYTE);
    for (let i = page * WORDS_PER_PAGE; i < (page + 1) * WORDS_PER_PAGE; i++) this.words[i] &= keep;
    this.ofPage[page] &= ~mark;
    if (this.ofPage[page] === 0) this.onMarkedChange(page);
  }

  clear(mark: Mark): void {
    for (const page of this.pagesWith.get(mark) ?? []) this.clearPage(mark, page);
  }
}
