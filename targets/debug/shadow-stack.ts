import { fromLittleEndian, hex, PAGE_SIZE, pageOf } from "../../src/spec/bits.js";
import type { Violation } from "../../src/spec/violation.js";
import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Symbols } from "../symbols/symbols.js";
import type { HartView } from "./hart-view.js";
import { formatFrame, locateReturn, symbolicName } from "./location.js";

/** Page tables can make shadow memory endless, so the search for the base gives up here. */
const MAX_DEPTH = 1n << 24n;

export interface ShadowEntry {
  /** 0 is the innermost. */
  readonly index: number;
  readonly slot: bigint;
  readonly value: bigint;
  /** The draft pops an entry before it checks it. */
  readonly popped: boolean;
  /** A token that a stack switch left: it points at its own slot, or just past it. */
  readonly token: boolean;
  /** It is the guard's record of a call, and in no memory. `slot` is what `sp` was at the call. */
  readonly guard?: true;
}

export type CallStack = Pick<ShadowStack, "depth" | "length" | "entries">;

/** A hart's shadow stack as it is now. Given the violation that the hart is stopped at, it holds a popped entry too. */
export class ShadowStack {
  /** Entries from `ssp` to the base. */
  readonly depth: number;
  private readonly entrySize: number;
  private readonly popped: ShadowEntry[] = [];

  constructor(
    machine: Machine,
    private readonly hart: Hart,
    violation?: Violation,
  ) {
    this.entrySize = machine.xlen / 8;
    this.depth = depthOf(hart, BigInt(this.entrySize));
    // Its value comes from the violation, since a function that the debugger calls pushes over its slot.
    if (violation?.kind === "return_mismatch" && violation.slot < hart.ssp) {
      this.popped.push(this.entry(0, violation.slot, violation.expected));
    }
  }

  get length(): number {
    return this.popped.length + this.depth;
  }

  /** Up to `count` entries; fewer at the base, or where the hart's current mode cannot see them. */
  entries(start: number, count: number): ShadowEntry[] {
    const entries = this.popped.slice(start, start + count);
    const first = start + entries.length;
    const wanted = Math.min(start + count, this.length) - first;
    if (wanted <= 0) return entries;
    const top = this.hart.ssp + BigInt((first - this.popped.length) * this.entrySize);
    const bytes = this.hart.mmu.peek(top, wanted * this.entrySize);
    for (let at = 0; at + this.entrySize <= bytes.length; at += this.entrySize) {
      const value = fromLittleEndian(bytes.subarray(at, at + this.entrySize));
      entries.push(this.entry(start + entries.length, top + BigInt(at), value));
    }
    return entries;
  }

  private entry(index: number, slot: bigint, value: bigint): ShadowEntry {
    const token = value === slot || value === slot + BigInt(this.entrySize);
    return { index, slot, value, popped: slot < this.hart.ssp, token };
  }
}

export function formatShadowEntry(
  symbols: Symbols,
  hart: HartView,
  { index, value, popped, token }: ShadowEntry,
): string {
  const call = token ? undefined : locateReturn(symbols, value, hart);
  const what = call ? `in ${symbolicName(call) ?? "??"}` : "(checkpoint token)";
  const inFunction = symbols.symbolAt(value - 1n, hart)?.kind !== "label";
  const source = call?.source && inFunction ? `: ${call.source.map(formatFrame).join(", inlined in ")}` : "";
  return `#${index} ${hex(value)} ${what}${popped ? " (just popped)" : ""}${source}`;
}

function depthOf(hart: Hart, entrySize: bigint): number {
  const limit = min(hart.ssp + MAX_DEPTH * entrySize, 1n << BigInt(hart.xlen));
  const base = min(baseOf(hart, limit), limit);
  return base > hart.ssp ? Number((base - hart.ssp) / entrySize) : 0;
}

function baseOf({ ssp, mmu, pmp, shadowBase }: Hart, limit: bigint): bigint {
  const marked = mmu.isShadow(ssp);
  if (marked === undefined) return shadowBase ?? ssp;
  if (!marked) return ssp;
  const region = pmp.match(ssp, 1);
  if (region && region.index === pmp.shadowEntry && mmu.probe(ssp) === ssp) return region.end;
  let page = pageOf(ssp);
  while (page < limit && (page <= ssp || mmu.isShadow(page))) page += BigInt(PAGE_SIZE);
  return page;
}

function min(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}
