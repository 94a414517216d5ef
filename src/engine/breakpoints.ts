import type { Arena } from "../memory/arena.js";
import { AT, SIZES } from "../memory/layout.js";
import { FILTER_MASK } from "./abi.js";
import type { CodeCache } from "./code-cache.js";

/** A debugger takes a breakpoint out for one step and puts it back. A run this long shows that it is gone for good. */
const LONG_RUN = 1000;

const filterIndex = (address: bigint): number => Number(address & BigInt(FILTER_MASK));

/** Compiled code stops short of a breakpoint, and the interpreter looks for one only where its filter says to. */
export class Breakpoints {
  readonly active = new Set<bigint>();
  /** Those that are active, and those that were until lately: no compiled code runs through any of them. */
  private readonly cleared = new Set<bigint>();
  private readonly filter: Uint8Array;

  constructor(
    arena: Arena,
    private readonly cache: CodeCache,
  ) {
    this.filter = new Uint8Array(arena.buffer, AT.breakpointFilter, SIZES.breakpointFilter);
  }

  get avoided(): ReadonlySet<bigint> {
    return this.cleared;
  }

  update(wanted: ReadonlySet<bigint>, steps: number): void {
    if (wanted.size !== this.active.size || [...wanted].some((address) => !this.active.has(address)))
      this.activate(wanted);
    if (steps < LONG_RUN || this.cleared.size === this.active.size) return;
    for (const address of this.cleared) if (!this.active.has(address)) this.cleared.delete(address);
    this.cache.dropWhere(({ cutAt }) => cutAt.some((address) => !this.cleared.has(address)));
  }

  private activate(wanted: ReadonlySet<bigint>): void {
    for (const address of this.active) this.filter[filterIndex(address)] = 0;
    this.active.clear();
    const added = [...wanted].filter((address) => !this.cleared.has(address));
    for (const address of wanted) {
      this.filter[filterIndex(address)] = 1;
      this.active.add(address);
      this.cleared.add(address);
    }
    if (added.length === 0) return;
    this.cache.dropWhere(({ spans }) =>
      spans.some(({ address, length }) => added.some((at) => at >= address && at - address < length)),
    );
  }
}
