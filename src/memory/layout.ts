import { PAGE_BITS } from "../spec/bits.js";
import { MOST_VLEN } from "../spec/isa.js";
import { type Mode, MODES } from "../spec/mode.js";
import { SLOT_COUNT, SLOT_SIZE } from "./slots.js";

/**
 * The TLB has a table for each kind of access, so a hit needs no check of permissions. A page that holds marks
 * (see marks.ts) enters the marked table that follows a store table, in place of that one.
 */
export const Table = {
  fetch: 0,
  load: 1,
  shadowLoad: 2,
  store: 3,
  markedStore: 4,
  shadowStore: 5,
  markedShadowStore: 6,
} as const;
export type Table = (typeof Table)[keyof typeof Table];
export const TABLE_COUNT = Object.keys(Table).length;
export const TLB_ENTRY_SIZE = 8;

/** One lookup serves nearby accesses off one register. The wider they lie, the more often they cross a page. */
export const WIDEST_GROUP = 512;

/** Each mode has a window (see hart/mmu/window.ts) on these tables, as a record of doublewords. */
export const WINDOWED: readonly Table[] = [Table.load, Table.store];
export const WINDOW = { start: 0, length: 1, addend: 2, size: 3 } as const;

/** A list of TLB entries that need SUM: see hart/mmu/sum-list.ts. One that has grown long is dropped when SUM is cleared. */
export const SUM_LIST = {
  count: 0,
  shown: 4,
  first: 8,
  record: { address: 0, addend: 8, empty: 16, size: 24 },
  size: 1 << 16,
  mostKept: 32,
} as const;

/** RAM has one byte of marks for each eight bytes. */
export const MARK_SHIFT = 3;

/** The bytes in the largest group of vector registers. */
export const VECTOR_GROUP = MOST_VLEN;

const KIB = 1024;
const MIB = 1024 * KIB;

/** The areas whose size is the same in every machine. Pages that are never touched cost the host nothing. */
export const SIZES = {
  slots: SLOT_COUNT * SLOT_SIZE,
  /** Steps left in the slice, the current one included. */
  budget: 8,
  context: 8,
  /** Where the TLB tables of the current mode start, and those of its data mode. */
  fetchTables: 8,
  dataTables: 8,
  /** Holds the result of a load that TypeScript did. */
  loaded: 8,
  /** Nonzero once an instruction of the other CFI dialect has been reported, and once a disabled check has. */
  foreignSeen: 8,
  disabledSeen: 8,
  windows: MODES.length * WINDOWED.length * WINDOW.size * 8,
  /** Nonzero if an interrupt may be pending and enabled in `mie`, and if an observer wants to see writes of `ssp`. */
  interruptAwaited: 8,
  sspObserved: 8,
  /** For `mstatus.SUM` and for `vsstatus.SUM`. */
  sumLists: 2 * SUM_LIST.size,
  /** The vector registers; and for compiled code that works on them, a run of ones before a run of zeros, and room to work. */
  vectors: 4 * VECTOR_GROUP,
  vectorPrefix: 2 * VECTOR_GROUP,
  vectorScratch: 4 * VECTOR_GROUP,
  /** Visits to code that is not compiled, since the compiler last looked. */
  visitCount: 8,
  jumpCount: 8,
  jumps: 64 * KIB,
  breakpointFilter: 64 * KIB,
  /** For each compressed instruction that has run, the 32-bit one that it stands for. */
  expansions: 256 * KIB,
  /** For the guard: its calls, and the targets of indirect calls that it has passed. */
  guardCalls: 4 * MIB + 128 * KIB,
  guardTargets: 128 * KIB,
  regions: MIB,
  regionHeads: 16 * MIB,
  visits: 16 * MIB,
} as const;

let end = 0;
export const AT = Object.fromEntries(
  Object.entries(SIZES).map(([name, size]) => {
    const alignment = size >= KIB ? 64 : 8;
    const start = Math.ceil(end / alignment) * alignment;
    end = start + size;
    return [name, start];
  }),
) as Record<keyof typeof SIZES, number>;
const TABLES_START = Math.ceil(end / MIB) * MIB;

export function windowAt(mode: Mode, table: Table): number {
  return AT.windows + (MODES.indexOf(mode) * WINDOWED.length + WINDOWED.indexOf(table)) * WINDOW.size * 8;
}

/** Where the areas that grow with RAM lie in a machine's one WebAssembly memory. */
export class Layout {
  /** The least power of two that RAM fits in. */
  readonly span: number;
  /** A TLB table has an entry for each page of twice the span. */
  readonly tableEntries: number;
  readonly tableSize: number;
  readonly marks: number;
  readonly ram: number;
  readonly end: number;

  constructor(readonly ramSize: number) {
    this.span = 2 ** Math.ceil(Math.log2(Math.max(ramSize, MIB)));
    this.tableEntries = (2 * this.span) / 2 ** PAGE_BITS;
    this.tableSize = this.tableEntries * TLB_ENTRY_SIZE;
    this.marks = TABLES_START + MODES.length * TABLE_COUNT * this.tableSize;
    this.ram = this.marks + Math.ceil(ramSize / 2 ** MARK_SHIFT / MIB) * MIB;
    this.end = this.ram + ramSize;
  }

  table(mode: Mode, table: Table = Table.fetch): number {
    return TABLES_START + (MODES.indexOf(mode) * TABLE_COUNT + table) * this.tableSize;
  }
}
