/** Finding a leaf in the page tables of Sv32, Sv39, Sv48 and Sv57, and of their G-stage forms. */
import { bit, bits, getField, PAGE_BITS, type Xlen } from "./bits.js";
import { ATP } from "./fields.js";

export const PTE = {
  V: bit(0),
  R: bit(1),
  W: bit(2),
  X: bit(3),
  U: bit(4),
  G: bit(5),
  A: bit(6),
  D: bit(7),
  PPN: bits(53, 10),
  RESERVED: bits(60, 54),
  PBMT: bits(62, 61),
  N: bit(63),
} as const;

const XWR = PTE.X | PTE.W | PTE.R;
const ONLY_IN_LEAVES = PTE.U | PTE.A | PTE.D | PTE.PBMT | PTE.N;
/** Svnapot's one size is 64 KiB, which bits 15:12 of the address mark with 1000. */
const NAPOT = { offset: bits(15, 0), mark: bit(15) };

export type Stage = "S" | "VS" | "G";

export interface WalkStep {
  readonly stage: Stage;
  readonly level: number;
  /** The physical address of the entry. */
  readonly address: bigint;
  readonly pte: bigint;
}

/** The number of levels, by the MODE field. */
const LEVELS: Record<Xlen, Record<string, number | undefined>> = {
  32: { 0: 0, 1: 2 },
  64: { 0: 0, 8: 3, 9: 4, 10: 5 },
};
export const INDEX_BITS = { 32: 10, 64: 9 } as const;
/** The root of a G-stage table takes two more bits of the address. */
const G_STAGE_WIDENING = 2;

export function isSupportedScheme(xlen: Xlen, mode: bigint): boolean {
  return LEVELS[xlen][Number(mode)] !== undefined;
}

interface Level {
  readonly level: number;
  readonly shift: bigint;
  readonly indexMask: bigint;
  /** The address bits that a leaf at this level passes through. */
  readonly offsetMask: bigint;
}

export interface Scheme {
  readonly stage: Stage;
  readonly root: bigint;
  readonly entrySize: bigint;
  readonly levels: readonly Level[];
  covers(address: bigint): boolean;
}

/** What a value of `satp`, `vsatp` or `hgatp` means. Undefined is Bare. */
export function schemeOf(xlen: Xlen, stage: Stage, atp: bigint): Scheme | undefined {
  const count = LEVELS[xlen][Number(getField(atp, ATP[xlen].MODE))];
  if (!count) return undefined;
  const widening = stage === "G" ? G_STAGE_WIDENING : 0;
  const width = PAGE_BITS + count * INDEX_BITS[xlen] + widening;
  const levels = Array.from({ length: count }, (_, depth): Level => {
    const level = count - 1 - depth;
    const shift = PAGE_BITS + level * INDEX_BITS[xlen];
    const indexBits = INDEX_BITS[xlen] + (depth === 0 ? widening : 0);
    return { level, shift: BigInt(shift), indexMask: bit(indexBits) - 1n, offsetMask: bit(shift) - 1n };
  });
  const low = bit(stage === "G" ? width : width - 1);
  const high = bit(xlen) - low;
  return {
    stage,
    root: (atp & ATP[xlen].PPN) << BigInt(PAGE_BITS),
    entrySize: BigInt(xlen / 8),
    levels,
    covers: (address) => address < low || (stage !== "G" && address >= high),
  };
}

export interface Leaf {
  readonly pte: bigint;
  /** Where the entry stands, in the address space that the stage maps into. */
  readonly entry: bigint;
  /** What the address maps to. */
  readonly target: bigint;
  /** Why it maps nothing after all. The draft checks a page's type before this, so it is the caller's to check. */
  readonly misaligned?: string;
}

export interface WalkRules {
  readonly memoryTypes: boolean;
  /** The hart lacks Svnapot. */
  readonly withoutNapot?: boolean;
  readonly shadowPages: boolean;
}

export function isShadowPage(pte: bigint): boolean {
  return (pte & XWR) === PTE.W;
}

/** The R, W and X of an entry, as Permission bits. */
export function permissionsOf(pte: bigint): number {
  return Number(pte & XWR) >> 1;
}

function flawOf(pte: bigint, rules: WalkRules): string | undefined {
  if (!(pte & PTE.V)) return "is not valid";
  if (pte > PTE.PPN) {
    const type = pte & PTE.PBMT;
    if (pte & PTE.RESERVED) return "has reserved bits set";
    if (type === PTE.PBMT || (type && !rules.memoryTypes)) return "has a memory type that is reserved or not enabled";
  }
  if (pte & PTE.R || !(pte & PTE.W)) return undefined;
  if (pte & PTE.X) return "has the reserved xwr = 110";
  return rules.shadowPages ? undefined : "has xwr = 010, which is reserved while shadow stacks are not enabled";
}

/** The leaf that maps `address`, or why there is none. Permissions are the caller's to check. */
export function findLeaf(
  scheme: Scheme,
  address: bigint,
  rules: WalkRules,
  read: (entry: bigint, level: number) => bigint,
): Leaf | string {
  if (!scheme.covers(address)) return "the address is outside the range that the page tables can map";
  let table = scheme.root;
  for (const { level, shift, indexMask, offsetMask } of scheme.levels) {
    const entry = table + ((address >> shift) & indexMask) * scheme.entrySize;
    const pte = read(entry, level);
    const blame = (flaw: string): string => `the level ${level} page-table entry ${flaw}`;
    const flaw = flawOf(pte, rules);
    if (flaw) return blame(flaw);
    table = (pte & PTE.PPN) << 2n;
    if (!(pte & XWR)) {
      if (pte & ONLY_IN_LEAVES) return blame("points to a table, yet has bits that only a leaf may have");
    } else if (pte & PTE.N) {
      if (rules.withoutNapot || level !== 0 || (table & NAPOT.offset) !== NAPOT.mark)
        return blame("has a reserved Svnapot encoding");
      return { pte, entry, target: (table & ~NAPOT.offset) | (address & NAPOT.offset) };
    } else {
      const misaligned = table & offsetMask ? blame("is a misaligned superpage") : undefined;
      return { pte, entry, target: table | (address & offsetMask), misaligned };
    }
  }
  return "the level 0 page-table entry is no leaf";
}
