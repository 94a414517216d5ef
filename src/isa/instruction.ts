import type { Xlen } from "../spec/bits.js";
import type { Hart } from "../hart/hart.js";
import type { Fields } from "../spec/encoding.js";
import type { Isa } from "../spec/isa.js";
import type { I32 } from "../wasm/code.js";
import type { Builder } from "./builder.js";
import { Pattern } from "./pattern.js";

export type Body = (b: Builder) => void;
/** Does an instruction in TypeScript, or throws its Trap. It sets `hart.pc` only if the instruction has a `flow` or a `trap`. */
export type Host = (hart: Hart, op: Decoded) => void;

/** How an instruction leaves the straight line: to pc + imm, perhaps or always, or to an address that it works out. */
export type Flow = "branch" | "jump" | "indirect";

/** One element of a vector load or store: where it lies in the bytes of the registers, and in memory. */
export interface ElementAccess {
  readonly at: number;
  readonly address: bigint;
  readonly size: number;
}

export interface Traits {
  /** What a hart must have for it to exist. */
  readonly extension?: string;
  readonly alsoNeeds?: string;
  /** The one XLEN that has it. */
  readonly xlen?: Xlen;
  readonly requires?: number;
  readonly flow?: Flow;
  /** It calls a trap handler, or returns from one. The engine nests these as it does calls and returns. */
  readonly trap?: "call" | "return";
  /** What it does to the memory at rs1 + imm. */
  readonly access?: { readonly kind: "load" | "store" | "amo"; readonly size: number };
  /** It may follow a jump that expects a landing pad. */
  readonly pad?: boolean;
  /** Whether a jump with these registers expects a landing pad. */
  readonly expectsPad?: (rd: I32, rs1: I32) => I32;
  /** It compares a return address with its shadow copy. */
  readonly checksReturn?: boolean;
  /** Its body may make a Fact false, or change what the TLB holds. */
  readonly endsFacts?: boolean;
  readonly host?: Host;
  /** For a vector instruction: its body for the compiler, under one `vtype`, if it has one there. */
  readonly bodyFor?: (op: Decoded, vtype: number | undefined, isa: Isa) => Body | undefined;
  /** For a vector load or store: what it would move if the hart ran it now. */
  readonly elementsOf?: (hart: Hart, op: Decoded) => ElementAccess[];
  /** The extension with which a vector instruction takes half precision, if that is not Zvfh. */
  readonly halfNeeds?: string;
}

export interface Instruction extends Traits {
  readonly name: string;
  readonly pattern: Pattern;
  /** The operands in assembly, as disassembler.ts reads them. */
  readonly syntax: string;
  readonly body?: Body;
}

/** An instruction as it stands in memory. */
export interface Decoded extends Fields {
  readonly instruction: Instruction;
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
