/**
 * The TLB caches translations for generated code. A page enters one of its tables only after an access of that kind has
 * passed every check, so a hit needs none.
 *
 * Unlike a real TLB it is never stale, so a guest cannot tell that it is there. The page-table entries that it rests on
 * are marked in RAM. A store to a leaf drops the entries that came from that leaf, and a store to a pointer drops the
 * groups that came through it.
 *
 * A group is all the entries under one value of one entry of a root table. When `satp` changes, or another hart takes
 * its turn, the groups that the new root shares with the old one stay in the tables, as a kernel's do. The rest are
 * taken out but remembered, and a group comes back whole at the first miss that leads to it. So there is one TLB for
 * all harts, and a switch costs only what differs.
 */
import { AT, MARK_SHIFT, SUM_LIST, Table, TABLE_COUNT } from "../../memory/layout.js";
import { Mark } from "../../memory/marks.js";
import { PAGE_BITS, PAGE_SIZE } from "../../spec/bits.js";
import { ENVCFG } from "../../spec/fields.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import type { Hart } from "../hart.js";
import type { System } from "../system.js";
import { Permission } from "./access.js";
import { Regime } from "./regime.js";
import { SumList } from "./sum-list.js";
import { DEAD, Entries, type Entry, Field, Flag, NONE } from "./tlb-entries.js";
import { addendHigh, addendLow, TlbTables } from "./tlb-tables.js";
import { Windows } from "./window.js";

const MOST_GROUPS = 1024;
const MOST_REGIMES = 32;
/** A group starts afresh after it has left this often, so that pages which are no longer used stop costing. */
const MOST_SWITCHES = 128;
/** How many of the entries that lead to a page are tried, to find one that only lost its cell to another. */
const MOST_TWINS_TRIED = 8;
/** The steps for each entry between two searches for windows. */
const STEPS_PER_ENTRY = 2048;

/** A group's place is the index of its root entry, or one of these. */
const Place = { machine: 1024, bare: 1025, guest: 1026 } as const;

interface Group {
  readonly id: number;
  readonly place: number;
  /** See `keyAt`. */
  readonly key: string;
  readonly entries: Entry[];
  /** The pages of page table through whose pointers it came. */
  readonly tables: Set<number>;
  switches: number;
}

/** How the hart whose turn it is translates. `levels` is 0 while `satp` is Bare. */
interface View {
  readonly regime: Regime;
  readonly levels: number;
  readonly rootFrame: number;
  readonly guest: string;
}

/** Equal where guests translate alike. A guest physical address can be so wide that any pointer mask reaches into it. */
function guestOf({ csr }: Hart): string {
  return csr.vsatp || csr.hgatp
    ? [csr.vsatp, csr.hgatp, csr.henvcfg & ENVCFG.PMM, csr.senvcfg & ENVCFG.PMM].join()
    : "";
}

export class Tlb {
  private readonly tables: TlbTables;
  private readonly entries: Entries;
  private readonly windows: Windows;
  private readonly sumLists: readonly [host: SumList, guest: SumList];

  private readonly groups = new Map<string, Group>();
  private readonly byId: (Group | undefined)[] = [];
  private readonly freeIds: number[] = [];
  private readonly throughTable = new Map<number, Set<Group>>();
  /** The groups that stand in the tables, by place. */
  private readonly installed = new Map<number, Group>();
  private readonly regimes = new Map<string, Regime>();

  private hart!: Hart;
  /** Undefined after a change, until the tables have been brought into line with it. */
  private settled: View | undefined;
  private nextWindowSearch = 0;
  private filledSinceSearch = false;

  constructor(private readonly system: System) {
    const { arena, ram } = system;
    this.tables = new TlbTables(arena);
    this.entries = new Entries(ram.pageCount);
    this.windows = new Windows(arena, this.tables);
    this.sumLists = [
      new SumList(arena, AT.sumLists, this.tables),
      new SumList(arena, AT.sumLists + SUM_LIST.size, this.tables),
    ];
    ram.marks.onMarkedChange = (page) => this.entries.forEachOfPage(page, this.killIfStore);
    ram.onClean = () => this.entries.forEach(this.killIfStore);
    ram.onPageTableChange = (offset, marks) => this.notePageTableChange(offset, marks);
  }

  get view(): View {
    return this.settled ?? this.settle();
  }

  get hasSum(): boolean {
    return this.sumLists[0].shown;
  }

  /** Serves `hart` from now on. Call it again when anything has changed that its translations depend on, but SUM. */
  follow(hart: Hart): void {
    this.hart = hart;
    this.unsettle();
  }

  setSum(host: boolean, guest: boolean): void {
    this.sumLists[0].show(host);
    this.sumLists[1].show(guest);
  }

  /** Call it before generated code runs. */
  prepare(): void {
    if (!this.settled) this.settle();
    this.system.ram.marks.tidy();
    const { steps } = this.system.clock;
    const wait = STEPS_PER_ENTRY * this.entries.live;
    // History can turn the clock back.
    if (!this.filledSinceSearch || (steps < this.nextWindowSearch && this.nextWindowSearch - steps <= wait)) return;
    this.sumLists[0].without(() => this.sumLists[1].without(() => this.findWindows()));
    this.filledSinceSearch = false;
    this.nextWindowSearch = steps + wait;
  }

  /** The offset in RAM of an address, given as its halves, if the table has it. */
  lookup(mode: Mode, table: Table, low: number, high: number): number | undefined {
    if (!this.settled) this.settle();
    return this.tables.translate(this.tables.cellOf(mode, table, low, high), low, high);
  }

  /** Enters the page of an address, which is `page` of RAM. The walk has read the entries at the first `depth` of `path`. */
  fill(
    mode: Mode,
    table: Table,
    low: number,
    high: number,
    page: number,
    needsSum: boolean,
    path: readonly number[],
    depth: number,
  ): void {
    const { entries, tables } = this;
    const { ram } = this.system;
    if (!entries.makeRoom() || this.groups.size >= MOST_GROUPS) this.clear();
    const virtual = isVirtual(mode);
    const group = this.groupAt(
      mode === Mode.M ? Place.machine : virtual ? Place.guest : depth === 0 ? Place.bare : this.indexAt(path[0]),
    );
    // A guest's entry rests on several leaves, so all that it has read count as pointers.
    for (let i = virtual ? 0 : 1; i < (virtual ? depth : depth - 1); i++) this.restOnPointer(group, path[i]);
    const leaf = virtual || depth < 2 ? undefined : path[depth - 1];
    if (leaf !== undefined) ram.marks.set(Mark.Leaf, leaf, 1);

    const stores = table >= Table.store;
    if (stores) ram.touch(page);
    const cell = tables.cellOf(mode, stores && ram.marks.isMarked(page) ? ((table + 1) as Table) : table, low, high);
    const [lowHalf, highHalf] = [addendLow(page, low), addendHigh(page, low, high)];
    if (!this.remembers(group, cell, page, lowHalf, highHalf)) {
      const entry = entries.add(page, leaf === undefined ? undefined : leaf >>> MARK_SHIFT);
      const { fields } = entries;
      fields[entry + Field.cell] = cell;
      fields[entry + Field.addendLow] = lowHalf;
      fields[entry + Field.addendHigh] = highHalf;
      fields[entry + Field.group] = group.id;
      fields[entry + Field.flags] = (stores ? Flag.stores : 0) | (needsSum ? Flag.needsSum : 0);
      group.entries.push(entry);
    }
    if (needsSum) this.sumLists[Number(virtual)].add(cell, lowHalf, highHalf);
    else tables.set(cell, lowHalf, highHalf);
    this.filledSinceSearch = true;
  }

  /** Forgets every translation. */
  clear(): void {
    for (const group of this.groups.values()) this.discard(group);
    this.entries.clear();
    for (const mark of [Mark.Leaf, Mark.Pointer]) this.system.ram.marks.clear(mark);
  }

  /** Compiled code that is under way rests on the translations of its own pages, so this ends the slice. */
  private unsettle(): void {
    this.settled = undefined;
    this.system.clock.endSlice();
  }

  private settle(): View {
    const { hart } = this;
    const scheme = hart.mmu.scheme("S");
    const view = (this.settled = {
      regime: this.regimeOf(hart),
      levels: scheme?.levels.length ?? 0,
      rootFrame: scheme ? Number(scheme.root) / PAGE_SIZE : 0,
      guest: guestOf(hart),
    });
    this.system.ram.marks.clear(Mark.Root);
    for (const group of this.installed.values()) if (this.keyAt(group.place) !== group.key) this.uninstall(group);
    for (const place of this.installed.keys()) this.restOnRoot(place);
    return view;
  }

  private regimeOf(hart: Hart): Regime {
    const signature = hart.mmu.regimeSignature;
    let regime = this.regimes.get(signature);
    if (regime) return regime;
    if (this.regimes.size === MOST_REGIMES) {
      this.clear();
      this.regimes.clear();
    }
    this.regimes.set(signature, (regime = new Regime(this.regimes.size, hart)));
    return regime;
  }

  private indexAt(offset: number): number {
    return (offset % PAGE_SIZE) / (this.system.xlen / 8);
  }

  /** Where the root table's entry for `place` is in RAM, if there is one. */
  private rootEntry(place: number): number | undefined {
    const { levels, rootFrame } = this.view;
    const page = levels > 0 && place < Place.machine ? this.system.ram.pageOfFrame(rootFrame) : undefined;
    return page === undefined ? undefined : page * PAGE_SIZE + place * (this.system.xlen / 8);
  }

  /** Groups with the same key translate alike. */
  private keyAt(place: number): string {
    const { regime, levels, rootFrame, guest } = this.view;
    if (place === Place.machine) return `${regime.id} machine`;
    if (place === Place.guest) return `${regime.id} guest ${guest}`;
    if (place === Place.bare) return levels === 0 ? `${regime.id} bare` : "";
    const offset = this.rootEntry(place);
    if (offset === undefined) return "";
    // Where PMP might refuse to read this root, no other root can stand in for it.
    const isReadable = regime.permissions(this.hart, offset >>> PAGE_BITS, rootFrame) & Permission.R;
    const pte = this.system.ram.load(offset, this.system.xlen / 8);
    return `${regime.id} ${levels} ${place} ${pte.toString(16)} ${isReadable ? "" : rootFrame}`;
  }

  private restOnRoot(place: number): void {
    const offset = this.rootEntry(place);
    if (offset !== undefined) this.system.ram.marks.set(Mark.Root, offset, 1);
  }

  private restOnPointer(group: Group, offset: number): void {
    this.system.ram.marks.set(Mark.Pointer, offset, 1);
    const page = offset >>> PAGE_BITS;
    if (group.tables.has(page)) return;
    group.tables.add(page);
    this.throughTable.set(page, (this.throughTable.get(page) ?? new Set()).add(group));
  }

  private groupAt(place: number): Group {
    if (!this.settled) this.settle();
    let group = this.installed.get(place);
    if (group) return group;
    const key = this.keyAt(place);
    group = this.groups.get(key);
    if (!group) {
      group = { id: this.freeIds.pop() ?? this.byId.length, place, key, entries: [], tables: new Set(), switches: 0 };
      this.groups.set(key, (this.byId[group.id] = group));
    }
    this.restOnRoot(place);
    this.installed.set(place, group);
    const { fields } = this.entries;
    for (const entry of group.entries) {
      if (fields[entry + Field.group] === DEAD || fields[entry + Field.flags] & Flag.needsSum) continue;
      this.tables.set(fields[entry + Field.cell], fields[entry + Field.addendLow], fields[entry + Field.addendHigh]);
    }
    return group;
  }

  private uninstall(group: Group): void {
    if (++group.switches > MOST_SWITCHES) return this.discard(group);
    this.dropDead(group);
    for (const entry of group.entries) this.takeOut(entry);
    this.installed.delete(group.place);
  }

  private dropDead({ entries }: Group): void {
    const { fields } = this.entries;
    let kept = 0;
    for (const entry of entries) if (fields[entry + Field.group] !== DEAD) entries[kept++] = entry;
    entries.length = kept;
  }

  private discard(group: Group): void {
    for (const entry of group.entries) this.kill(entry);
    if (this.installed.get(group.place) === group) this.installed.delete(group.place);
    for (const page of group.tables) {
      const groups = this.throughTable.get(page);
      if (groups?.delete(group) && groups.size > 0) continue;
      this.throughTable.delete(page);
      this.system.ram.marks.clearPage(Mark.Pointer, page);
    }
    this.groups.delete(group.key);
    this.byId[group.id] = undefined;
    this.freeIds.push(group.id);
  }

  private remembers(group: Group, cell: number, page: number, lowHalf: number, highHalf: number): boolean {
    const { fields, ofPage } = this.entries;
    let entry = ofPage[page];
    for (let tried = 0; entry !== NONE && tried < MOST_TWINS_TRIED; tried++, entry = fields[entry + Field.nextOfPage]) {
      if (fields[entry + Field.group] !== group.id || fields[entry + Field.cell] !== cell) continue;
      if (fields[entry + Field.addendLow] === lowHalf && fields[entry + Field.addendHigh] === highHalf) return true;
    }
    return false;
  }

  private takeOut(entry: Entry): void {
    const { fields } = this.entries;
    const cell = fields[entry + Field.cell];
    if (fields[entry + Field.flags] & Flag.needsSum) for (const list of this.sumLists) list.clear();
    else this.tables.empty(cell);
    this.windows.lose(cell, fields[entry + Field.page]);
  }

  private kill(entry: Entry): void {
    const { fields } = this.entries;
    const id = fields[entry + Field.group];
    if (id === DEAD) return;
    const group = this.byId[id] as Group;
    if (this.installed.get(group.place) === group) {
      this.takeOut(entry);
      const isFetch = this.tables.tableOf(fields[entry + Field.cell]) % TABLE_COUNT === Table.fetch;
      if (isFetch) this.system.clock.endSlice();
    }
    fields[entry + Field.group] = DEAD;
    this.entries.live--;
  }

  /** Stores through an entry go unseen, so it must go when its page becomes clean, or gains or loses its marks. */
  private readonly killIfStore = (entry: Entry): void => {
    if (this.entries.fields[entry + Field.flags] & Flag.stores) this.kill(entry);
  };

  private notePageTableChange(offset: number, marks: number): void {
    if (marks & Mark.Root) this.unsettle();
    if (marks & Mark.Pointer)
      for (const group of this.throughTable.get(offset >>> PAGE_BITS) ?? []) this.discard(group);
    if (!(marks & Mark.Leaf)) return;
    const { fields, ofLeaf } = this.entries;
    const leaf = offset >>> MARK_SHIFT;
    for (let entry = ofLeaf.get(leaf) ?? NONE; entry !== NONE; entry = fields[entry + Field.nextOfLeaf])
      this.kill(entry);
    ofLeaf.delete(leaf);
    this.system.ram.marks.unsetLeaf(offset);
  }

  private findWindows(): void {
    const { fields } = this.entries;
    for (const group of this.installed.values()) {
      this.dropDead(group);
      for (const entry of group.entries) {
        const [cell, page] = [fields[entry + Field.cell], fields[entry + Field.page]];
        this.windows.consider(cell, page, fields[entry + Field.addendLow], fields[entry + Field.addendHigh]);
      }
    }
  }
}
