import { numberOf } from "./forms.js";
import type { Entry, Unit } from "./unit.js";

export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

const RLE = {
  ...{ END_OF_LIST: 0, BASE_ADDRESSX: 1, STARTX_ENDX: 2, STARTX_LENGTH: 3 },
  ...{ OFFSET_PAIR: 4, BASE_ADDRESS: 5, START_END: 6, START_LENGTH: 7 },
};

/** The code that an entry covers. */
export function rangesOf(unit: Unit, entry: Entry): Range[] {
  return [...statedRanges(unit, entry)].filter(({ start, end }) => start < end && unit.sections.isCode(start));
}

/**
 * Of those that cover `address`, the one that starts last. Where code is linked at 0, what was discarded overlaps it,
 * and so loses.
 */
export function covering<Item extends Range>(items: readonly Item[], address: bigint): Item | undefined {
  let best: Item | undefined;
  for (const item of items) {
    if (item.start <= address && address < item.end && (!best || item.start > best.start)) best = item;
  }
  return best;
}

function statedRanges(unit: Unit, { ranges, lowPc, highPc }: Entry): Iterable<Range> {
  if (ranges?.kind === "range-index") {
    const table = numberOf(unit.root.rangesBase) ?? 0;
    const slot = unit.sections.get("rnglists").at(table + ranges.value * unit.offsetSize);
    return rangeList(unit, table + slot.fixed(unit.offsetSize));
  }
  if (ranges?.kind === "number") return (unit.version === 5 ? rangeList : pairList)(unit, ranges.value);
  const start = unit.address(lowPc);
  if (start === undefined) return [];
  return [{ start, end: unit.address(highPc) ?? start + BigInt(numberOf(highPc) ?? 0) }];
}

/** Before DWARF 5. */
function* pairList(unit: Unit, offset: number): Generator<Range> {
  const { sections, addressSize } = unit;
  const cursor = sections.get("ranges").at(offset);
  const selectsBase = BigInt.asUintN(8 * addressSize, -1n);
  for (let base = unit.address(unit.root.lowPc) ?? 0n; ;) {
    sections.countRecord();
    const [start, end] = [cursor.address(addressSize), cursor.address(addressSize)];
    if (start === 0n && end === 0n) return;
    if (start === selectsBase) base = end;
    else yield { start: base + start, end: base + end };
  }
}

function* rangeList(unit: Unit, offset: number): Generator<Range> {
  const cursor = unit.sections.get("rnglists").at(offset);
  const direct = (): bigint => cursor.address(unit.addressSize);
  const indexed = (): bigint => unit.indexedAddress(cursor.uleb());
  const withLength = (start: bigint): Range => ({ start, end: start + cursor.wideUleb() });
  for (let base = unit.address(unit.root.lowPc) ?? 0n; ;) {
    unit.sections.countRecord();
    const kind = cursor.byte();
    if (kind === RLE.END_OF_LIST) return;
    else if (kind === RLE.BASE_ADDRESSX) base = indexed();
    else if (kind === RLE.BASE_ADDRESS) base = direct();
    else if (kind === RLE.STARTX_ENDX) yield { start: indexed(), end: indexed() };
    else if (kind === RLE.START_END) yield { start: direct(), end: direct() };
    else if (kind === RLE.STARTX_LENGTH) yield withLength(indexed());
    else if (kind === RLE.START_LENGTH) yield withLength(direct());
    else if (kind === RLE.OFFSET_PAIR) yield { start: base + cursor.wideUleb(), end: base + cursor.wideUleb() };
    else throw new RangeError("a range list has an entry of an unknown kind");
  }
}
