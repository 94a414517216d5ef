import { covering, type Range, rangesOf } from "./ranges.js";
import type { Entry, Unit } from "./unit.js";

const TAG = { INLINED_SUBROUTINE: 0x1d, SUBPROGRAM: 0x2e };

/** One stretch of a function's code. */
export interface Body extends Range {
  readonly entry: Entry;
  /** What was inlined anywhere in the function. */
  readonly inlined: Body[];
}

/** The functions of a unit, each with the tree of those inlined in it. */
export function readFunctions(unit: Unit): Body[] {
  const functions: Body[] = [];
  // For each entry whose children are being read, the list that an inlined function among them joins.
  const open: Body[][] = unit.root.hasChildren ? [[]] : [];
  for (const cursor = unit.cursor(); open.length > 0 && !cursor.done;) {
    const entry = unit.readEntry(cursor);
    if (!entry) {
      open.pop();
      continue;
    }
    let inlined = open[open.length - 1];
    if (entry.tag === TAG.SUBPROGRAM || entry.tag === TAG.INLINED_SUBROUTINE) {
      const list = entry.tag === TAG.SUBPROGRAM ? functions : inlined;
      inlined = [];
      for (const range of rangesOf(unit, entry)) list.push({ ...range, entry, inlined });
    }
    if (entry.hasChildren) open.push(inlined);
  }
  return functions;
}

/** The entries of the functions that `address` is in, innermost first. */
export function functionsAt(functions: readonly Body[], address: bigint): Entry[] {
  const entries = [];
  for (let body = covering(functions, address); body; body = covering(body.inlined, address)) entries.push(body.entry);
  return entries.reverse();
}
