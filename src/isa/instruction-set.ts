import type { Xlen } from "../bits.js";
import type { DialectName } from "../cfi/dialect.js";
import { A } from "./a.js";
import { B } from "./b.js";
import { C, type Compressed } from "./c.js";
import { CACHE_BLOCK } from "./cache-block.js";
import { disassemble } from "./disassembler.js";
import { FLOAT } from "./float.js";
import { H } from "./h.js";
import { I } from "./i.js";
import { ALL_FEATURES, type Decoded, type Instruction, lengthOf } from "./instruction.js";
import { M } from "./m.js";
import type { Operands } from "./pattern.js";
import { SYSTEM } from "./system.js";
import { ZICFILP } from "./zicfilp.js";
import { COMPRESSED_ZICFISS, ZICFISS } from "./zicfiss.js";
import { ZICSR } from "./zicsr.js";
import { ZIMOP } from "./zimop.js";
import { ZISSLPCFI } from "./zisslpcfi.js";

const COMMON = [...I, ...M, ...A, ...FLOAT, ...B, ...ZICSR, ...SYSTEM, ...H, ...CACHE_BLOCK, ...ZIMOP];

export const CFI_INSTRUCTIONS: Record<DialectName, { full: Instruction[]; compressed: readonly Compressed[] }> = {
  draft: { full: ZISSLPCFI, compressed: [] },
  ratified: { full: [...ZICFISS, ...ZICFILP], compressed: COMPRESSED_ZICFISS },
  off: { full: [], compressed: [] },
};

const MAJOR_OPCODE = 0x7f;
const MOST_REMEMBERED = 1 << 15;

/** The instructions of a hart with one XLEN and one CFI dialect. */
export class InstructionSet {
  readonly all: readonly Instruction[];
  private readonly byName: ReadonlyMap<string, Instruction>;
  private readonly byOpcode: Instruction[][] = [];
  private readonly compressed: readonly Compressed[];
  private readonly decoded: Map<number, Decoded>[] = [];

  constructor(
    readonly xlen: Xlen,
    readonly dialect: DialectName,
  ) {
    const cfi = CFI_INSTRUCTIONS[dialect];
    const exists = (entry: { xlen?: Xlen }): boolean => (entry.xlen ?? xlen) === xlen;
    this.all = [...cfi.full, ...COMMON].filter(exists);
    this.byName = new Map(this.all.map((instruction) => [instruction.name, instruction]));
    this.compressed = [...cfi.compressed, ...C].filter((row) => exists(row) && this.byName.has(row.name));
    // The narrowest pattern wins and, among equals, the dialect's.
    const ranked = this.all.map((instruction) => ({ instruction, rank: instruction.pattern.fixedBits }));
    for (const { instruction } of ranked.sort((a, b) => b.rank - a.rank)) {
      (this.byOpcode[instruction.pattern.match & MAJOR_OPCODE] ??= []).push(instruction);
    }
  }

  /** What `raw` means while the given Features are on. The upper half of a compressed instruction is ignored. */
  decode(raw: number, features: number = ALL_FEATURES): Decoded | undefined {
    const length = lengthOf(raw);
    const key = length === 2 ? raw & 0xffff : raw | 0;
    const known = (this.decoded[features] ??= new Map());
    let op = known.get(key);
    if (op) return op;
    op = this.decodeAnew(key >>> 0, length, features);
    if (known.size >= MOST_REMEMBERED) known.clear();
    if (op) known.set(key, op);
    return op;
  }

  /** The instructions of a major opcode, in the order in which a word is tried against them. */
  candidates(word: number): readonly Instruction[] {
    return this.byOpcode[word & MAJOR_OPCODE] ?? [];
  }

  /** The 32-bit instruction that a compressed one stands for. */
  expand(raw: number): number | undefined {
    for (const { pattern, name, complete } of this.compressed) {
      if (!pattern.matches(raw)) continue;
      const fields = pattern.operands(raw);
      const rest = complete(fields);
      return rest && this.encode(name, Object.assign(fields, rest));
    }
    return undefined;
  }

  encode(name: string, operands: Operands): number {
    const instruction = this.byName.get(name);
    if (!instruction) throw new Error(`RV${this.xlen} has no instruction ${name}`);
    return instruction.pattern.encode(operands);
  }

  disassemble(raw: number, pc: bigint): string {
    return disassemble(this, raw, pc);
  }

  private decodeAnew(raw: number, length: 2 | 4, features: number): Decoded | undefined {
    const word = length === 2 ? this.expand(raw) : raw;
    if (word === undefined) return undefined;
    for (const instruction of this.candidates(word)) {
      if (!instruction.pattern.matches(word) || (instruction.requires ?? 0) & ~features) continue;
      const { rd, rs1, rs2, rs3, rm, imm } = instruction.pattern.operands(word);
      return { instruction, raw, word, length, rd, rs1, rs2, rs3, rm, imm };
    }
    return undefined;
  }
}

export { lengthOf };
