import type { Xlen } from "./bits.js";
import type { Dialect } from "./cfi/dialect.js";
import { Clock } from "./clock.js";
import { type CsrEntry, csrTable } from "./hart/csr-table.js";
import type { Hart } from "./hart/hart.js";
import { Mode, MODES } from "./hart/mode.js";
import { Arena } from "./memory/arena.js";
import { Bus } from "./memory/bus.js";
import { Mark } from "./memory/marks.js";
import { Ram, type RamRange } from "./memory/ram.js";
import type { Tlb } from "./memory/tlb.js";
import { Watcher } from "./memory/watcher.js";
import type { Observer } from "./stop.js";

const TRANSLATED_MODES = MODES.filter((mode) => mode !== Mode.M);

/** What the harts of a machine share. It keeps their TLBs true to RAM, so that no guest can tell that they exist. */
export abstract class System {
  readonly arena: Arena;
  readonly clock: Clock;
  readonly ram: Ram;
  readonly bus: Bus;
  readonly watcher = new Watcher(this);
  /** By number and by name. */
  readonly csrs = new Map<number | string, CsrEntry>();
  readonly tlbs: Tlb[] = [];

  /** The observer of the current run. */
  observer: Observer = {};
  /** Called for an `ebreak` that is not compressed. True makes it a no-op. */
  onEbreak: (hart: Hart) => boolean = () => false;

  /** The pages that some TLB may let stores reach. */
  private readonly open = new Set<number>();

  constructor(
    readonly xlen: Xlen,
    readonly dialect: Dialect,
    ranges: readonly RamRange[],
  ) {
    this.arena = new Arena(ranges.reduce((sum, { size }) => sum + size, 0));
    this.clock = new Clock(this.arena);
    this.ram = new Ram(ranges, this.arena);
    this.bus = new Bus(this.ram);
    for (const csr of csrTable(xlen, dialect)) this.csrs.set(csr.number, csr).set(csr.name, csr);

    this.ram.marks.onGuardChange = (page) => {
      if (this.open.delete(page)) for (const tlb of this.tlbs) tlb.dropStores(page);
    };
    this.ram.onClean = () => {
      this.open.clear();
      for (const tlb of this.tlbs) tlb.dropStores();
    };
    this.ram.onPageTableChange = () => {
      for (const tlb of this.tlbs) tlb.flush(TRANSLATED_MODES);
      this.ram.marks.clear(Mark.PageTable);
    };
  }

  /** Lets another hart run, if there is one. */
  abstract yieldTurn(): void;

  /** Call it before a page enters a store table, from which stores go unseen. */
  openForStores(page: number): void {
    this.ram.touch(page);
    this.open.add(page);
  }
}
