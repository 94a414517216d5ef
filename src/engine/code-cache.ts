import { PAGE_BITS, PAGE_SIZE } from "../spec/bits.js";
import type { Context } from "../memory/context.js";
import { NOWHERE } from "../memory/slots.js";
import { AT, SIZES } from "../memory/layout.js";
import { Mark } from "../memory/marks.js";
import type { System } from "../hart/system.js";
import { HALFWORD_MASK, REGION_RECORD, VISITS } from "./abi.js";

/** When either is reached, everything is dropped, and what is still hot is compiled again. */
const MOST_REGIONS = 1 << 14;
const MOST_INSTRUCTIONS = 500_000;

/** Bytes that have cost this many compilations by changing are left to the interpreter. */
const VOLATILE_AFTER = 3;
const MOST_VOLATILE = 1 << 16;

/** Guest code that lies together in one page. */
export interface Span {
  readonly address: bigint;
  readonly offset: number;
  length: number;
}

export interface Compiled {
  readonly pc: bigint;
  readonly offset: number;
  readonly context: Context;
  /** It may be entered while ELP is set. */
  readonly pad: boolean;
  readonly code: CallableFunction;
  readonly size: number;
  readonly spans: readonly Span[];
  /** The breakpoints at which it stops short. */
  readonly cutAt: readonly bigint[];
  /** Those that call it directly, and so must go when it goes. */
  readonly callers: Set<Compiled>;
}

/** The compiled regions that are still true to guest memory, and the tables in which `dispatch` finds them. */
export class CodeCache {
  readonly table = new WebAssembly.Table({ element: "anyfunc", initial: MOST_REGIONS });
  private readonly data: DataView;
  private readonly heads: Uint16Array;
  private readonly visits: Uint16Array;
  private readonly ids = new Map<Compiled, number>();
  /** Id zero ends a chain. */
  private byId: (Compiled | undefined)[] = [undefined];
  private readonly byPage = new Map<number, Set<Compiled>>();
  private readonly rewrites = new Map<number, number>();
  /** By page: how many regions hold each halfword. */
  private readonly copies = new Map<number, Uint16Array>();
  private instructions = 0;

  constructor(private readonly system: System) {
    const { buffer } = system.arena;
    this.data = new DataView(buffer, AT.regions, SIZES.regions);
    this.data.setBigUint64(REGION_RECORD.pc, NOWHERE, true);
    this.heads = new Uint16Array(buffer, AT.regionHeads, SIZES.regionHeads / 2);
    this.visits = new Uint16Array(buffer, AT.visits, SIZES.visits / 2);
    system.ram.onCodeChange = (offset) => this.overwrite(offset);
  }

  visitsAt(offset: number): number {
    return this.visits[(offset & HALFWORD_MASK) / 2] & VISITS.count;
  }

  /** The ways that the branch at `offset` has been seen to go, as bits of VISITS. */
  waysAt(offset: number): number {
    return this.visits[(offset & HALFWORD_MASK) / 2] & ~VISITS.count;
  }

  setVisits(offset: number, visits: number): void {
    this.visits[(offset & HALFWORD_MASK) / 2] = this.waysAt(offset) | visits;
  }

  copiesAt(offset: number): number {
    return this.copies.get(offset >>> PAGE_BITS)?.[(offset % PAGE_SIZE) / 2] ?? 0;
  }

  isVolatile(offset: number): boolean {
    return this.rewrites.size > 0 && (this.rewrites.get(offset >>> 1) ?? 0) >= VOLATILE_AFTER;
  }

  find(pc: bigint, offset: number, context: Context): Compiled | undefined {
    return this.chain(offset).find(
      (region) => region.pc === pc && region.offset === offset && region.context === context,
    );
  }

  /** Makes sure that `regions` more will fit. No compiled code may be under way. */
  makeRoom(regions: number): void {
    if (this.byId.length + regions <= MOST_REGIONS && this.instructions <= MOST_INSTRUCTIONS) return;
    this.dropWhere(() => true);
    this.byId = [undefined];
    this.instructions = 0;
  }

  add(region: Compiled): void {
    const id = this.byId.push(region) - 1;
    const record = id * REGION_RECORD.size;
    this.ids.set(region, id);
    this.instructions += region.size;
    this.table.set(id, region.code);
    this.data.setBigUint64(record + REGION_RECORD.pc, region.pc, true);
    this.data.setUint32(record + REGION_RECORD.offset, region.offset, true);
    this.data.setUint8(record + REGION_RECORD.context, region.context);
    this.data.setUint8(record + REGION_RECORD.pad, Number(region.pad));
    this.link(region.offset, [region, ...this.chain(region.offset)]);
    for (const { offset, length } of region.spans) {
      const page = offset >>> PAGE_BITS;
      this.byPage.set(page, (this.byPage.get(page) ?? new Set()).add(region));
      this.mark(offset, length);
    }
  }

  dropWhere(test: (region: Compiled) => boolean): void {
    this.drop([...this.ids.keys()].filter(test));
  }

  private overwrite(offset: number): void {
    const holds = ({ spans }: Compiled): boolean =>
      spans.some((span) => span.offset <= offset && offset < span.offset + span.length);
    const stale = [...(this.byPage.get(offset >>> PAGE_BITS) ?? [])].filter(holds);
    if (stale.length === 0) return;
    if (this.rewrites.size >= MOST_VOLATILE) this.rewrites.clear();
    this.rewrites.set(offset >>> 1, (this.rewrites.get(offset >>> 1) ?? 0) + 1);
    this.drop(stale);
    // They may be among the callers of the code that is running.
    this.system.clock.endSlice();
  }

  private drop(regions: readonly Compiled[]): void {
    const doomed = new Set(regions);
    const pages = new Set<number>();
    for (const region of doomed) {
      const id = this.ids.get(region);
      if (id === undefined) continue;
      this.link(
        region.offset,
        this.chain(region.offset).filter((other) => other !== region),
      );
      this.ids.delete(region);
      this.byId[id] = undefined;
      this.table.set(id, null);
      for (const caller of region.callers) doomed.add(caller);
      for (const { offset } of region.spans) {
        pages.add(offset >>> PAGE_BITS);
        this.byPage.get(offset >>> PAGE_BITS)?.delete(region);
      }
    }
    for (const page of pages) this.markAgain(page);
  }

  private mark(offset: number, length: number): void {
    this.system.ram.marks.set(Mark.Code, offset, length);
    const copies = this.copies.get(offset >>> PAGE_BITS) ?? new Uint16Array(PAGE_SIZE / 2);
    this.copies.set(offset >>> PAGE_BITS, copies);
    for (let at = offset % PAGE_SIZE; at < (offset % PAGE_SIZE) + length; at += 2) copies[at / 2]++;
  }

  private markAgain(page: number): void {
    const regions = this.byPage.get(page) ?? new Set();
    this.system.ram.marks.clearPage(Mark.Code, page);
    this.copies.delete(page);
    if (regions.size === 0) this.byPage.delete(page);
    for (const { spans } of regions) {
      for (const { offset, length } of spans) if (Math.floor(offset / PAGE_SIZE) === page) this.mark(offset, length);
    }
  }

  private chain(offset: number): Compiled[] {
    const regions: Compiled[] = [];
    for (let id = this.heads[(offset & HALFWORD_MASK) / 2]; id !== 0;) {
      regions.push(this.byId[id] as Compiled);
      id = this.data.getUint16(id * REGION_RECORD.size + REGION_RECORD.next, true);
    }
    return regions;
  }

  private link(offset: number, regions: readonly Compiled[]): void {
    let next = 0;
    for (const region of regions.toReversed()) {
      const id = this.ids.get(region) as number;
      this.data.setUint16(id * REGION_RECORD.size + REGION_RECORD.next, next, true);
      next = id;
    }
    this.heads[(offset & HALFWORD_MASK) / 2] = next;
  }
}
