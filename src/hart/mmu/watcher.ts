import { PAGE_BITS, PAGE_SIZE, pageOf, pageOffset } from "../../spec/bits.js";
import type { Hart } from "../hart.js";
import { Halt, type Watchpoint } from "../stop.js";
import type { System } from "../system.js";
import { Table } from "../../memory/layout.js";
import { Mark } from "../../memory/marks.js";
import type { Translation } from "./translation.js";

const LOW_PAGE_BITS = 2 ** (32 - PAGE_BITS) - 1;

const same = (a: Watchpoint, b: Watchpoint): boolean =>
  a.kind === b.kind && a.address === b.address && a.length === b.length && a.physical === b.physical;

/** The part of a watchpoint that lies within `size` bytes, counted from their start. */
function overlap(
  watchpoint: Watchpoint,
  virtual: bigint,
  physical: bigint,
  size: number,
): [number, number] | undefined {
  const start = Number(watchpoint.address - (watchpoint.physical ? physical : virtual));
  const [from, to] = [Math.max(start, 0), Math.min(start + watchpoint.length, size)];
  return from < to ? [from, to] : undefined;
}

/** Watchpoints cost only on their own pages, which they keep out of the TLB's fast tables. */
export class Watcher {
  /** The guest has written to a page that was watched at the time. */
  hasMarked = false;
  private watchpoints: readonly Watchpoint[] = [];
  /** The low bits of the page numbers that each may touch. */
  private pages: readonly { physical?: boolean; first: number; more: number }[] = [];

  constructor(private readonly system: System) {}

  update(wanted: ReadonlySet<Watchpoint>): void {
    if (wanted.size === 0 && this.watchpoints.length === 0) return;
    const before = this.watchpoints;
    this.watchpoints = [...wanted];
    if (before.length === wanted.size && this.watchpoints.every((watchpoint, i) => same(watchpoint, before[i]))) return;
    this.pages = this.watchpoints.map(({ address, length, physical }) => ({
      physical,
      first: Number(BigInt.asUintN(32, address)) >>> PAGE_BITS,
      more: Math.ceil(length / PAGE_SIZE),
    }));
    this.system.tlb.clear();
    this.system.ram.marks.clear(Mark.Watched);
  }

  /** A quick test, by the low bits of a virtual and a physical page number. False is certain. */
  mayCover(virtual: number, frame: number): boolean {
    for (const { physical, first, more } of this.pages) {
      if ((((physical ? frame : virtual) - first) & LOW_PAGE_BITS) <= more) return true;
    }
    return false;
  }

  /** Shows the observer an access that is about to happen, and throws a Halt if it wants one. */
  check(hart: Hart, parts: readonly Pick<Translation, "address" | "physical" | "size" | "rules">[]): void {
    const [{ address, physical, rules }] = parts;
    for (const watchpoint of this.watchpoints) {
      const concerned = (rules.writes && watchpoint.kind !== "read") || (rules.reads && watchpoint.kind !== "write");
      if (!concerned || !parts.some((part) => overlap(watchpoint, part.address, part.physical, part.size))) continue;
      const size = parts.reduce((sum, part) => sum + part.size, 0);
      const hit = { watchpoint, address, physical, size, write: rules.writes === true };
      if (this.system.observer.watchpoint?.(hart, hit)) throw new Halt({ kind: "watchpoint", hart, hit });
    }
  }

  /** Marks what is watched in a page that is about to enter `table`, or says that it must not enter. */
  admit({ address, physical }: Translation, offset: number, table: Table): boolean {
    if (table === Table.fetch) return true;
    for (const watchpoint of this.watchpoints) {
      const part = overlap(watchpoint, pageOf(address), pageOf(physical), PAGE_SIZE);
      if (!part) continue;
      // An AMO reads through a store table, so those get the marks of every kind of watchpoint.
      if (table >= Table.store) {
        this.system.ram.marks.set(Mark.Watched, offset - pageOffset(address) + part[0], part[1] - part[0]);
        this.hasMarked = true;
      } else if (watchpoint.kind !== "write") return false;
    }
    return true;
  }
}
