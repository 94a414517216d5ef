/** Page tables for a bench, in any scheme and stage. */
import { type Bench, CODE, type Csrs, page, PAGES, setUp } from "../bench.js";
import { A, bit, D, R, type Scheme, SCHEMES, U, V, W, X } from "../manual.js";

/** The page under test. No other mapping shares a table with it, below the root or the table under the root. */
export const ADDRESS = 0x40400000n;
export const USED = V | A | D;
export const ANY = USED | R | W | X;

/** Where each stage has its root, and then its other tables. */
const ROOTS = { satp: 32, vsatp: 32, hgatp: 48 };
const ROOT_PAGES = 4;

export const pteFor = (target: bigint, flags: bigint) => ((target >> 12n) << 10n) | flags;

export class PageTables {
  readonly root;
  private readonly scheme;
  private nextPage;

  /** Turns the stage on. It maps to themselves the pages of code or, in the G-stage, all of RAM. */
  constructor(
    private readonly bench: Bench,
    private readonly atp: keyof typeof ROOTS,
    scheme: Scheme,
  ) {
    this.scheme = SCHEMES[scheme];
    this.root = page(ROOTS[atp]);
    this.nextPage = ROOTS[atp] + ROOT_PAGES;
    if (atp === "hgatp") for (let i = 0; i < PAGES; i++) this.map(page(i), page(i), ANY | U);
    else {
      this.map(CODE.supervisor, CODE.supervisor, USED | X);
      this.map(CODE.user, CODE.user, USED | X | U);
    }
    bench.write({ [atp]: this.scheme.mode | (this.root >> 12n) });
  }

  /** The bytes that a leaf at `level` maps. */
  sizeAt(level: number) {
    return bit(12 + level * this.scheme.indexBits);
  }

  /** Writes a leaf, and gives its address. */
  map(address: bigint, target: bigint, flags: bigint, level = 0) {
    const entry = this.entry(address, level);
    this.bench.poke(entry, pteFor(target, flags));
    return entry;
  }

  /** The address of the entry for `address` at `level`. Missing tables above it are made. */
  entry(address: bigint, level = 0): bigint {
    const { levels, indexBits, xlen } = this.scheme;
    const isRoot = level === levels - 1;
    const index = BigInt.asUintN(indexBits + (isRoot && this.atp === "hgatp" ? 2 : 0), address / this.sizeAt(level));
    return (isRoot ? this.root : this.tableUnder(this.entry(address, level + 1))) + index * BigInt(xlen / 8);
  }

  private tableUnder(entry: bigint) {
    if (this.bench.peek(entry) === 0n) this.bench.poke(entry, pteFor(page(this.nextPage++), V));
    return (this.bench.peek(entry) >> 10n) << 12n;
  }
}

export function paged(scheme: Scheme, csrs: Csrs = {}) {
  const bench = setUp(SCHEMES[scheme].xlen, csrs);
  return { bench, tables: new PageTables(bench, "satp", scheme) };
}

/** A guest physical address that is not in RAM. */
export const GUEST_PHYSICAL = 0x20800000n;

/** Both stages, with ADDRESS mapped through GUEST_PHYSICAL to `target`. */
export function twoStages(scheme: Scheme, target: bigint, flags: { vs: bigint; g: bigint }, csrs: Csrs = {}) {
  const bench = setUp(SCHEMES[scheme].xlen, csrs);
  const [vs, g] = (["vsatp", "hgatp"] as const).map((atp) => new PageTables(bench, atp, scheme));
  const leaves = { vs: vs.map(ADDRESS, GUEST_PHYSICAL, flags.vs), g: g.map(GUEST_PHYSICAL, target, flags.g) };
  return { bench, vs, g, leaves };
}
