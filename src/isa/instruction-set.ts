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
const fixedBits = ({ pattern }: Instruction): number => pattern.mask.toString(2).replaceAll("0", "").length;

/** The instructions of a hart with one XLEN and one CFI dialect. */
export class InstructionSet {
  readonly all: readonly Instruction[];
  private readonly byName: ReadonlyMap<string, Instruction>;
  private readonly byOpcode: Instruction[][] = [];
  private readonly compressed: readonly Compressed[];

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
    const ranked = this.all.map((instruction) => ({ instruction, rank: fixedBits(instruction) }));
    for (const { instruction } of ranked.sort((a, b) => b.rank - a.rank)) {
      (this.byOpcode[instruction.pattern.match & MAJOR_OPCODE] ??= []).push(instruction);
    }
  }

  /** What `raw` means while the given Features are on. The upper half of a compressed instruction is ignored. */
  decode(raw: number, features: number = ALL_FEATURES): Decoded | undefined {
    const length = lengthOf(raw);
    raw = length === 2 ? raw & 0xffff : raw >>> 0;
    const word = length === 2 ? this.expand(raw) : raw;
    if (word === undefined) return undefined;
    const instruction = this.byOpcode[word & MAJOR_OPCODE]?.find(
      ({ pattern, requires = 0 }) => pattern.matches(word) && (requires & ~features) === 0,
    );
    if (!instruction) return undefined;
    const { pattern } = instruction;
    return {
      instruction,
      raw,
      word,
      length,
      rd: pattern.get(word, "rd"),
      rs1: pattern.get(word, "rs1"),
      rs2: pattern.get(word, "rs2"),
      rs3: pattern.get(word, "rs3"),
      rm: pattern.get(word, "rm"),
      imm: pattern.get(word, "imm"),
    };
  }

  encode(name: string, operands: Operands): number {
    const instruction = this.byName.get(name);
    if (!instruction) throw new Error(`RV${this.xlen} has no instruction ${name}`);
    return instruction.pattern.encode(operands);
  }

  disassemble(raw: number, pc: bigint): string {
    return disassemble(this, raw, pc);
  }

  private expand(raw: number): number | undefined {
    const row = this.compressed.find(({ pattern }) => pattern.matches(raw));
    if (!row) return undefined;
    const [rd, rs1, rs2, imm] = (["rd", "rs1", "rs2", "imm"] as const).map((field) => row.pattern.get(raw, field));
    const rest = row.complete({ rd, rs1, rs2, imm });
    return rest && this.encode(row.name, { rd, rs1, rs2, imm, ...rest });
  }
}

export { lengthOf };
