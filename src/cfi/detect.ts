import { type Decoded, Feature, lengthOf } from "../isa/instruction.js";
import { InstructionSet } from "../isa/instruction-set.js";
import type { DialectName } from "./dialect.js";

type Real = Exclude<DialectName, "off">;

/** The may-be-operations, in which both dialects keep their telling instructions: SYSTEM, with funct3 = 100. */
const isMayBeOperation = (raw: number): boolean => (raw & 0xb000707f) >>> 0 === 0x80004073;

/**
 * How much an instruction says about its dialect. Data among the code can look like anything that has free fields,
 * so instructions count by how many of their bits are fixed.
 */
function weight(op: Decoded | undefined): number {
  if (!op?.instruction.extension) return 0;
  const { syntax, requires } = op.instruction;
  if (syntax.includes(",")) return 1 / 1024;
  return requires === Feature.ShadowStack ? 1 : 1 / 16;
}

/** Below this, the words are taken for chance: one lone `ssamoswap` of the draft is too little. */
const LEAST_EVIDENCE = 1 / 16;

/** The dialect whose instructions stand in `code`, if either's do. */
export function detectDialect(code: Iterable<Uint8Array>): Real | undefined {
  const words: number[] = [];
  for (const bytes of code) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at + 4 <= bytes.length; at += lengthOf(bytes[at])) {
      const raw = view.getUint32(at, true);
      if (isMayBeOperation(raw)) words.push(raw);
    }
  }
  if (words.length === 0) return undefined;
  const [draft, ratified] = (["draft", "ratified"] as const).map((name) => {
    const set = new InstructionSet(64, name);
    return words.reduce((sum, raw) => sum + weight(set.decode(raw)), 0);
  });
  if (Math.max(draft, ratified) < LEAST_EVIDENCE) return undefined;
  return draft >= ratified ? "draft" : "ratified";
}
