import { hashOf, type Xlen } from "../spec/bits.js";
import { ALL_FEATURES, lengthOf } from "../spec/encoding.js";
import type { DialectName } from "../spec/extensions.js";
import { Isa } from "../spec/isa.js";
import { A } from "./a.js";
import { withAlignedTarget } from "./aligned-jumps.js";
import { B } from "./b.js";
import { C, type Compressed } from "./c.js";
import { CACHE_BLOCK } from "./cache-block.js";
import { disassemble } from "./disassembler.js";
import { FLOAT } from "./float.js";
import { H } from "./h.js";
import { I } from "./i.js";
import type { Decoded, Instruction, Traits } from "./instruction.js";
import { M } from "./m.js";
import type { Operands } from "./pattern.js";
import { SYSTEM } from "./system.js";
import { isVectorOpcode, vectorConfiguration } from "./vector/configuration.js";
import { vectorInstructions } from "./vector/instructions.js";
import { ZFA } from "./zfa.js";
import { ZICFILP } from "./zicfilp.js";
import { COMPRESSED_ZICFISS, ZICFISS } from "./zicfiss.js";
import { ZICSR } from "./zicsr.js";
import { ZIMOP } from "./zimop.js";
import { ZISSLPCFI } from "./zisslpcfi.js";

const COMMON = [...I, ...M, ...A, ...FLOAT, ...ZFA, ...B, ...ZICSR, ...SYSTEM, ...H, ...CACHE_BLOCK, ...ZIMOP];

export const CFI_INSTRUCTIONS: Record<DialectName, { full: Instruction[]; compressed: readonly Compressed[] }> = {
  draft: { full: ZISSLPCFI, compressed: [] },
  ratified: { full: [...ZICFISS, ...ZICFILP], compressed: COMPRESSED_ZICFISS },
  off: { full: [], compressed: [] },
};

const MAJOR_OPCODE = 0x7f;
const REMEMBERED_BITS = 14;

/** The instructions of a hart. Those of V, but for the three that set `vtype`, are made when one is first met. */
export class InstructionSet {
  /** Those that the interpreter knows. */
  readonly all: readonly Instruction[];
  private vectorsMade: readonly Instruction[] | undefined;
  private readonly byName: ReadonlyMap<string, Instruction>;
  private readonly byOpcode: Instruction[][] = [];
  private readonly compressed: readonly Compressed[];
  private readonly remembered: (Decoded | undefined)[][] = [];

  constructor(
    readonly xlen: Xlen,
    readonly dialect: DialectName,
    readonly isa = Isa.default(xlen, dialect),
  ) {
    const cfi = CFI_INSTRUCTIONS[dialect];
    const present = [...cfi.full, ...COMMON, ...vectorConfiguration(isa.vlen)].filter((it) => this.exists(it));
    this.all = isa.has("zca") ? present : present.map(withAlignedTarget);
    this.byName = new Map(this.all.map((instruction) => [instruction.name, instruction]));
    this.compressed = [...cfi.compressed, ...C].filter(
      (row) => isa.has("zca") && this.exists(row) && this.byName.has(row.name),
    );
    // The narrowest pattern wins and, among equals, the dialect's.
    const ranked = this.all.map((instruction) => ({ instruction, rank: instruction.pattern.fixedBits }));
    for (const { instruction } of ranked.sort((a, b) => b.rank - a.rank)) {
      (this.byOpcode[instruction.pattern.match & MAJOR_OPCODE] ??= []).push(instruction);
    }
  }

  get vectors(): readonly Instruction[] {
    return (this.vectorsMade ??= this.isa.has("v") ? vectorInstructions().filter((it) => this.exists(it)) : []);
  }

  /** What `raw` means while the given Features are on. The upper half of a compressed instruction is ignored. */
  decode(raw: number, features: number = ALL_FEATURES): Decoded | undefined {
    const length = lengthOf(raw);
    const key = length === 2 ? raw & 0xffff : raw | 0;
    const known = (this.remembered[features] ??= Array<Decoded | undefined>(1 << REMEMBERED_BITS).fill(undefined));
    const hash = hashOf(key, REMEMBERED_BITS);
    const op = known[hash];
    return op !== undefined && (op.raw | 0) === key ? op : (known[hash] = this.decodeAnew(key >>> 0, length, features));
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

  private exists({ xlen = this.xlen, extension = "i", alsoNeeds = "i" }: Traits): boolean {
    return xlen === this.xlen && this.isa.has(extension) && this.isa.has(alsoNeeds);
  }

  private decodeAnew(raw: number, length: 2 | 4, features: number): Decoded | undefined {
    const word = length === 2 ? this.expand(raw) : raw;
    if (word === undefined) return undefined;
    const fits = ({ pattern, requires = 0 }: Instruction): boolean => pattern.matches(word) && !(requires & ~features);
    const instruction =
      this.candidates(word).find(fits) ?? (isVectorOpcode(word) ? this.vectors.find(fits) : undefined);
    if (!instruction) return undefined;
    const { rd, rs1, rs2, rs3, rm, imm } = instruction.pattern.operands(word);
    return { instruction, raw, word, length, rd, rs1, rs2, rs3, rm, imm };
  }
}
