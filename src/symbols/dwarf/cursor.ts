import type { Bytes } from "../../loader/elf-file.js";

const BLOCK_SIZE = 8192;
const MOST_BLOCKS = 512;
const LONGEST_STRING = 16384;

/** A 32-bit length of this value announces the 64-bit format. */
const DWARF64 = 0xffff_ffff;

/** A section that is fetched in blocks, of which it keeps a few. */
export class Section {
  private readonly blocks = new Map<number, Buffer>();

  constructor(private readonly bytes: Bytes) {}

  get length(): number {
    return this.bytes.length;
  }

  at(offset: number, end = this.length): Cursor {
    return new Cursor(this, offset, end);
  }

  block(start: number): Buffer {
    let block = this.blocks.get(start);
    if (!block) {
      if (this.blocks.size === MOST_BLOCKS) this.blocks.clear();
      this.blocks.set(start, (block = this.bytes.subarray(start, start + BLOCK_SIZE)));
    }
    return block;
  }
}

/** Reads DWARF's encodings from `at` onwards. It throws at `end`. */
export class Cursor {
  private block: Uint8Array | undefined;
  private blockStart = 0;

  constructor(
    private readonly section: Section,
    public at: number,
    public end: number,
  ) {}

  get done(): boolean {
    return this.at >= this.end;
  }

  byte(): number {
    if (!(this.at >= 0 && this.at < this.end)) throw new RangeError("the debug information ends too soon");
    if (!this.block || this.at < this.blockStart || this.at >= this.blockStart + BLOCK_SIZE) {
      this.blockStart = this.at - (this.at % BLOCK_SIZE);
      this.block = this.section.block(this.blockStart);
    }
    return this.block[this.at++ - this.blockStart];
  }

  /** For sizes and offsets, which stay below 2^53. */
  fixed(size: number): number {
    let value = 0;
    for (let i = 0, weight = 1; i < size; i++, weight *= 256) value += this.byte() * weight;
    return value;
  }

  address(size: number): bigint {
    const low = BigInt(this.fixed(4));
    return size === 4 ? low : low | (BigInt(this.fixed(4)) << 32n);
  }

  uleb(): number {
    return this.leb(false);
  }

  sleb(): number {
    return this.leb(true);
  }

  /** A ULEB128 number that may be as large as an address. */
  wideUleb(): bigint {
    let value = 0n;
    for (let shift = 0n; ; shift += 7n) {
      const byte = this.byte();
      if (shift < 64n) value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  string(): string {
    const bytes = [];
    for (let byte; (byte = this.byte()) !== 0;) if (bytes.length < LONGEST_STRING) bytes.push(byte);
    return Buffer.from(bytes).toString();
  }

  /** Reads the length with which a unit starts, and makes the unit's end its own. Gives the size of the unit's offsets. */
  enterUnit(): 4 | 8 {
    const short = this.fixed(4);
    const length = short === DWARF64 ? this.fixed(8) : short;
    this.end = Math.min(this.end, this.at + length);
    return short === DWARF64 ? 8 : 4;
  }

  private leb(signed: boolean): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.byte();
      if (weight > 2 ** 128) throw new RangeError("a number in the debug information has no end");
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return signed && byte & 0x40 ? value - 128 * weight : value;
    }
  }
}
