import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { toLittleEndian } from "../../../src/spec/bits.js";
import { detectDialect } from "../../../src/isa/detect-dialect.js";
import { a0, a1, a2, C_NOP, draft, NOP, ra, ratified, sizeOf, t0, word } from "../hart/cfi/words.js";

const bytesOf = (words: readonly number[]) =>
  Uint8Array.from(words.flatMap((instruction) => [...toLittleEndian(BigInt(instruction), sizeOf(instruction))]));

/** As random as compressed data is. */
const noise = (seed: number, length: number) =>
  createHash("shake256", { outputLength: length }).update(`${seed}`).digest();

const FUNCTION = {
  draft: [draft.sspush(ra), draft.sspop(t0), draft.sschkra],
  ratified: [ratified.cSspush, ratified.sspopchk(ra)],
};
const FILLER = Array<number>(500).fill(NOP);

test.each<[string, number[], string | undefined]>([
  ["the draft's prologue and epilogue", FUNCTION.draft, "draft"],
  ["a control stack", [draft.sspush(t0), draft.sspop(t0)], "draft"],
  ["one landing pad of the draft", [draft.lpcll(7)], "draft"],
  ["the ratified prologue and epilogue", FUNCTION.ratified, "ratified"],
  ["ssrdp", [ratified.ssrdp(a0)], "ratified"],
  ["a word that follows a compressed one", [C_NOP, draft.sschkra], "draft"],
  ["the greater evidence", [draft.lpsll(1), ...FUNCTION.ratified, ...FUNCTION.ratified], "ratified"],
  ["one ssamoswap, which data resembles too often", [draft.ssamoswap(a2, a1, a0)], undefined],
  ["a may-be-operation of neither dialect", [word(0x8a004073, a0)], undefined],
  ["many such", Array(20).fill(word(0x8a004073, a0)), undefined],
  ["no CFI instruction", [], undefined],
])("detection goes by %s", (_, words, dialect) => {
  expect(detectDialect([bytesOf([...FILLER, ...words])])).toBe(dialect);
});

test("every piece of code counts, however short", () => {
  const pieces = [new Uint8Array(0), Uint8Array.of(0x73, 0xc0, 0x12), bytesOf([draft.sschkra])];
  expect([detectDialect(pieces.slice(0, 2)), detectDialect(pieces)]).toEqual([undefined, "draft"]);
});

test("megabytes of data neither choose a dialect nor hide one", () => {
  for (let seed = 0; seed < 4; seed++) {
    const data = noise(seed, 4 << 20);
    expect(detectDialect([data]), `seed ${seed}`).toBeUndefined();
    for (const [dialect, words] of Object.entries(FUNCTION)) {
      expect(detectDialect([bytesOf([...words, ...words]), data]), `seed ${seed}`).toBe(dialect);
    }
  }
});
