import type { Xlen } from "../spec/bits.js";
import type { Fields } from "../spec/encoding.js";
import type { Isa } from "../spec/isa.js";
import { dialectOf } from "./cfi/dialects.js";
import type { Dialect } from "./cfi/dialect.js";
import { Clock } from "../memory/clock.js";
import { type CsrEntry, csrTable } from "./csrs/table.js";
import type { Guard } from "./guard/guard.js";
import type { Hart } from "./hart.js";
import { Arena } from "../memory/arena.js";
import { Bus } from "../memory/bus.js";
import { Ram, type RamRange } from "../memory/ram.js";
import { Tlb } from "./mmu/tlb.js";
import { Watcher } from "./mmu/watcher.js";
import type { Observer } from "./stop.js";
import type { Trap } from "./trap.js";

/** What the harts of a machine share. */
export abstract class System {
  readonly xlen: Xlen;
  readonly dialect: Dialect;
  readonly arena: Arena;
  readonly clock: Clock;
  readonly ram: Ram;
  readonly bus: Bus;
  readonly watcher = new Watcher(this);
  /** By number and by name. */
  readonly csrs = new Map<number | string, CsrEntry>();
  readonly tlb: Tlb;

  guard: Guard | undefined;
  /** Some hart has been in a mode with shadow stacks on. */
  shadowStackHasBeenOn = false;
  /** The observer of the current run. */
  observer: Observer = {};
  /** For a debugger: up to `length` bytes of a page that is not mapped, but would be if the hart touched it. */
  peekUnmapped: (hart: Hart, address: bigint, length: number) => Uint8Array = () => new Uint8Array();
  /** Called for an `ebreak` that is not compressed. True makes it a no-op. */
  onEbreak: (hart: Hart) => boolean = () => false;

  constructor(
    readonly isa: Isa,
    ranges: readonly RamRange[],
  ) {
    this.xlen = isa.xlen;
    this.dialect = dialectOf(isa);
    this.arena = new Arena(ranges.reduce((sum, { size }) => sum + size, 0));
    this.clock = new Clock(this.arena);
    this.ram = new Ram(ranges, this.arena);
    this.bus = new Bus(this.ram);
    for (const csr of csrTable(isa.xlen, this.dialect, isa)) this.csrs.set(csr.number, csr).set(csr.name, csr);
    this.tlb = new Tlb(this);
  }

  abstract decode(raw: number): (Fields & { readonly instruction: { readonly name: string } }) | undefined;

  /** Lets another hart run, if there is one. */
  abstract yieldTurn(): void;

  /** Has the current hart take a trap as the step that is under way, or ends the slice before that step. */
  abstract takeInSlice(trap: Trap): void;
}
