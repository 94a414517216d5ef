import type { Arena } from "../../memory/arena.js";
import { TABLE_COUNT, WIDEST_GROUP, WINDOW, windowAt, WINDOWED } from "../../memory/layout.js";
import { PAGE_SIZE } from "../../spec/bits.js";
import { MODES } from "../../spec/mode.js";
import type { TlbTables } from "./tlb-tables.js";

/**
 * A window is the longest run of pages in one TLB table that follow each other both in RAM and at virtual addresses.
 * Loops test an address against its bounds before they try the table, which takes the table's load out of the way from
 * one access to the next.
 */
class Window {
  /** Its pages of RAM. */
  first = 0;
  count = 0;

  /** `record` is where compiled code reads it. */
  constructor(private readonly record: BigInt64Array) {}

  open(first: number, count: number, addend: bigint): void {
    [this.first, this.count] = [first, count];
    this.record[WINDOW.start] = BigInt(first * PAGE_SIZE) - addend;
    // Any group of accesses that starts inside ends inside.
    this.record[WINDOW.length] = BigInt(count * PAGE_SIZE - WIDEST_GROUP);
    this.record[WINDOW.addend] = addend;
  }

  close(): void {
    this.count = 0;
    this.record[WINDOW.length] = 0n;
  }
}

export class Windows {
  private readonly byTable: (Window | undefined)[];

  constructor(
    private readonly arena: Arena,
    private readonly tables: TlbTables,
  ) {
    this.byTable = MODES.flatMap((mode) =>
      Array.from({ length: TABLE_COUNT }, (_, index) => {
        const table = WINDOWED.find((windowed) => windowed === index);
        return table === undefined
          ? undefined
          : new Window(new BigInt64Array(arena.buffer, windowAt(mode, table), WINDOW.size));
      }),
    );
  }

  /** The entry in `cell`, which leads to `page`, is leaving. */
  lose(cell: number, page: number): void {
    const window = this.byTable[this.tables.tableOf(cell)];
    if (window && page >= window.first && page < window.first + window.count) window.close();
  }

  /** Moves a window to the run that starts with this entry, if one does and it is no shorter. So the latest wins a tie. */
  consider(cell: number, page: number, addendLow: number, addendHigh: number): void {
    const { tables } = this;
    const window = this.byTable[tables.tableOf(cell)];
    if (!window) return;
    const index = cell & (tables.size - 1);
    const has = (step: number): boolean =>
      tables.holds(cell - index + ((index + step) & (tables.size - 1)), addendLow, addendHigh);
    if (page > 0 && has(-1)) return;
    const most = this.arena.layout.ramSize / PAGE_SIZE - page;
    let count = 0;
    while (count < most && has(count)) count++;
    if (count > 0 && count >= window.count)
      window.open(page, count, (BigInt(addendHigh) << 32n) + BigInt(addendLow >>> 0));
  }
}
