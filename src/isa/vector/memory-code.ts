/** Compiled vector loads and stores. They serve what the TLB holds, and fall back before they have moved anything. */
import { AT, Table } from "../../memory/layout.js";
import { PAGE_SIZE } from "../../spec/bits.js";
import { br, type Code, type I32, type I64, loop, rarely, select, Type, when } from "../../wasm/code.js";
import { i32, i64, rarelyAnd } from "../../wasm/ops.js";
import { copyMemory, LANES, type V128, v128, V128_SIZE } from "../../wasm/simd.js";
import { addressOf, cellOf, range, type VectorCode } from "./code.js";
import type { Transfer } from "./transfer.js";

const n = i32.const;
const POINTER_SIZE = 4;
const roomAfter = (address: I64): I32 => i32.sub(n(PAGE_SIZE), i32.and(i32.wrap(address), n(PAGE_SIZE - 1)));

export function compileTransfer(v: VectorCode, transfer: Transfer): void {
  (transfer.strided || transfer.indices ? scattered : contiguous)(v, transfer);
}

/** Each byte of the result is one of those of `sources`, which are counted through. */
function picked(sources: readonly V128[], from: (byte: number) => number): V128 {
  const sourceOf = (byte: number): number => Math.floor(from(byte) / V128_SIZE);
  if (sources.length === 1) return sources[0];
  return sources
    .slice(1)
    .reduce(
      (all, source, i) =>
        v128.shuffle(all, source, (byte) =>
          sourceOf(byte) === i + 1 ? V128_SIZE + (from(byte) % V128_SIZE) : i === 0 ? from(byte) % V128_SIZE : byte,
        ),
      sources[0],
    );
}

/**
 * It reads all VLMAX segments, and a store writes back what was there for the inactive ones. Nobody can tell, as nothing
 * watches a page that is in the TLB's fast tables. Near the end of a page it works on a copy of the bytes that count.
 */
function contiguous(v: VectorCode, { stores, fields, length }: Transfer): void {
  const { b } = v;
  const { width } = fields[0];
  const { bytes: size, count: perChunk } = LANES[width];
  const table = stores ? Table.store : Table.load;
  const count = length === undefined ? v.vl : length === "mask" ? i32.shrU(i32.add(v.vl, n(7)), n(3)) : n(length);
  const chunks = v.chunks(width, length === "mask" ? v.setting.vlmax / 8 : length);
  const active = (first: number): V128 =>
    length === undefined ? v.active(width, first) : v.below(count, width, first);

  const address = b.let(b.x.unsigned(b.rs1));
  const offset = b.let(b.lookUp(address, table));
  const total = i32.mul(count, n(fields.length * size));
  const room = roomAfter(address);
  const isNearEnd = b.let(i32.ltU(room, n(chunks.length * fields.length * V128_SIZE)));
  const crosses = i32.gtU(total, room);
  const next = b.lookUp(b.x.unsigned(i64.add(address, i64.extendU(select(crosses, room, n(0))))), table);
  b.fallBackIf(i32.or(b.misses(offset), rarelyAnd(isNearEnd, b.misses(next))));

  const head = select(crosses, room, total);
  const parts = [
    [n(AT.vectorScratch), b.pointerTo(offset), head],
    [i32.add(n(AT.vectorScratch), head), b.pointerTo(next), i32.sub(total, head)],
  ];
  const pointer = b.variable(Type.i32);
  b.emit(pointer.set(b.pointerTo(offset)));
  b.emit(
    rarely(
      isNearEnd,
      parts.map(([copy, ram, bytes]) => copyMemory(copy, ram, bytes)),
      pointer.set(n(AT.vectorScratch)),
    ),
  );

  /** The memory that holds the segments of one chunk is as many pieces as there are fields. */
  const pieceAt = (first: number, piece: number): number => ((first / perChunk) * fields.length + piece) * V128_SIZE;
  const piecesOf = (first: number): V128[] =>
    fields.map((_, piece) => b.let(v128.load(pieceAt(first, piece), pointer)));
  if (!stores) {
    const pieces = chunks.map(piecesOf);
    const inMemory = (field: number) => (byte: number) =>
      (Math.floor(byte / size) * fields.length + field) * size + (byte % size);
    return v.commit(
      fields.map((to, field) =>
        v.stores(
          to,
          pieces.map((each) => picked(each, inMemory(field))),
          active,
        ),
      ),
    );
  }
  const writes = chunks.map((first) => {
    const sources = fields.map((field) => v.read(field, first));
    const written = b.let(active(first));
    return piecesOf(first).map((old, piece) => {
      const inFields = (byte: number): number => {
        const element = Math.floor((piece * V128_SIZE + byte) / size);
        return (element % fields.length) * V128_SIZE + Math.floor(element / fields.length) * size + (byte % size);
      };
      const mask = fields.length === 1 ? written : v128.shuffle(written, written, (byte) => inFields(byte) % V128_SIZE);
      return v128.store(pieceAt(first, piece), v128.select(mask, picked(sources, inFields), old), pointer);
    });
  });
  v.commit([
    writes,
    rarely(
      isNearEnd,
      parts.map(([copy, ram, bytes]) => copyMemory(ram, copy, bytes)),
    ),
  ]);
}

/** One loop finds where each segment lies, or zero for an inactive one, and a second moves them. */
function scattered(v: VectorCode, { stores, fields, indices }: Transfer): void {
  const { b } = v;
  const cell = cellOf(fields[0]);
  const [index, pointer, failed] = range(3).map(() => b.variable(Type.i32));
  const [address, offset] = range(2).map(() => b.variable(Type.i64));
  const scaled = (bytes: number): I32 => i32.mul(index, n(bytes));
  const forEachSegment = (...body: Code[]): Code => {
    const again = {};
    return [index.set(n(0)), loop(again, when(i32.ltU(index, v.vl), body, index.set(i32.add(index, n(1))), br(again)))];
  };

  const distance = indices
    ? cellOf(indices).load(addressOf(indices), scaled(indices.width / 8))
    : i64.mul(i64.extendU(index), b.rs2);
  const isActive = v.masked
    ? i32.and(i32.shrU(i32.u8.load(AT.vectors, i32.shrU(index, n(3))), i32.and(index, n(7))), n(1))
    : n(1);
  const isUnfit = i32.or(b.misses(offset), i32.ltU(roomAfter(address), n(fields.length * cell.size)));
  const locate = forEachSegment(
    address.set(b.x.unsigned(i64.add(b.rs1, distance))),
    offset.set(b.lookUp(address, stores ? Table.store : Table.load)),
    failed.set(i32.or(failed, i32.and(isActive, isUnfit))),
    i32.cell.store(AT.vectorScratch, select(isActive, b.pointerTo(offset), n(0)), scaled(POINTER_SIZE)),
  );
  b.emit([failed.set(n(0)), locate]);
  b.fallBackIf(failed);

  const moves = fields.map((field, i) =>
    stores
      ? cell.store(i * cell.size, cell.load(addressOf(field), scaled(cell.size)), pointer)
      : cell.store(addressOf(field), cell.load(i * cell.size, pointer), scaled(cell.size)),
  );
  v.commit(forEachSegment(pointer.set(i32.cell.load(AT.vectorScratch, scaled(POINTER_SIZE))), when(pointer, moves)));
}
