import type { Random } from "../support/random.js";

const view = new DataView(new ArrayBuffer(8));

/** Operands of one format. It shares nothing with the soft float under test. */
export class FloatOperands {
  private readonly fractionBits: number;
  private readonly bias: number;

  constructor(
    private readonly random: Random,
    private readonly width: 32 | 64,
  ) {
    [this.fractionBits, this.bias] = width === 32 ? [23, 127] : [52, 1023];
  }

  /** Both signs of zero, the ends of the subnormal and normal ranges, one, infinity and both kinds of NaN. */
  edges() {
    const [top, last] = [2 * this.bias + 1, (1n << BigInt(this.fractionBits)) - 1n];
    const magnitudes = [
      [0, 0n],
      [0, 1n],
      [0, last],
      [1, 0n],
      [this.bias, 0n],
      [top - 1, last],
      [top, 0n],
      [top, 1n],
      [top, last],
    ] as const;
    return magnitudes.flatMap(([field, fraction]) => [0n, 1n].map((sign) => this.pack(sign, field, fraction)));
  }

  any(): bigint {
    const { random, bias } = this;
    if (random.oneIn(16)) return random.pick(this.edges());
    if (random.oneIn(8)) return this.encode(random.between(-40, 40) / random.pick([1, 2, 4, 10]));
    // Around one, the ends of the integer formats, and the ends of this format and of binary32.
    const centre = random.pick([0, 0, 0, 31, 63, -126, -149, 127, -bias, bias, random.between(-bias, bias)]);
    return this.near(centre + this.spread());
  }

  /** Three operands that meet: sums that cancel or tie, and products and quotients at the ends of the range. */
  related(): bigint[] {
    const { random, bias, fractionBits } = this;
    if (random.oneIn(8)) return this.nearTie();
    const a = this.any();
    const target = random.pick([-bias, bias, -bias + fractionBits, -bias + 2 * fractionBits]) + this.spread();
    const b = random.pick([
      () => this.any(),
      () => this.near(this.exponent(a) + this.spread()),
      () => this.nudge(a),
      () => this.near(target - this.exponent(a)),
      () => this.near(this.exponent(a) - target),
      () => this.nudge(this.encode(2 ** random.pick([1 - bias, 0, bias]) / this.decode(a))),
    ])();
    const product = this.encode(this.decode(a) * this.decode(b));
    const c = random.pick([
      () => this.any(),
      () => this.nudge(product),
      () => this.near(this.exponent(product) + this.spread()),
      () => this.near(this.exponent(product) + fractionBits + random.between(0, 3)),
    ])();
    return random.oneIn(8) ? [product, b, c] : [a, b, c];
  }

  /** A register's contents: NaN-boxed, but now and then badly. */
  register(value: bigint) {
    if (this.width === 64) return value;
    return ((this.random.oneIn(64) ? this.random.pattern(32) : 0xffffffffn) << 32n) | value;
  }

  /** (1 + x)(1 − x) and (1 + x)(1 − x + x²) are just off a power of two: half an ulp of the addend, or near it. */
  private nearTie() {
    const { random, fractionBits } = this;
    const x = 2 ** -random.between(fractionBits >> 2, fractionBits);
    const scale = random.pick([0, 0, 1 - this.bias]) + random.between(0, 1);
    const b = random.pick([1 - x, 1 - x + x * x]) * 2 ** scale;
    return [this.encode(1 + x), this.encode(b), this.near(scale + fractionBits + random.between(0, 2))];
  }

  private spread() {
    const reach = this.random.pick([1, 3, this.fractionBits + 3, 2 * this.fractionBits + 6]);
    return this.random.between(-reach, reach);
  }

  private near(exponent: number) {
    const field = Math.min(Math.max(exponent + this.bias, 0), 2 * this.bias);
    return this.pack(this.random.bits(1), field, this.random.pattern(this.fractionBits));
  }

  /** A close neighbour, of either sign. */
  private nudge(value: bigint) {
    const sign = this.random.bits(1) << BigInt(this.width - 1);
    return BigInt.asUintN(this.width, (value + BigInt(this.random.pick([-2, -1, 0, 0, 1, 2]))) ^ sign);
  }

  private pack(sign: bigint, field: number, fraction: bigint) {
    return (sign << BigInt(this.width - 1)) | (BigInt(field) << BigInt(this.fractionBits)) | fraction;
  }

  private exponent(value: bigint) {
    return (Number(value >> BigInt(this.fractionBits)) & (2 * this.bias + 1)) - this.bias;
  }

  private encode(value: number) {
    view[`setFloat${this.width}`](0, value);
    return view.getBigUint64(0) >> BigInt(64 - this.width);
  }

  private decode(value: bigint) {
    view.setBigUint64(0, value << BigInt(64 - this.width));
    return view[`getFloat${this.width}`](0);
  }
}
