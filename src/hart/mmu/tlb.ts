import { PAGE_BITS } from "../bits.js";
import { Mode, MODES } from "../hart/mode.js";
import type { System } from "../system.js";
import { Table, TLB_ENTRY_SIZE, WINDOW, windowAt, WINDOWED } from "./layout.js";
import { Window } from "./window.js";

const PAGE_SHIFT = BigInt(PAGE_BITS);
/** Past this, pages that share a table entry have piled up in a group, and it starts again. */
const MOST_ENTRIES = 1 << 20;

interface Entry {
  /** Its index in the arena's addends. */
  readonly slot: number;
  readonly addend: bigint;
  /** What the slot holds while the entry is out. */
  readonly empty: bigint;
  readonly table: Table;
  /** In RAM. */
  readonly offset: number;
}

/** Entries that are valid at the same times. */
interface Group {
  readonly mode: Mode;
  /** Its entries are for user pages, which a supervisor reaches only while SUM is set. */
  readonly needsSum: boolean;
  entries: Entry[];
  /** By table. They come and go with the entries. */
  readonly windows: ReadonlyMap<Table, Window>;
  /** Its entries stand in the tables. */
  installed: boolean;
}

/**
 * One hart's cached translations. The tables that WebAssembly reads are the running hart's.
 *
 * An entry has no tag. It is what must be added to a virtual address to get its offset in RAM, and it is valid
 * exactly when that sum is below the layout's span. A table covers twice the span, so any other address with the
 * same index gives a sum that is off by a multiple of that. An empty entry sets the span's own bit in every sum:
 * it is the span itself in the lower half of a table, and zero in the upper.
 */
export class Tlb {
  private readonly groups: Group[];
  private readonly indexMask: bigint;
  private readonly span: bigint;
  private current = false;
  private sum = { host: false, guest: false };

  constructor(private readonly system: System) {
    this.indexMask = BigInt(system.arena.layout.tableEntries - 1);
    this.span = BigInt(system.arena.layout.span);
    this.groups = MODES.flatMap((mode) =>
      [false, true].map((needsSum) => {
        const windows = (needsSum ? [] : WINDOWED).map((table): [Table, Window] => [
          table,
          new Window(new BigInt64Array(system.arena.buffer, windowAt(mode, table), WINDOW.size)),
        ]);
        return { mode, needsSum, entries: [], windows: new Map(windows), installed: false };
      }),
    );
    system.tlbs.push(this);
  }

  /** The offset in RAM of `address`, if the running hart's table has it. */
  lookup(mode: Mode, table: Table, address: bigint): number | undefined {
    const offset = BigInt.asUintN(64, address + this.system.arena.addends[this.slotOf(mode, table, address)]);
    return this.current && offset < this.span ? Number(offset) : undefined;
  }

  /** Enters the page of `address`, which lies at `offset` in RAM. */
  fill(mode: Mode, table: Table, address: bigint, offset: number, needsSum: boolean): void {
    const { addends } = this.system.arena;
    const slot = this.slotOf(mode, table, address);
    const addend = BigInt.asIntN(64, BigInt(offset) - address);
    const group = this.groups[2 * MODES.indexOf(mode) + Number(needsSum)];
    if (addends[slot] === addend || !group.installed) return;
    if (group.entries.length >= MOST_ENTRIES) this.drop(group);
    group.entries.push({ slot, addend, empty: address & this.span ? 0n : this.span, table, offset });
    addends[slot] = addend;
    group.windows.get(table)?.add(offset, addend);
  }

  /** Compiled code that is under way rests on the translations of its own pages, so this ends the slice. */
  flush(modes: readonly Mode[] = MODES): void {
    for (const group of this.groups) if (modes.includes(group.mode)) this.drop(group);
    if (this.current) this.system.clock.endSlice();
  }

  /** Drops the entries that let stores reach one page of RAM, or any. */
  dropStores(page?: number): void {
    const lets = ({ table, offset }: Entry): boolean =>
      table >= Table.store && (page === undefined || offset >>> PAGE_BITS === page);
    for (const group of this.groups) {
      const dropped = group.entries.filter(lets);
      if (dropped.length === 0) continue;
      if (group.installed) this.takeOut(dropped);
      group.entries = group.entries.filter((entry) => !lets(entry));
      const window = group.windows.get(Table.store);
      if (group.installed) window?.hide();
      window?.clear();
    }
  }

  setSum(host: boolean, guest: boolean): void {
    if (host === this.sum.host && guest === this.sum.guest) return;
    this.sum = { host, guest };
    this.arrange();
  }

  install(): void {
    this.current = true;
    this.arrange();
  }

  uninstall(): void {
    this.current = false;
    this.arrange();
  }

  private arrange(): void {
    const { addends } = this.system.arena;
    for (const group of this.groups) {
      const valid = this.current && (!group.needsSum || (group.mode === Mode.VS ? this.sum.guest : this.sum.host));
      if (valid === group.installed) continue;
      group.installed = valid;
      if (group.entries.length === 0) continue;
      if (valid) for (const { slot, addend } of group.entries) addends[slot] = addend;
      else this.takeOut(group.entries);
      for (const window of group.windows.values()) window[valid ? "show" : "hide"]();
    }
  }

  private drop(group: Group): void {
    if (group.entries.length === 0) return;
    if (group.installed) this.takeOut(group.entries);
    group.entries = [];
    for (const window of group.windows.values()) {
      if (group.installed) window.hide();
      window.clear();
    }
  }

  private takeOut(entries: readonly Entry[]): void {
    const { addends } = this.system.arena;
    for (const { slot, empty } of entries) addends[slot] = empty;
  }

  private slotOf(mode: Mode, table: Table, address: bigint): number {
    const { arena } = this.system;
    const start = arena.tablesOf(mode) + table * arena.layout.tableSize;
    return start / TLB_ENTRY_SIZE + Number((address >> PAGE_SHIFT) & this.indexMask);
  }
}
