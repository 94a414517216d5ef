import { PAGE_BITS, PAGE_SIZE } from "../bits.js";
import { WINDOW, WIDEST_GROUP } from "./layout.js";

/** Pages of RAM that follow each other at virtual addresses too. */
interface Run {
  readonly first: number;
  readonly last: number;
  readonly addend: bigint;
}

const span = ({ first, last }: Run): number => last - first + 1;

/**
 * The longest run of pages in one TLB table. Loops test an address against its bounds before they try the table, which
 * takes the table's load out of the way from one access to the next.
 */
export class Window {
  private readonly byFirst = new Map<number, Run>();
  private readonly byLast = new Map<number, Run>();
  private longest: Run | undefined;

  /** `record` is where compiled code reads it. */
  constructor(private readonly record: BigInt64Array) {}

  add(offset: number, addend: bigint): void {
    const page = offset >>> PAGE_BITS;
    const joins = (run: Run | undefined): Run | undefined => (run?.addend === addend ? run : undefined);
    const [before, after] = [joins(this.byLast.get(page - 1)), joins(this.byFirst.get(page + 1))];
    const run = { first: before?.first ?? page, last: after?.last ?? page, addend };
    if (before) this.byLast.delete(before.last);
    if (after) this.byFirst.delete(after.first);
    this.byFirst.set(run.first, run);
    this.byLast.set(run.last, run);
    if (this.longest && span(this.longest) > span(run)) return;
    this.longest = run;
    this.show();
  }

  clear(): void {
    this.byFirst.clear();
    this.byLast.clear();
    this.longest = undefined;
  }

  show(): void {
    const { record, longest } = this;
    if (!longest) return;
    record[WINDOW.start] = BigInt(longest.first * PAGE_SIZE) - longest.addend;
    // Any group of accesses that starts inside ends inside.
    record[WINDOW.length] = BigInt(span(longest) * PAGE_SIZE - WIDEST_GROUP);
    record[WINDOW.addend] = longest.addend;
  }

  hide(): void {
    this.record[WINDOW.length] = 0n;
  }
}
