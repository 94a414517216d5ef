/**
 * The common page walk, in 32-bit integers: one stage, a plain leaf whose A and D need no update, and a page of RAM
 * that is not watched. It gives up on anything else, faults included, and leaves that to translation.ts, which is the
 * reference. A property test holds the two together.
 */
import { Table } from "../../memory/layout.js";
import { PAGE_BITS, PAGE_SIZE } from "../../spec/bits.js";
import { Mode } from "../../spec/mode.js";
import { INDEX_BITS, PTE } from "../../spec/page-table.js";
import type { Hart } from "../hart.js";
import { type AccessRules, Permission } from "./access.js";

const [V, R, W, X, U, A, D] = [PTE.V, PTE.R, PTE.W, PTE.X, PTE.U, PTE.A, PTE.D].map(Number);
const PPN_SHIFT = 10;
/** The bits of the physical page number that lie in an entry's low half. As many lie in its high half. */
const HALF_PPN_BITS = 32 - PPN_SHIFT;
const HIGHEST_LEAF = 2;

/** The offsets in RAM of the entries that the latest walk has read. */
const path: number[] = [];

/** Enters the page of an address in the TLB, and gives its index in RAM, if the access is a common one that passes. */
export function quickWalk(hart: Hart, mode: Mode, rules: AccessRules, low: number, high: number): number | undefined {
  const { tlb, ram, watcher } = hart.system;
  const { levels, rootFrame, regime } = tlb.view;
  if (levels === 0 || (mode !== Mode.S && mode !== Mode.U) || rules.table === undefined) return undefined;
  const wide = hart.xlen === 64;
  const indexBits = INDEX_BITS[hart.xlen];
  if (wide && high >> (PAGE_BITS + levels * indexBits - 33) !== high >> 31) return undefined;

  let frame = rootFrame;
  let level = levels;
  let pte: number;
  do {
    const table = ram.pageOfFrame(frame);
    if (--level < 0 || table === undefined || !(regime.permissions(hart, table, frame) & Permission.R))
      return undefined;
    const shift = PAGE_BITS + level * indexBits;
    const index =
      (shift < 32 ? (low >>> shift) | (high << (32 - shift)) : high >>> (shift - 32)) & ((1 << indexBits) - 1);
    const offset = table * PAGE_SIZE + index * (wide ? 8 : 4);
    const upper = wide ? ram.data.getUint32(offset + 4, true) : 0;
    pte = ram.data.getInt32(offset, true);
    if (!(pte & V) || upper >>> HALF_PPN_BITS || (!(pte & (R | W | X)) && pte & (U | A | D))) return undefined;
    path[levels - 1 - level] = offset;
    frame = (pte >>> PPN_SHIFT) + upper * (1 << HALF_PPN_BITS);
  } while (!(pte & (R | W | X)));

  const passedThrough = (1 << (level * indexBits)) - 1;
  if (level > HIGHEST_LEAF || frame & passedThrough || !grants(pte, rules, regime.shadowPages)) return undefined;
  const needsSum = mode === Mode.S && (pte & U) !== 0;
  if (needsSum ? rules.table === Table.fetch || !tlb.hasSum : mode === Mode.U && !(pte & U)) return undefined;

  frame += (low >>> PAGE_BITS) & passedThrough;
  const page = ram.pageOfFrame(frame);
  if (page === undefined || rules.needs & ~regime.permissions(hart, page, frame)) return undefined;
  if (watcher.mayCover(low >>> PAGE_BITS, frame)) return undefined;
  tlb.fill(mode, rules.table, low, high, page, needsSum, path, levels - level);
  return page;
}

function grants(pte: number, { needs, shadow, writes, table }: AccessRules, shadowPages: boolean): boolean {
  if (!(pte & A) || (writes && !(pte & D))) return false;
  if ((pte & (R | W)) === W) return shadowPages && !(pte & X) && (shadow || table === Table.load);
  return !shadow && (needs & ~(pte >> 1)) === 0;
}
