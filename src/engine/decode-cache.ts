import { Feature, type Decoded, type Instruction } from "../isa/instruction.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import type { Arena } from "../memory/arena.js";
import { AT, SIZES } from "../memory/layout.js";
import { linkageOf } from "./abi.js";
import type { I32 } from "./wasm/code.js";
import { i32 } from "./wasm/ops.js";

/** The fields of an entry, which the interpreter reads in place of the instruction's bits. */
const WORDS = ["raw", "imm", "handler"] as const;
const BYTES = ["tag", "length", "rd", "rs1", "rs2", "rs3", "rm", "pad", "jumps", "transfer"] as const;
export type EntryField = (typeof WORDS)[number] | (typeof BYTES)[number];

const ENTRY_SIZE = 32;
const INDEX_BITS = Math.log2(SIZES.decoded / ENTRY_SIZE);
const GOLDEN_RATIO = 0x9e3779b1;

/** What the interpreter does after a jump. */
export const Transfer = { Interpret: 0, Dispatch: 1, LogAndDispatch: 2, Call: 3, LogAndCall: 4, Return: 5 } as const;

function transferOf(op: Decoded): number {
  const { flow, body } = op.instruction;
  const linkage = linkageOf(op);
  if (linkage === "return") return Transfer.Return;
  if (flow === "indirect" && body) return linkage ? Transfer.LogAndCall : Transfer.LogAndDispatch;
  if (linkage) return Transfer.Call;
  // Every loop has a backward jump, so a forward one need not look for compiled code.
  return op.imm > 0 ? Transfer.Interpret : Transfer.Dispatch;
}

/** The entry where `raw` belongs, from the start of the cache. */
export function entryOf(raw: I32, features: I32): I32 {
  const hash = i32.mul(i32.add(raw, i32.shl(features, i32.const(7))), i32.const(GOLDEN_RATIO));
  return i32.mul(i32.shrU(hash, i32.const(32 - INDEX_BITS)), i32.const(ENTRY_SIZE));
}

function placeOf(field: EntryField): number {
  const word = (WORDS as readonly string[]).indexOf(field);
  return AT.decoded + (word >= 0 ? 4 * word : 4 * WORDS.length + (BYTES as readonly string[]).indexOf(field));
}

export function readField(entry: I32, field: EntryField): I32 {
  return ((WORDS as readonly string[]).includes(field) ? i32.cell : i32.u8).load(placeOf(field), entry);
}

/** Guests that run random bytes must not fill the host's memory. */
const MOST_REMEMBERED = 1 << 17;

/** Decodes each instruction word once, for the interpreter, the compiler and the slow paths. */
export class DecodeCache {
  /** The instructions that have a body. An entry's handler counts them from one; zero leaves it to TypeScript. */
  readonly bodies: readonly Instruction[];
  private readonly handlers: ReadonlyMap<Instruction, number>;
  private readonly byFeatures: Map<number, Decoded | undefined>[] = [];
  private readonly bytes: Uint8Array;

  constructor(
    private readonly arena: Arena,
    private readonly set: InstructionSet,
  ) {
    this.bodies = set.all.filter(({ body }) => body);
    this.handlers = new Map(this.bodies.map((instruction, i) => [instruction, i + 1]));
    this.bytes = new Uint8Array(arena.buffer, 0, AT.decoded + SIZES.decoded);
  }

  decode(raw: number, features: number): Decoded | undefined {
    const known = (this.byFeatures[features] ??= new Map());
    let op = known.get(raw | 0);
    if (op) return op;
    if (known.size >= MOST_REMEMBERED) known.clear();
    known.set(raw | 0, (op = this.set.decode(raw, features)));
    return op;
  }

  fill(entry: number, raw: number, features: number): Decoded | undefined {
    const op = this.decode(raw, features);
    const fields: Partial<Record<EntryField, number>> = {
      ...op,
      raw,
      tag: features + 1,
      handler: op && this.handlers.get(op.instruction),
      pad: Number(isLandingSite(op, features)),
      jumps: op?.instruction.flow ? 1 : 0,
      transfer: op && transferOf(op),
    };
    WORDS.forEach((field, i) => (this.arena.words[(AT.decoded + entry) / 4 + i] = fields[field] ?? 0));
    BYTES.forEach((field, i) => (this.bytes[AT.decoded + entry + 4 * WORDS.length + i] = fields[field] ?? 0));
    return op;
  }
}

/** Whether `op` may run while ELP is set. */
export function isLandingSite(op: Decoded | undefined, features: number): boolean {
  return op?.instruction.pad === true || !(features & Feature.LandingPads);
}
