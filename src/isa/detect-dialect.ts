import { lengthOf } from "../spec/encoding.js";
import type { DialectName } from "../spec/extensions.js";
import { CFI_INSTRUCTIONS } from "./instruction-set.js";
import type { Instruction } from "./instruction.js";

type Real = Exclude<DialectName, "off">;

/** The may-be-operations, in which both dialects keep their telling instructions: SYSTEM, with funct3 = 100. */
const isMayBeOperation = (raw: number): boolean => (raw & 0xb000707f) >>> 0 === 0x80004073;

/** An instruction counts only if random data would hold as many of it less than once in 2 to this power. */
const LEAST_SURPRISE = 10;

/**
 * How unlikely it is, in bits, that `count` of `total` random words are this instruction. Data lies among the code
 * of a flat image, and the more there is, the more of it looks like anything that has free fields.
 */
function surprise({ pattern }: Instruction, count: number, total: number): number {
  const expected = total / 2 ** pattern.fixedBits;
  let bits = 0;
  // The chance is at most expected^count / count!.
  for (let i = 1; i <= count; i++) bits += Math.log2(i / expected);
  return bits;
}

function evidence(dialect: Real, words: readonly number[], total: number): number {
  const narrowestFirst = CFI_INSTRUCTIONS[dialect].full.toSorted((a, b) => b.pattern.fixedBits - a.pattern.fixedBits);
  const counts = new Map<Instruction, number>();
  for (const raw of words) {
    const instruction = narrowestFirst.find(({ pattern }) => pattern.matches(raw));
    if (instruction) counts.set(instruction, (counts.get(instruction) ?? 0) + 1);
  }
  return Array.from(counts, ([instruction, count]) => surprise(instruction, count, total))
    .filter((bits) => bits >= LEAST_SURPRISE)
    .reduce((sum, bits) => sum + bits, 0);
}

/** The dialect whose instructions stand in `code`, if either's do. */
export function detectDialect(code: Iterable<Uint8Array>): Real | undefined {
  const words: number[] = [];
  let total = 0;
  for (const bytes of code) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at + 4 <= bytes.length; at += lengthOf(bytes[at]), total++) {
      const raw = view.getUint32(at, true);
      if (isMayBeOperation(raw)) words.push(raw);
    }
  }
  if (words.length === 0) return undefined;
  const [draft, ratified] = (["draft", "ratified"] as const).map((dialect) => evidence(dialect, words, total));
  if (draft + ratified === 0) return undefined;
  return draft >= ratified ? "draft" : "ratified";
}
