/** What an instruction word holds, whichever instruction it is. */

/** What must be on for an instruction to exist. While it is off, the encoding means what it would without it. */
export const Feature = { ShadowStack: 1, LandingPads: 2 } as const;
export const ALL_FEATURES = Feature.ShadowStack | Feature.LandingPads;

/** An instruction word, taken apart. A field that it lacks is zero. */
export interface Fields {
  /** The 16 or 32 bits that were fetched, and the 32-bit form of them. */
  readonly raw: number;
  readonly word: number;
  readonly length: 2 | 4;
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  readonly rs3: number;
  readonly rm: number;
  readonly imm: number;
}

export function lengthOf(firstHalfword: number): 2 | 4 {
  return (firstHalfword & 3) === 3 ? 4 : 2;
}
