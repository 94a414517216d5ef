/**
 * The compiler's view of the vector registers, for one instruction under a known `vtype`.
 *
 * The registers stay in memory. An instruction works on all VLMAX elements, 128 bits at a time and with no loop, and
 * blends its results with what was there. The mask for that blend is read from a run of ones and zeros, at a distance
 * that follows from `vl`. So any `vl` takes the same straight code. All results are worked out, and all checks made,
 * before the first store, which makes overlapping operands and falling back safe.
 */
import { AT, type Table, VECTOR_GROUP } from "../../memory/layout.js";
import { Slot } from "../../memory/slots.js";
import { type Code, type I32, type I64, type Local, rarely, select, type Type } from "../../wasm/code.js";
import { type Cell, i32, i64 } from "../../wasm/ops.js";
import { LANES, type V128, v128, V128_SIZE, ZEROS } from "../../wasm/simd.js";
import type { Builder } from "../builder.js";
import { isReady } from "./configuration.js";
import type { Group, Setting } from "./setting.js";

/** What vector instructions need of the compiler, besides what all do. */
export interface VectorBuilder extends Builder {
  /** Gives the statements that `build` makes, instead of adding them. */
  apart<T>(build: () => T): [Code, T];
  /** Adds a statement that changes only locals and scratch memory. */
  emit(code: Code): void;
  /** Adds one with an effect, which must come after the last thing that can fail. */
  write(effect: Code): void;
  /** A new local, for this instruction. */
  variable<T extends Type>(type: T): Local<T>;
  /** What the TLB adds to an address, as an offset in RAM; and for such an offset, whether it is none, and where it lies. */
  lookUp(address: I64, table: Table): I64;
  misses(offset: I64): I32;
  pointerTo(offset: I64): I32;
}

/** Longer groups would make too much code, and are left to the reference. */
const MOST_CHUNKS = 64;
const CHUNK_BITS = 8 * V128_SIZE;
export const WORD_BITS = 64;

const n = i32.const;
export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);
export const isCompilable = ({ vlmax }: Setting, width: number): boolean =>
  width <= 64 && vlmax * width <= MOST_CHUNKS * CHUNK_BITS;

const CELLS = { 8: [i64.u8, i64.s8], 16: [i64.u16, i64.s16], 32: [i64.u32, i64.s32], 64: [i64.cell, i64.cell] };
export const cellOf = ({ width, kind }: Pick<Group, "width" | "kind">): Cell<typeof Type.i64> =>
  CELLS[width as keyof typeof CELLS][kind === "signed" ? 1 : 0];
export const addressOf = ({ offset, width }: Group, index = 0): number =>
  AT.vectors + offset + Math.floor((index * width) / 8);

export class VectorCode {
  readonly vl: I32;
  /** Whether v0 turns elements off. An instruction that reads it as an operand clears this. */
  masked: boolean;
  private failures: Local<typeof Type.v128> | undefined;

  constructor(
    readonly b: VectorBuilder,
    readonly setting: Setting,
    needsVtype: boolean,
  ) {
    b.assume(isReady);
    if (needsVtype) b.fallBackIf(i64.ne(b.get(Slot.vtype), i64.const(setting.vtype)));
    this.vl = i32.wrap(b.get(Slot.vl));
    this.masked = setting.masked;
  }

  /** The first element of each 128 bits, where elements have this width. */
  chunks(width: number, elements = this.setting.vlmax): number[] {
    const { count } = LANES[width];
    return range(Math.ceil(elements / count)).map((i) => i * count);
  }

  /** The lanes from element `first` on whose index is below `count`, which is at most VLMAX. */
  below(count: I32, width: number, first: number): V128 {
    const { bytes } = LANES[width];
    return v128.load(AT.vectorPrefix + first * bytes, i32.sub(n(VECTOR_GROUP), i32.mul(count, n(bytes))));
  }

  /** The lanes whose bit of v0 is set. */
  selected(width: number, first: number): V128 {
    const lanes = LANES[width];
    const bits = i64.shrU((width === 8 ? i64.u16 : i64.u8).load(AT.vectors + (first >> 3)), i64.const(first & 7));
    const places = lanes.const((lane) => 1n << BigInt(lane & 7));
    const spread = width === 8 ? v128.shuffle(LANES[16].splat(bits), ZEROS, (byte) => byte >> 3) : lanes.splat(bits);
    return lanes.eq(v128.and(spread, places), places);
  }

  active(width: number, first: number): V128 {
    const body = this.below(this.vl, width, first);
    return this.masked ? v128.and(body, this.selected(width, first)) : body;
  }

  /** The active elements among 64, as bits. */
  activeBits(word: number): I64 {
    const count = this.b.let(i64.extendS(i32.sub(this.vl, n(word * WORD_BITS))));
    const all = i64.const(-1);
    const partly = i64.xor(i64.shl(all, count), all);
    const body = select(
      i64.geS(count, i64.const(WORD_BITS)),
      all,
      select(i64.gtS(count, i64.const(0)), partly, i64.const(0)),
    );
    return this.masked ? i64.and(body, this.bits(this.setting.v0, word)) : body;
  }

  get words(): number[] {
    return range(Math.ceil(this.setting.vlmax / WORD_BITS));
  }

  bits(mask: Group, word: number): I64 {
    return i64.cell.load(addressOf(mask, word * WORD_BITS));
  }

  /** As many elements as 128 bits hold at `width`, side by side as they are. */
  packed(group: Group, first: number, width: number): V128 {
    const ratio = width / group.width;
    return (ratio === 1 ? v128.load : ratio === 2 ? v128.load64 : v128.load32)(addressOf(group, first));
  }

  /** The same, each extended to `width`. */
  read(group: Group, first: number, width = group.width): V128 {
    let value = this.packed(group, first, width);
    for (let now = 2 * group.width; now <= width; now *= 2) value = LANES[now].extend(value, group.kind === "signed");
    return this.b.let(value);
  }

  /** The instruction falls back if any of these lanes is set. */
  refuse(lanes: V128): void {
    const failures = this.failureLanes();
    this.b.emit(failures.set(v128.or(failures, lanes)));
  }

  /** As `refuse`, for lanes that are worth working out only if some are `doubtful`. */
  refuseAmong(doubtful: V128, lanes: () => V128): void {
    this.failureLanes();
    const [inside] = this.b.apart(() => this.refuse(lanes()));
    this.b.emit(rarely(v128.any(doubtful), inside));
  }

  /** Makes the instruction's stores, whose values must be in locals. */
  commit(stores: Code): void {
    if (this.failures) this.b.fallBackIf(v128.any(this.failures));
    this.b.write(stores);
  }

  /** Writes the active elements of a group, from one value for each of its chunks. */
  write(to: Group, values: readonly V128[], written = (first: number): V128 => this.active(to.width, first)): void {
    this.commit(this.stores(to, values, written));
  }

  stores(to: Group, values: readonly V128[], written: (first: number) => V128): Code {
    return values.map((value, i) => {
      const first = i * LANES[to.width].count;
      return v128.store(
        addressOf(to, first),
        this.b.let(v128.select(written(first), value, this.packed(to, first, to.width))),
      );
    });
  }

  /** Writes the active bits of a mask, from one value for each 64 of them. */
  writeBits(to: Group, values: readonly I64[]): void {
    this.commit(
      values.map((value, word) => {
        const old = this.b.let(this.bits(to, word));
        const blended = this.b.let(i64.xor(old, i64.and(i64.xor(old, value), this.activeBits(word))));
        return i64.cell.store(addressOf(to, word * WORD_BITS), blended);
      }),
    );
  }

  private failureLanes(): Local<typeof Type.v128> {
    return (this.failures ??= this.b.let(ZEROS) as Local<typeof Type.v128>);
  }
}
