import { fail } from "../../../src/host/errno.js";
import type { Backing } from "./backing.js";

export const PROT = { NONE: 0, READ: 1, WRITE: 2, EXEC: 4 } as const;

/** Sv39's lower half, and the lowest address that Linux lets a program map. */
export const USER_END = 2 ** 38;
export const USER_START = 0x10000;

/** Linux's `max_map_count`. */
const MOST_REGIONS = 65_530;

/** A range of whole pages that were mapped alike. */
export interface Region {
  start: number;
  end: number;
  prot: number;
  /** A file's path, or a label such as `[stack]`. */
  readonly name?: string;
  readonly backing?: Backing;
  /** Where `start` is in the backing. */
  offset: number;
  readonly shared?: boolean;
  /** It is a shared mapping of a file that is not open for writing. */
  readonly neverWritable?: boolean;
  readonly shadowStack?: boolean;
  /** What `madvise` has asked a `fork` to do with it. */
  onFork?: "omit" | "wipe";
}

/** The regions of an address space, in the order of their addresses. Each holds its backing. */
export class Regions {
  private readonly list: Region[] = [];

  get all(): readonly Region[] {
    return this.list;
  }

  at(address: number): Region | undefined {
    const region = this.list.at(this.indexAfter(address));
    return region && region.start <= address ? region : undefined;
  }

  overlapping(start: number, end: number): Region[] {
    const first = this.indexAfter(start);
    let last = first;
    while (last < this.list.length && this.list[last].start < end) last++;
    return this.list.slice(first, last);
  }

  /** Where the run of regions from `start` on that pass `test` ends, up to `end`. */
  reach(start: number, end: number, test: (region: Region) => boolean = () => true): number {
    let reached = start;
    for (let i = this.indexAfter(start); reached < end && i < this.list.length; i++) {
      if (this.list[i].start > reached || !test(this.list[i])) break;
      reached = this.list[i].end;
    }
    return Math.min(reached, end);
  }

  /** The highest place for `size` bytes that ends at or below `top`. */
  findGap(size: number, top: number): number {
    let end = top;
    for (let i = Math.min(this.indexAfter(top), this.list.length - 1); i >= 0; i--) {
      if (this.list[i].end <= end - size) break;
      end = Math.min(end, this.list[i].start);
    }
    return end - size >= USER_START ? end - size : fail("ENOMEM");
  }

  /** Cuts the regions at both ends of a range, and gives those within it. */
  isolate(start: number, end: number): Region[] {
    this.split(start);
    this.split(end);
    return this.overlapping(start, end);
  }

  /** Its range must be free. */
  add(region: Region): void {
    if (this.list.length >= MOST_REGIONS) fail("ENOMEM");
    region.backing?.hold();
    this.list.splice(this.indexAfter(region.start), 0, region);
  }

  remove(region: Region): void {
    this.list.splice(this.indexAfter(region.start), 1);
    region.backing?.release();
  }

  /** Joins the neighbours in and around a range that nothing tells apart. */
  merge(start: number, end: number): void {
    const [first, ...others] = this.overlapping(start - 1, end + 1);
    let low = first;
    for (const high of others) {
      if (continues(low, high)) {
        this.remove(high);
        low.end = high.end;
      } else low = high;
    }
  }

  private split(address: number): void {
    const low = this.at(address);
    if (!low || low.start === address) return;
    if (this.list.length >= MOST_REGIONS) fail("ENOMEM");
    const high = { ...low, start: address, offset: low.offset + address - low.start };
    low.end = address;
    this.add(high);
  }

  /** The index of the first region that ends after `address`. */
  private indexAfter(address: number): number {
    let [low, high] = [0, this.list.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.list[middle].end > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

const ALIKE = ["prot", "name", "backing", "shared", "neverWritable", "onFork"] as const;

function continues(low: Region, high: Region): boolean {
  if (low.end !== high.start || low.shadowStack || high.shadowStack) return false;
  return (
    ALIKE.every((key) => low[key] === high[key]) && (!low.backing || high.offset - low.offset === low.end - low.start)
  );
}
