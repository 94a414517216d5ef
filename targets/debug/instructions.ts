import { CFI_INSTRUCTIONS } from "../../src/isa/instruction-set.js";
import type { Decoded } from "../../src/isa/instruction.js";
import { fromLittleEndian } from "../../src/spec/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import { lengthOf } from "../../src/spec/encoding.js";
import type { DialectName } from "../../src/spec/extensions.js";

export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

export interface Disassembly {
  readonly word: number;
  readonly length: number;
  readonly text: string;
}

/** The instruction that `bytes` start with, unless they end too soon. */
export function disassemble(
  { machine }: { machine: Machine },
  bytes: Uint8Array,
  address: bigint,
): Disassembly | undefined {
  const length = lengthOf(bytes[0] ?? 0);
  if (bytes.length < length) return undefined;
  const word = Number(fromLittleEndian(bytes.subarray(0, length)));
  return { word, length, text: machine.instructions.disassemble(word, address) };
}

export function disassembleAt(machine: Machine, hart: Hart, address: bigint): Disassembly | undefined {
  return disassemble({ machine }, hart.mmu.peek(address, 4), address);
}

export function decodeAt(machine: Machine, hart: Hart, address: bigint): Decoded | undefined {
  return decodeRange({ machine }, hart, { start: address, end: address + 1n }).at(0)?.op;
}

/** The instructions that start in a range, as far as it can be read. An illegal one has no `op`. */
export function decodeRange(
  { machine }: { machine: Machine },
  hart: Hart,
  { start, end }: Range,
): { address: bigint; length: number; op?: Decoded }[] {
  const size = Number(end - start);
  const bytes = start === hart.wrap(start) ? hart.mmu.peek(start, size + 3) : new Uint8Array();
  const found = [];
  for (let at = 0; at < size && at + lengthOf(bytes[at] ?? 0) <= bytes.length; at += lengthOf(bytes[at])) {
    const length = lengthOf(bytes[at]);
    const op = machine.instructions.decode(Number(fromLittleEndian(bytes.subarray(at, at + length))));
    found.push({ address: start + BigInt(at), length, op });
  }
  return found;
}

export interface Encoding {
  readonly name: string;
  readonly mask: number;
  readonly match: number;
  readonly length: number;
}

/** The dialect's instructions, for a debugger whose own disassembler does not know them. */
export function cfiEncodings(dialect: DialectName): Encoding[] {
  const { full, compressed } = CFI_INSTRUCTIONS[dialect];
  return [
    ...full.map(({ name, pattern: { mask, match } }) => ({ name, mask, match, length: 4 })),
    ...compressed.map(({ name, pattern: { mask, match } }) => ({ name: `c.${name}`, mask, match, length: 2 })),
  ];
}
