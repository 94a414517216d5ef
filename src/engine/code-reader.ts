import type { Decoded } from "../isa/instruction.js";
import { PAGE_SIZE, pageOf } from "../spec/bits.js";
import { type Context, featuresIn } from "../memory/context.js";
import type { Hart } from "../hart/hart.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import { lengthOf } from "../spec/encoding.js";
import { withShortcut } from "./shortcuts.js";
import { VtypeGuesses } from "./vtype-guesses.js";

/** A place in the code: its distance from the reader's origin, which keeps BigInt out of the compiler's loops. */
export type Place = number;

/** Code further from the origin than this is left to another batch. */
const REACH = 2 ** 30;

/** Reads guest code for the compiler, through the TLB. */
export class CodeReader {
  readonly context: Context;
  private readonly origin: bigint;
  private readonly vtypes: VtypeGuesses;
  private readonly pages = new Map<number, number | undefined>();

  constructor(
    private readonly hart: Hart,
    private readonly set: InstructionSet,
    /** Code at these places must be left to the interpreter. */
    private readonly isOffLimits: (at: Place, length: number) => boolean,
  ) {
    this.context = hart.context;
    this.vtypes = new VtypeGuesses(hart);
    this.origin = pageOf(hart.pc);
  }

  address(at: Place): bigint {
    return this.hart.wrap(this.origin + BigInt(at));
  }

  /** Those of `addresses` that are within reach. */
  placesOf(addresses: Iterable<bigint>): Place[] {
    return Array.from(addresses, (address) => Number(address - this.origin)).filter((at) => Math.abs(at) < REACH);
  }

  /** The start of the page that holds `at`. */
  page(at: Place): Place {
    return at & -PAGE_SIZE;
  }

  /** Where `at` lies in RAM. */
  offset(at: Place): number | undefined {
    if (Math.abs(at) >= REACH) return undefined;
    const page = this.page(at);
    if (!this.pages.has(page)) this.pages.set(page, this.hart.mmu.locateCode(this.address(page)));
    const start = this.pages.get(page);
    return start === undefined ? undefined : start + at - page;
  }

  /** The instruction at `at`, if it can be compiled. */
  read(at: Place): Decoded | undefined {
    const low = this.halfword(at);
    if (low === undefined) return undefined;
    const high = lengthOf(low) === 2 ? 0 : this.halfword(at + 2);
    if (high === undefined || this.isOffLimits(at, lengthOf(low))) return undefined;
    const op = this.set.decode(low | (high << 16), featuresIn(this.context));
    return op && this.vtypes.specialize(withShortcut(this.hart, op), at, () => this.address(at));
  }

  private halfword(at: Place): number | undefined {
    const offset = this.offset(at);
    return offset === undefined ? undefined : this.hart.system.ram.data.getUint16(offset, true);
  }
}
