import { PAGE_BITS, PAGE_SIZE } from "../bits.js";
import type { Arena } from "./arena.js";
import { MARK_SHIFT } from "./layout.js";

/** The reasons why a store to some bytes of RAM must not pass unseen. */
export const Mark = {
  /** They are part of compiled code. */
  Code: 1,
  /** A TLB entry rests on them. */
  PageTable: 2,
  Watched: 4,
  /** A device listens to them. */
  Hooked: 8,
} as const;
export type Mark = (typeof Mark)[keyof typeof Mark];

const WORDS_PER_PAGE = (PAGE_SIZE >> MARK_SHIFT) >> 2;
const EVERY_BYTE = 0x01010101;

/** The marks of each doubleword of RAM, by offset. A page with any mark is guarded: see `Table`. */
export class Marks {
  /** Called when a page becomes guarded, or stops being so. */
  onGuardChange: (page: number) => void = () => undefined;

  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly ofPage: Uint8Array;
  private readonly pagesWith = new Map(Object.values(Mark).map((mark) => [mark, new Set<number>()]));

  constructor({ buffer, layout }: Arena) {
    this.bytes = new Uint8Array(buffer, layout.marks, layout.ramSize / 2 ** MARK_SHIFT);
    this.words = new Int32Array(buffer, layout.marks, this.bytes.length / 4);
    this.ofPage = new Uint8Array(layout.ramSize / PAGE_SIZE);
  }

  at(offset: number): number {
    return this.bytes[offset >>> MARK_SHIFT];
  }

  isGuarded(page: number): boolean {
    return this.ofPage[page] !== 0;
  }

  /** The bytes must lie in one page. */
  set(mark: Mark, offset: number, length: number): void {
    for (let i = offset >>> MARK_SHIFT; i <= (offset + length - 1) >>> MARK_SHIFT; i++) this.bytes[i] |= mark;
    const page = offset >>> PAGE_BITS;
    const before = this.ofPage[page];
    if (before & mark) return;
    this.ofPage[page] |= mark;
    this.pagesWith.get(mark)?.add(page);
    if (before === 0) this.onGuardChange(page);
  }

  clearPage(mark: Mark, page: number): void {
    if (!this.pagesWith.get(mark)?.delete(page)) return;
    const keep = ~(mark * EVERY_BYTE);
    for (let i = page * WORDS_PER_PAGE; i < (page + 1) * WORDS_PER_PAGE; i++) this.words[i] &= keep;
    this.ofPage[page] &= ~mark;
    if (this.ofPage[page] === 0) this.onGuardChange(page);
  }

  clear(mark: Mark): void {
    for (const page of this.pagesWith.get(mark) ?? []) this.clearPage(mark, page);
  }
}
