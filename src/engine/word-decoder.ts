/** Decoding in WebAssembly, generated from the instructions' patterns. */
import type { Instruction } from "../isa/instruction.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import type { Field, Pattern } from "../isa/pattern.js";
import { brTable, cases, type Code, type I32, type Label } from "../wasm/code.js";
import { i32 } from "../wasm/ops.js";

const n = i32.const;

export function extract(pattern: Pattern, word: I32, field: Field): I32 {
  const parts = pattern.pieces
    .filter((piece) => piece.field === field)
    .map(({ position, shift, width }) => {
      const isTop = field === "imm" && shift + width === pattern.signedWidth;
      const top = position + width === 32 ? word : i32.shl(word, n(32 - position - width));
      const value = (isTop ? i32.shrS : i32.shrU)(top, n(32 - width));
      return shift === 0 ? value : i32.shl(value, n(shift));
    });
  return parts.length === 0 ? n(0) : parts.reduce((all, part) => i32.or(all, part));
}

export function matches(pattern: Pattern, word: I32): I32 {
  const fixed = i32.eq(i32.and(word, n(pattern.mask)), n(pattern.match));
  return pattern.nonzero.reduce((all, field) => i32.and(all, i32.ne(extract(pattern, word, field), n(0))), fixed);
}

/** Bits 6:2 and 14:12, the major opcode and funct3, leave few instructions to try. */
const KEY_BITS = 0x707f;
const keyOf = (word: I32): I32 =>
  i32.or(i32.and(i32.shrU(word, n(2)), n(0x1f)), i32.and(i32.shrU(word, n(7)), n(0xe0)));
const wordOf = (key: number): number => ((key & 0x1f) << 2) | ((key & 0xe0) << 7) | 3;

/**
 * Branches on `word` to the code that `choose` gives for the instructions that it may be, which must branch away.
 * `settled` says that a pattern needs no further test. Words that have no body go to `otherwise`.
 */
export function decodeWord(
  set: InstructionSet,
  word: I32,
  otherwise: Label,
  choose: (candidates: readonly Instruction[], settled: (pattern: Pattern) => boolean) => Code,
): Code {
  const lists = new Map<string, Instruction[]>();
  const labels = Array.from({ length: 256 }, (_, key) => {
    const sample = wordOf(key);
    const candidates = set
      .candidates(sample)
      .filter(({ pattern }) => !((sample ^ pattern.match) & pattern.mask & KEY_BITS));
    if (!candidates.some(({ body }) => body)) return otherwise;
    const names = candidates.map(({ name }) => name).join();
    if (!lists.has(names)) lists.set(names, candidates);
    return lists.get(names) as Label;
  });
  const settled = ({ mask, nonzero }: Pattern): boolean => !(mask & ~KEY_BITS) && nonzero.length === 0;
  return cases(
    brTable(keyOf(word), labels, otherwise),
    [...lists.values()].map((candidates) => [candidates, choose(candidates, settled)]),
  );
}
