/** The translations that the TLB remembers, whether or not they stand in its tables just now. */

/** An entry is a number: where its fields start in `fields`. */
export type Entry = number;
export const NONE = 0;

export const Field = {
  /** Its cell in the tables, and what it puts there. */
  cell: 0,
  addendLow: 1,
  addendHigh: 2,
  /** The page of RAM that it leads to. */
  page: 3,
  /** The id of its group, or DEAD. */
  group: 4,
  flags: 5,
  /** The next entry that leads to the same page, and the next that came from the same leaf. */
  nextOfPage: 6,
  nextOfLeaf: 7,
} as const;
const FIELDS = Object.keys(Field).length;

export const DEAD = -1;
export const Flag = { stores: 1, needsSum: 2 } as const;

const CAPACITY = { first: 1 << 14, most: 1 << 21 };

/** Entries are never freed one by one. When they run out and most are dead, the TLB starts afresh. */
export class Entries {
  fields = new Int32Array(CAPACITY.first * FIELDS);
  live = 0;
  /** The first entry that leads to each page of RAM, and that came from each doubleword of page table. */
  readonly ofPage: Int32Array;
  readonly ofLeaf = new Map<number, Entry>();
  private end = FIELDS;

  constructor(pageCount: number) {
    this.ofPage = new Int32Array(pageCount);
  }

  /** False if there is no room for another, short of `clear`. */
  makeRoom(): boolean {
    const { fields } = this;
    if (this.end < fields.length) return true;
    if (2 * this.live * FIELDS < fields.length || fields.length === CAPACITY.most * FIELDS) return false;
    this.fields = new Int32Array(2 * fields.length);
    this.fields.set(fields);
    return true;
  }

  add(page: number, leaf: number | undefined): Entry {
    const { fields, end: entry } = this;
    this.end += FIELDS;
    this.live++;
    fields[entry + Field.page] = page;
    fields[entry + Field.nextOfPage] = this.ofPage[page];
    this.ofPage[page] = entry;
    if (leaf !== undefined) {
      fields[entry + Field.nextOfLeaf] = this.ofLeaf.get(leaf) ?? NONE;
      this.ofLeaf.set(leaf, entry);
    }
    return entry;
  }

  forEach(visit: (entry: Entry) => void): void {
    for (let entry = FIELDS; entry < this.end; entry += FIELDS) visit(entry);
  }

  /** Visits the live entries that lead to `page`, and unlinks the dead ones. */
  forEachOfPage(page: number, visit: (entry: Entry) => void): void {
    const { fields } = this;
    let previous = NONE;
    for (let entry = this.ofPage[page]; entry !== NONE; entry = fields[entry + Field.nextOfPage]) {
      if (fields[entry + Field.group] !== DEAD) visit(entry);
      if (fields[entry + Field.group] !== DEAD) previous = entry;
      else if (previous === NONE) this.ofPage[page] = fields[entry + Field.nextOfPage];
      else fields[previous + Field.nextOfPage] = fields[entry + Field.nextOfPage];
    }
  }

  clear(): void {
    this.forEach((entry) => (this.ofPage[this.fields[entry + Field.page]] = NONE));
    this.ofLeaf.clear();
    this.end = FIELDS;
    this.live = 0;
  }
}
