import type { Arena } from "../../memory/arena.js";
import { SUM_LIST } from "../../memory/layout.js";
import type { TlbTables } from "./tlb-tables.js";

const { count: COUNT, shown: SHOWN, first: FIRST, record: RECORD } = SUM_LIST;

/**
 * The entries by which a supervisor reaches user pages. They stand in the tables only while SUM is set. A kernel sets
 * and clears it around each copy, so the list is in the arena, where compiled code can do as `show` does.
 */
export class SumList {
  private readonly data: DataView;

  constructor(
    arena: Arena,
    at: number,
    private readonly tables: TlbTables,
    private readonly memory = new DataView(arena.buffer),
  ) {
    this.data = new DataView(arena.buffer, at, SUM_LIST.size);
  }

  get shown(): boolean {
    return this.data.getUint8(SHOWN) !== 0;
  }

  /** It must be shown. */
  add(cell: number, addendLow: number, addendHigh: number): void {
    const { data, tables } = this;
    if (FIRST + (this.count + 1) * RECORD.size > SUM_LIST.size) this.clear();
    const record = FIRST + this.count++ * RECORD.size;
    const empty = tables.emptyValue(cell);
    data.setUint32(record + RECORD.address, tables.addressOf(cell), true);
    data.setInt32(record + RECORD.addend, addendLow, true);
    data.setInt32(record + RECORD.addend + 4, addendHigh, true);
    data.setUint32(record + RECORD.empty, empty, true);
    data.setUint32(record + RECORD.empty + 4, empty / 0x1_0000_0000, true);
    tables.set(cell, addendLow, addendHigh);
  }

  show(shown: boolean): void {
    if (shown === this.shown) return;
    this.data.setUint8(SHOWN, Number(shown));
    this.write(shown ? RECORD.addend : RECORD.empty);
    if (!shown && this.count > SUM_LIST.mostKept) this.count = 0;
  }

  clear(): void {
    if (this.shown) this.write(RECORD.empty);
    this.count = 0;
  }

  /** Does `look` with the entries out of the tables. */
  without(look: () => void): void {
    if (this.shown) this.write(RECORD.empty);
    look();
    if (this.shown) this.write(RECORD.addend);
  }

  private get count(): number {
    return this.data.getUint32(COUNT, true);
  }

  private set count(count: number) {
    this.data.setUint32(COUNT, count, true);
  }

  private write(field: number): void {
    const { data, memory } = this;
    for (let record = FIRST + (this.count - 1) * RECORD.size; record >= FIRST; record -= RECORD.size) {
      const address = data.getUint32(record + RECORD.address, true);
      memory.setInt32(address, data.getInt32(record + field, true), true);
      memory.setInt32(address + 4, data.getInt32(record + field + 4, true), true);
    }
  }
}
