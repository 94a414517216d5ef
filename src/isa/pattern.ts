/**
 * Bit patterns as the manuals draw them, most significant bit first: `imm[11:5] rs2 rs1 010 imm[4:0] 0100011`.
 *
 * - `0` and `1` are fixed, and `-` is ignored.
 * - `imm[…]` holds those bits of a signed immediate, and `uimm[…]` of an unsigned one.
 * - `rd'` is a three-bit register of the compressed forms, `rd!0` is any register but x0, and `rs1=00-01` is x1 or x5.
 */
const WIDTHS = { rd: 5, rs1: 5, rs2: 5, rs3: 5, rm: 3, aq: 1, rl: 1, pred: 4, succ: 4 } as const;
export type Field = keyof typeof WIDTHS | "imm";
export type Operands = Partial<Record<Field, number>>;

/** `width` bits that stand at `position` in the word, and at `shift` in the field. */
export interface Piece {
  readonly field: Field;
  readonly position: number;
  readonly shift: number;
  readonly width: number;
}

const FIRST_COMPRESSED_REGISTER = 8;
const ones = (width: number): number => (1 << width) - 1;

export class Pattern {
  readonly mask: number;
  readonly match: number;
  readonly fields: readonly Field[];
  readonly pieces: Piece[] = [];
  private readonly compressed: Field[] = [];
  readonly nonzero: Field[] = [];
  /** The width of a signed immediate. */
  signedWidth = 0;

  constructor(text: string, length: 16 | 32 = 32) {
    let fixed = "";
    const take = (field: Field, shift: number, width: number, allowed = "-".repeat(width)): void => {
      fixed += allowed;
      this.pieces.push({ field, position: length - fixed.length, shift, width });
    };
    for (const token of text.split(" ")) {
      const [, name, suffix] = /^([a-z]+\d?)?(.*)$/.exec(token) ?? [];
      if (name === undefined) fixed += token;
      else if (name.endsWith("imm")) {
        for (const range of suffix.slice(1, -1).split("|")) {
          const [high, low = high] = range.split(":").map(Number);
          take("imm", low, high - low + 1);
          if (name === "imm") this.signedWidth = Math.max(this.signedWidth, high + 1);
        }
      } else {
        const field = name as keyof typeof WIDTHS;
        take(field, 0, suffix === "'" ? 3 : WIDTHS[field], suffix.startsWith("=") ? suffix.slice(1) : undefined);
        if (suffix === "'") this.compressed.push(field);
        if (suffix === "!0") this.nonzero.push(field);
      }
    }
    if (fixed.length !== length) throw new Error(`The pattern "${text}" has ${fixed.length} bits`);
    this.mask = parseInt(fixed.replaceAll("0", "1").replaceAll("-", "0"), 2);
    this.match = parseInt(fixed.replaceAll("-", "0"), 2);
    this.fields = [...new Set(this.pieces.map(({ field }) => field))];
  }

  get fixedBits(): number {
    return this.mask.toString(2).replaceAll("0", "").length;
  }

  matches(word: number): boolean {
    if ((word & this.mask) !== (this.match | 0)) return false;
    return this.nonzero.length === 0 || this.nonzero.every((field) => this.get(word, field) !== 0);
  }

  /** Every field of `word`. Those that the pattern lacks are zero. */
  operands(word: number): Required<Operands> {
    const operands = { rd: 0, rs1: 0, rs2: 0, rs3: 0, rm: 0, aq: 0, rl: 0, pred: 0, succ: 0, imm: 0 };
    for (const { field, position, shift, width } of this.pieces) {
      operands[field] |= ((word >>> position) & ones(width)) << shift;
    }
    for (const field of this.compressed) operands[field] += FIRST_COMPRESSED_REGISTER;
    if (this.signedWidth) operands.imm = (operands.imm << (32 - this.signedWidth)) >> (32 - this.signedWidth);
    return operands;
  }

  get(word: number, field: Field): number {
    return this.operands(word)[field];
  }

  encode(operands: Operands): number {
    let word = this.match;
    for (const { field, position, shift, width } of this.pieces) {
      word |= (((operands[field] ?? 0) >> shift) & ones(width)) << position;
    }
    return word >>> 0;
  }
}
