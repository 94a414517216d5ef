/**
 * The TLB's tables, as generated code reads them: one for each mode and kind of access, with a cell for each page.
 *
 * A cell has no tag. It holds what must be added to a virtual address to get its offset in RAM, and it is valid exactly
 * when that sum is below the layout's span. A table covers twice the span, so any other address with the same index
 * gives a sum that is off by a multiple of that. An empty cell sets the span's own bit in every sum: it is the span
 * itself in the lower half of a table, and zero in the upper.
 *
 * A miss must be cheap, so 64-bit values travel here as two 32-bit halves, and never as BigInt.
 */
import type { Arena } from "../../memory/arena.js";
import { type Table, TABLE_COUNT, TLB_ENTRY_SIZE } from "../../memory/layout.js";
import { PAGE_BITS, PAGE_SIZE } from "../../spec/bits.js";
import { type Mode, MODES } from "../../spec/mode.js";

const HALF = 2 ** 32;

/** The cells of all tables are numbered in a row. */
export class TlbTables {
  /** The cells in one table. */
  readonly size: number;
  private readonly words: Int32Array;
  private readonly start: number;
  private readonly span: number;

  constructor(private readonly arena: Arena) {
    const { layout } = arena;
    this.size = layout.tableEntries;
    this.span = layout.span;
    this.start = layout.table(MODES[0]);
    this.words = new Int32Array(arena.buffer, this.start, (MODES.length * TABLE_COUNT * layout.tableSize) / 4);
  }

  /** The cell for an address, of which only the low 33 bits count. */
  cellOf(mode: Mode, table: Table, low: number, high: number): number {
    const page = (low >>> PAGE_BITS) | (high << (32 - PAGE_BITS));
    return ((this.arena.tablesOf(mode) - this.start) >>> 3) + table * this.size + (page & (this.size - 1));
  }

  /** Which table a cell is in, counted through all modes. */
  tableOf(cell: number): number {
    return (cell / this.size) | 0;
  }

  /** Where a cell lies in the arena. */
  addressOf(cell: number): number {
    return this.start + cell * TLB_ENTRY_SIZE;
  }

  /** The offset in RAM of an address, if `cell` has its page. */
  translate(cell: number, low: number, high: number): number | undefined {
    const sum = (this.words[2 * cell] >>> 0) + (low >>> 0);
    const carry = sum >= HALF ? 1 : 0;
    const offset = sum - carry * HALF;
    return ((this.words[2 * cell + 1] + high + carry) | 0) === 0 && offset < this.span ? offset : undefined;
  }

  holds(cell: number, addendLow: number, addendHigh: number): boolean {
    return this.words[2 * cell] === addendLow && this.words[2 * cell + 1] === addendHigh;
  }

  set(cell: number, addendLow: number, addendHigh: number): void {
    this.words[2 * cell] = addendLow;
    this.words[2 * cell + 1] = addendHigh;
  }

  empty(cell: number): void {
    const value = this.emptyValue(cell);
    this.set(cell, value | 0, value === HALF ? 1 : 0);
  }

  emptyValue(cell: number): number {
    return cell & (this.size >> 1) ? 0 : this.span;
  }
}

/** The halves of the addend that takes a virtual address to `page` of RAM. */
export const addendLow = (page: number, low: number): number => ((page << PAGE_BITS) - (low & -PAGE_SIZE)) | 0;
export const addendHigh = (page: number, low: number, high: number): number =>
  (-high - (page < low >>> PAGE_BITS ? 1 : 0)) | 0;
