import type { Xlen } from "../bits.js";
import type { Hart } from "../hart/hart.js";
import type { Builder } from "./builder.js";
import { Pattern } from "./pattern.js";

/** What must be on for an instruction to exist. While it is off, the encoding means what it would without it. */
export const Feature = { ShadowStack: 1, LandingPads: 2 } as const;
export const ALL_FEATURES = Feature.ShadowStack | Feature.LandingPads;

export type Body = (b: Builder) => void;
/** Does an instruction in TypeScript, or throws its Trap. It sets `hart.pc` only if the instruction has a `flow`. */
export type Host = (hart: Hart, op: Decoded) => void;

/** How an instruction leaves the straight line: to pc + imm, perhaps or always, or to an address that it works out. */
export type Flow = "branch" | "jump" | "indirect";

export interface Traits {
  readonly extension?: string;
  /** The one XLEN that has it. */
  readonly xlen?: Xlen;
  readonly requires?: number;
  readonly flow?: Flow;
  /** What it does to the memory at rs1 + imm. */
  readonly access?: { readonly kind: "load" | "store" | "amo"; readonly size: number };
  /** It may follow a jump that expects a landing pad. */
  readonly pad?: boolean;
  readonly host?: Host;
}

export interface Instruction extends Traits {
  readonly name: string;
  readonly pattern: Pattern;
  /** The operands in assembly, as disassembler.ts reads them. */
  readonly syntax: string;
  readonly body?: Body;
}

/** An instruction as it stands in memory. A field that it lacks is zero. */
export interface Decoded {
  readonly instruction: Instruction;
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

export function insn(name: string, pattern: string, syntax: string, body: Body, traits: Traits = {}): Instruction {
  return { name, pattern: new Pattern(pattern), syntax, body, ...traits };
}

/** An instruction that is rare or intricate enough to be plain TypeScript. */
export function hostInsn(name: string, pattern: string, syntax: string, host: Host, traits: Traits = {}): Instruction {
  return { name, pattern: new Pattern(pattern), syntax, host, ...traits };
}

/** Gives every one of `instructions` the same traits. */
export function having(traits: Traits, ...instructions: Instruction[]): Instruction[] {
  return instructions.map((instruction) => ({ ...instruction, ...traits }));
}

export const nothing: Body = () => undefined;

export function lengthOf(firstHalfword: number): 2 | 4 {
  return (firstHalfword & 3) === 3 ? 4 : 2;
}
