/** A hart's address space, as far as finding code needs it. Looking changes nothing. */
import type { Hart } from "../../src/hart/hart.js";
import type { Ram } from "../../src/memory/ram.js";
import { PAGE_SIZE } from "../../src/spec/bits.js";
import { Mode } from "../../src/spec/mode.js";
import { findLeaf, permissionsOf, PTE, type Scheme } from "../../src/spec/page-table.js";

const MOST_TABLES = 1024;
const MOST_PAGES = 16384;
const USER_CODE = PTE.U | PTE.X;

export function readPage(hart: Hart, page: bigint): Uint8Array | undefined {
  const physical = page === hart.wrap(page) ? hart.mmu.probe(page) : undefined;
  return physical === undefined ? undefined : hart.system.ram.view(physical, PAGE_SIZE);
}

/** Who may run a page. Where no page table tells, it is whoever runs now. */
export function runnerOf(hart: Hart, page: bigint): "process" | "system" | undefined {
  const scheme = schemeOf(hart);
  if (!scheme) return hart.mode === Mode.VU ? "process" : "system";
  const rules = { memoryTypes: true, shadowPages: true };
  const leaf = findLeaf(scheme, page, rules, (entry) => entryAt(hart.system.ram, scheme, entry));
  if (typeof leaf === "string" || !(leaf.pte & PTE.X)) return undefined;
  return leaf.pte & PTE.U ? "process" : "system";
}

/** The pages that the current process may run. Global entries are the kernel's. */
export function processCode(hart: Hart): bigint[] {
  const scheme = schemeOf(hart);
  const pages: bigint[] = [];
  let tables = 0;

  function visit(scheme: Scheme, table: bigint, depth: number, base: bigint): void {
    if (depth === scheme.levels.length || ++tables > MOST_TABLES) return;
    const { shift, indexMask, offsetMask } = scheme.levels[depth];
    // RV64 leaves the upper half to the kernel.
    const last = depth === 0 && hart.xlen === 64 ? indexMask / 2n : indexMask;
    for (let index = 0n; index <= last && pages.length < MOST_PAGES; index++) {
      const pte = entryAt(hart.system.ram, scheme, table + index * scheme.entrySize);
      if (!(pte & PTE.V) || pte & PTE.G) continue;
      const start = base | (index << shift);
      if (permissionsOf(pte) === 0) visit(scheme, (pte & PTE.PPN) << 2n, depth + 1, start);
      if ((pte & USER_CODE) !== USER_CODE) continue;
      for (let at = 0n; at < offsetMask && pages.length < MOST_PAGES; at += BigInt(PAGE_SIZE)) pages.push(start + at);
    }
  }

  if (scheme) visit(scheme, scheme.root, 0, 0n);
  return pages;
}

function schemeOf({ mode, mmu }: Hart): Scheme | undefined {
  return mode === Mode.S || mode === Mode.U ? mmu.scheme("S") : undefined;
}

function entryAt(ram: Ram, { entrySize }: Scheme, address: bigint): bigint {
  const offset = ram.offsetOf(address);
  return offset === undefined ? 0n : ram.load(offset, Number(entrySize));
}
