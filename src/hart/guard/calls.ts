/**
 * The guard's memory of calls. A stack of return addresses would break at every `longjmp` and task switch, so this is a
 * table, keyed by `sp` and the address space. A call writes its return address under its key, and a return that finds
 * its own target there needs no further thought. Each record also links to the call around it, for backtraces.
 *
 * The table has a fixed size. A record that another has displaced is simply unknown, which never causes a stop.
 * Generated code writes it too: see engine/guard-code.ts.
 */
import type { Arena } from "../../memory/arena.js";
import type { Stateful } from "../../memory/device.js";
import { AT, SIZES } from "../../memory/layout.js";
import { NOWHERE } from "../../memory/slots.js";
import { PAGE_SIZE } from "../../spec/bits.js";

/** The doublewords of a record. That of a trap has pc for `target`, and the Oddities too. */
export const RECORD = { key: 0, target: 1, outer: 2, oddities: 3, size: 4 } as const;

export const CALLS = 1 << 17;
/** After the calls come the places at which traps have interrupted code. */
export const TRAPS = SIZES.guardCalls / (8 * RECORD.size) - CALLS;

/** Neighbouring frames get neighbouring records, and stacks that lie a power of two apart do not meet. */
export const SPREAD = { shift: 3, farShift: 20, factor: 40503 } as const;

export function indexOf(low: number, high: number): number {
  return ((low >>> SPREAD.shift) + Math.imul(low >>> SPREAD.farShift, SPREAD.factor) + high) & (CALLS - 1);
}

export interface Call {
  readonly key: bigint;
  /** NOWHERE once it has returned. */
  readonly target: bigint;
  readonly outer: bigint;
}

const ZEROS = Buffer.alloc(PAGE_SIZE);

/** The table's pages at one time. It shares those that have not changed with the copy before it. */
export type SavedCalls = readonly Buffer[];

const differences = new WeakMap<SavedCalls, WeakMap<SavedCalls, number>>();

/** The memory that keeping a copy takes, if `other` is kept anyway. History asks this often. */
export function bytesBeside(copy: SavedCalls, other: SavedCalls): number {
  const known = differences.get(copy) ?? new WeakMap<SavedCalls, number>();
  const bytes = known.get(other) ?? PAGE_SIZE * copy.filter((page, i) => page !== other[i]).length;
  differences.set(copy, known.set(other, bytes));
  return bytes;
}

export class Calls implements Stateful<SavedCalls> {
  /** The copy that was saved or restored last. */
  latest: SavedCalls;
  readonly halves: Int32Array;
  private readonly words: BigUint64Array;
  private readonly pages: readonly Buffer[];

  constructor({ buffer }: Arena) {
    this.halves = new Int32Array(buffer, AT.guardCalls, SIZES.guardCalls / 4);
    this.words = new BigUint64Array(buffer, AT.guardCalls, SIZES.guardCalls / 8);
    this.pages = Array.from({ length: SIZES.guardCalls / PAGE_SIZE }, (_, i) =>
      Buffer.from(buffer, AT.guardCalls + i * PAGE_SIZE, PAGE_SIZE),
    );
    this.latest = this.pages.map(() => ZEROS);
  }

  find(key: bigint): Call | undefined {
    const at = startOf(key);
    const { words } = this;
    if (words[at + RECORD.key] !== key) return undefined;
    return { key, target: words[at + RECORD.target], outer: words[at + RECORD.outer] };
  }

  put({ key, target, outer }: Call): void {
    const at = startOf(key);
    this.words[at + RECORD.key] = key;
    this.words[at + RECORD.target] = target;
    this.words[at + RECORD.outer] = outer;
  }

  reset(): void {
    this.restore(this.pages.map(() => ZEROS));
    // Zeros would pass for a call with no stack, from before address 0.
    this.put({ key: 0n, target: NOWHERE, outer: NOWHERE });
  }

  save(): SavedCalls {
    const before = this.latest;
    return (this.latest = this.pages.map((page, i) => (page.equals(before[i]) ? before[i] : Buffer.from(page))));
  }

  restore(state: SavedCalls): void {
    this.latest = state;
    this.pages.forEach((page, i) => page.equals(state[i]) || page.set(state[i]));
  }
}

function startOf(key: bigint): number {
  return indexOf(Number(BigInt.asIntN(32, key)), Number(BigInt.asIntN(32, key >> 32n))) * RECORD.size;
}
