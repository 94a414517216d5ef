/** A seeded source of test inputs (SplitMix32). */
export class Random {
  constructor(private state: number) {}

  word() {
    let z = (this.state = (this.state + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return (z ^ (z >>> 15)) >>> 0;
  }

  /** From `min` to `max`, both included. */
  between(min: number, max: number) {
    return min + (this.word() % (max - min + 1));
  }

  oneIn(count: number) {
    return this.word() % count === 0;
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.word() % choices.length];
  }

  bits(width: number) {
    return BigInt.asUintN(width, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  /** Bits in the shapes that find faults in carries and rounding: runs of ones, lone bits, short numbers. */
  pattern(width: number): bigint {
    const place = () => BigInt(this.between(0, width));
    const shape = this.pick([
      () => this.bits(width),
      () => this.bits(width) << place(),
      () => this.bits(width) >> place(),
      () => (1n << place()) - (1n << place()),
      () => (1n << place()) | (1n << place()) | (1n << place()),
      () => this.pick([0n, 1n << 31n, 1n << 32n, 1n << BigInt(width - 1)]) + BigInt(this.between(-2, 2)),
    ]);
    return BigInt.asUintN(width, this.oneIn(4) ? ~shape() : shape());
  }
}

/** A round starts a compiler and a peer, so it stands for many of FUZZ_RUNS's cases. */
const CASES_PER_ROUND = 5000;

/** One round for each XLEN, or more if FUZZ_RUNS asks for them. */
export function rounds() {
  const length = Math.ceil(Number(process.env.FUZZ_RUNS ?? 1) / CASES_PER_ROUND);
  return Array.from({ length }, (_, seed) =>
    ([64, 32] as const).map((xlen) => ({ xlen, seed, random: new Random(100 * seed + xlen) })),
  ).flat();
}
