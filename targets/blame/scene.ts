import { fromLittleEndian } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import type { History } from "../../src/history/history.js";
import { findLast } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { type Decoded, lengthOf } from "../../src/isa/instruction.js";
import type { SymbolTable } from "../../src/loader/symbols.js";
import type { Machine } from "../../src/machine.js";
import { disassembleAt } from "../debug/instructions.js";
import { ShadowStack } from "../debug/shadow-stack.js";
import { DebuggerEdits } from "./debugger-edits.js";

const SHADOW_ENTRIES = 16;

/** The host writes for the guest, as in a semihosting read. */
export type Actor = "instruction" | "debugger" | "host";

/** Something that happened in the past, and its hart as it was just then. */
export interface Act {
  readonly by: Actor;
  readonly step: number;
  readonly hart: Hart;
  readonly pc: bigint;
  /** Only if an instruction acted. */
  readonly op: Decoded | undefined;
  readonly instruction: string;
  readonly x: readonly bigint[];
  readonly ssp: bigint;
  readonly shadowStack: readonly bigint[];
}

/** A violation, and the means to look at what led to it. */
export class Scene {
  readonly machine: Machine;
  readonly edits: DebuggerEdits;
  /** The bytes in a pointer. */
  readonly width: number;
  readonly pc: bigint;
  /** When the hart came to the violation, before any function that the debugger has called since. */
  readonly step: number;

  constructor(
    readonly history: History,
    readonly hart: Hart,
    private readonly symbols: SymbolTable,
  ) {
    this.machine = history.machine;
    this.edits = new DebuggerEdits(history);
    this.width = hart.xlen / 8;
    this.pc = hart.pc;
    this.step = this.edits.beforeCalls(this.machine.steps);
  }

  /** Goes to `step`, and notes what `hart` is about to do. */
  *actAt(step: number, hart: Hart, by: Actor = "instruction"): Travel<Act> {
    yield* this.history.seek(step);
    return {
      by,
      step,
      hart,
      pc: hart.pc,
      op: by === "instruction" ? this.decode(hart) : undefined,
      instruction: disassembleAt(this.machine, hart, hart.pc)?.text ?? "",
      x: Array.from({ length: 32 }, (_, index) => hart.x(index)),
      ssp: hart.ssp,
      shadowStack: new ShadowStack(this.machine, hart).entries(0, SHADOW_ENTRIES).map(({ value }) => value),
    };
  }

  /** The last step before the violation at which a hart that `counts` was at `address`. */
  *lastArrival(address: bigint, counts: (hart: Hart) => boolean, since?: number): Travel<number | undefined> {
    const { history, machine } = this;
    yield* history.seek(this.step);
    try {
      machine.breakpoints.add(address);
      const last = yield* findLast(history, {
        since,
        observe: (found) => ({ breakpoint: (hart) => counts(hart) && found(hart) }),
      });
      return last?.step;
    } finally {
      machine.breakpoints.clear();
    }
  }

  decode(hart: Hart): Decoded | undefined {
    const bytes = hart.mmu.peek(hart.pc, 4);
    const length = lengthOf(bytes[0] ?? 0);
    if (bytes.length < length) return undefined;
    return this.machine.instructions.decode(Number(fromLittleEndian(bytes.subarray(0, length))));
  }

  /** Such as `0x80000146 <victim+36>`. */
  place(address: bigint): string {
    return this.symbols.describe(address);
  }

  /** The subject of a sentence about `act`. */
  name({ by, instruction, pc }: Act): string {
    if (by === "debugger") return "the debugger";
    return `${by === "host" ? "the host, for " : ""}\`${instruction}\` at ${this.place(pc)}`;
  }

  /** True as well where neither has a symbol. */
  inSameFunction(a: bigint, b: bigint): boolean {
    return this.symbols.locate(a)?.name === this.symbols.locate(b)?.name;
  }

  /** Whether `act` loads or stores a whole integer register. */
  moves(kind: "load" | "store", { op }: Pick<Act, "op">): boolean {
    const access = op?.instruction.access;
    return access?.kind === kind && access.size === this.width && /^(rd|rs2),/.test(op?.instruction.syntax ?? "");
  }
}

/** The address that a load or store names. */
export function addressOf({ op, x, hart }: Act): bigint {
  return BigInt.asUintN(hart.xlen, x[op?.rs1 ?? 0] + BigInt(op?.imm ?? 0));
}
