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

/** One word of a pattern's text. Its pieces stand at positions of its own, which count from its lowest bit. */
class Token {
  readonly width: number;
  readonly mask: number;
  readonly match: number;
  readonly pieces: Piece[] = [];
  readonly suffix: string;
  readonly signedWidth: number;

  constructor(text: string) {
    const [, name, suffix] = /^([a-z]+\d?)?(.*)$/.exec(text) ?? [];
    const field = name?.endsWith("imm") ? "imm" : (name as Field | undefined);
    let position = 0;
    for (const [high, low = high] of field ? rangesOf(field, suffix).reverse() : []) {
      this.pieces.unshift({ field: field as Field, position, shift: low, width: high - low + 1 });
      position += high - low + 1;
    }
    const bits = !field ? text : suffix.startsWith("=") ? suffix.slice(1) : "-".repeat(position);
    this.width = bits.length;
    this.mask = parseInt(bits.replaceAll("0", "1").replaceAll("-", "0"), 2);
    this.match = parseInt(bits.replaceAll("-", "0"), 2);
    this.suffix = suffix;
    this.signedWidth = name === "imm" ? Math.max(...this.pieces.map(({ shift, width }) => shift + width)) : 0;
  }
}

/** The bits of a field that a token holds, each range from high to low. */
function rangesOf(field: Field, suffix: string): number[][] {
  if (field !== "imm") return [[(suffix === "'" ? 3 : WIDTHS[field]) - 1, 0]];
  const ranges = suffix.slice(1, -1).split("|");
  return ranges.map((range) => range.split(":").map(Number));
}

/** Every start reads hundreds of patterns, which are made of few tokens. */
const tokens = new Map<string, Token>();

export class Pattern {
  readonly mask: number = 0;
  readonly match: number = 0;
  readonly fixedBits: number = 0;
  readonly fields: Field[] = [];
  readonly pieces: Piece[] = [];
  private readonly compressed: Field[] = [];
  readonly nonzero: Field[] = [];
  /** The width of a signed immediate. */
  readonly signedWidth: number = 0;

  constructor(text: string, length: 16 | 32 = 32) {
    let left: number = length;
    for (const word of text.split(" ")) {
      let token = tokens.get(word);
      if (!token) tokens.set(word, (token = new Token(word)));
      left -= token.width;
      this.mask += token.mask * 2 ** left;
      this.match += token.match * 2 ** left;
      this.signedWidth = Math.max(this.signedWidth, token.signedWidth);
      for (const { field, position, shift, width } of token.pieces) {
        this.pieces.push({ field, position: left + position, shift, width });
        if (!this.fields.includes(field)) this.fields.push(field);
        if (token.suffix === "'") this.compressed.push(field);
        if (token.suffix === "!0") this.nonzero.push(field);
      }
    }
    if (left !== 0) throw new Error(`The pattern "${text}" has ${length - left} bits`);
    for (let rest = this.mask; rest !== 0; rest &= rest - 1) this.fixedBits++;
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
