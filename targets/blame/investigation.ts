import type { Hart } from "../../src/hart/hart.js";
import type { History } from "../../src/history/history.js";
import { findLast } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import type { Decoded } from "../../src/isa/instruction.js";
import type { Machine } from "../../src/machine/machine.js";
import { X } from "../../src/spec/registers.js";
import { disassembleAt } from "../debug/instructions.js";
import type { Symbols } from "../symbols/symbols.js";
import { Code } from "./code.js";
import { DebuggerEdits } from "./debugger-edits.js";
import { Listing } from "./listing.js";

/** Few frames are larger. */
const FRAME_BYTES = 1n << 16n;

/** The host writes for the guest, as in a semihosting read or a Linux program's system call. */
export type Actor = "instruction" | "debugger" | "host" | "device";

/** Something that happened in the past, and its hart as it was just then. */
export interface Act {
  readonly by: Actor;
  readonly step: number;
  readonly hart: Hart;
  readonly pc: bigint;
  /** The start of the function around `pc`. */
  readonly function: bigint | undefined;
  /** Only if an instruction acted. */
  readonly op: Decoded | undefined;
  readonly instruction: string;
  /** As the subject of a sentence. */
  readonly name: string;
  readonly x: readonly bigint[];
  readonly ssp: bigint;
}

/** A stop, and the means to look at what led to it. */
export class Investigation {
  readonly machine: Machine;
  readonly code: Code;
  readonly edits: DebuggerEdits;
  readonly listing: Listing;
  /** The bytes in a pointer. */
  readonly width: number;
  /** What the hart was about to do at the stop. */
  readonly stop: Act;
  /** When the hart came to the stop, before any function that the debugger has called since. */
  readonly step: number;

  constructor(
    readonly history: History,
    readonly hart: Hart,
    readonly symbols: Symbols,
  ) {
    this.machine = history.machine;
    this.code = new Code(this.machine, symbols);
    this.edits = new DebuggerEdits(history);
    this.listing = new Listing(history, this.code);
    this.width = hart.xlen / 8;
    this.stop = this.act(hart, "instruction");
    this.step = this.edits.beforeCalls(this.machine.steps);
  }

  /** Goes to `step`, and notes what `hart` is about to do. */
  *actAt(step: number, hart: Hart, by: Actor = "instruction"): Travel<Act> {
    yield* this.history.seek(step);
    return this.act(hart, by);
  }

  /** The last step before `until` at which a hart that `counts` was at `address`. */
  *lastArrival(
    address: bigint,
    counts: (hart: Hart) => boolean,
    since?: number,
    until = this.step,
  ): Travel<number | undefined> {
    yield* this.history.seek(until);
    const search = findLast(this.history, {
      since,
      observe: (found) => ({ breakpoint: (hart) => counts(hart) && found(hart) }),
    });
    return (yield* this.breakingAt(address, search))?.step;
  }

  /** The first such step from `since` on, where it leaves the machine. */
  *firstArrival(
    address: bigint,
    counts: (hart: Hart) => boolean,
    since: number,
    until = this.step,
  ): Travel<number | undefined> {
    yield* this.history.seek(since);
    const stop = yield* this.breakingAt(address, this.history.replayTo(until, { breakpoint: counts }));
    return stop.kind === "breakpoint" ? this.machine.steps : undefined;
  }

  /** Such as `0x80000146 <victim+36>`. */
  place(address: bigint, hart = this.hart): string {
    return this.symbols.describe(address, hart);
  }

  private *breakingAt<Result>(address: bigint, search: Travel<Result>): Travel<Result> {
    try {
      this.machine.breakpoints.add(address);
      return yield* search;
    } finally {
      this.machine.breakpoints.clear();
    }
  }

  private act(hart: Hart, by: Actor): Act {
    const { pc, ssp } = hart;
    const instruction = disassembleAt(this.machine, hart, pc)?.text ?? "";
    const own = `\`${instruction}\` at ${this.place(pc, hart)}`;
    const names = { instruction: own, debugger: "the debugger", host: `the host, for ${own}`, device: "a device" };
    return {
      by,
      step: this.machine.steps,
      hart,
      pc,
      function: this.code.functionAt(hart, pc),
      op: by === "instruction" ? this.code.decode(hart) : undefined,
      instruction,
      name: names[by],
      x: Array.from({ length: 32 }, (_, index) => hart.x(index)),
      ssp,
    };
  }
}

/** The address that a load or store names. */
export function addressOf({ op, x, hart }: Act): bigint {
  return hart.wrap(x[op?.rs1 ?? 0] + BigInt(op?.imm ?? 0));
}

/** True as well where neither has a symbol. */
export function inSameFunction(a: Act, b: Act): boolean {
  return a.function === b.function;
}

export function isJustAbove(address: bigint, sp: bigint): boolean {
  return sp <= address && address < sp + FRAME_BYTES;
}

/** A load or store that names a place in its own frame, as compilers do for variables and saved registers. */
export function isInOwnFrame(act: Act): boolean {
  const { op, x } = act;
  if (!op?.instruction.access) return false;
  return op.rs1 === X.sp || (op.rs1 === X.s0 && op.imm < 0 && isJustAbove(addressOf(act), x[X.sp]));
}
