import { fromLittleEndian } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import { CFI_INSTRUCTIONS, lengthOf } from "../../src/isa/instruction-set.js";
import type { Machine } from "../../src/machine.js";

export interface Disassembly {
  readonly word: number;
  readonly length: number;
  readonly text: string;
}

/** The instruction that `bytes` start with, unless they end too soon. */
export function disassemble(machine: Machine, bytes: Uint8Array, address: bigint): Disassembly | undefined {
  const length = lengthOf(bytes[0] ?? 0);
  if (bytes.length < length) return undefined;
  const word = Number(fromLittleEndian(bytes.subarray(0, length)));
  return { word, length, text: machine.instructions.disassemble(word, address) };
}

export function disassembleAt(machine: Machine, hart: Hart, address: bigint): Disassembly | undefined {
  return disassemble(machine, hart.mmu.peek(address, 4), address);
}

export interface Encoding {
  readonly name: string;
  readonly mask: number;
  readonly match: number;
  readonly length: number;
}

/** The dialect's instructions, for a debugger whose own disassembler does not know them. */
export function cfiEncodings({ dialect }: Machine): Encoding[] {
  const { full, compressed } = CFI_INSTRUCTIONS[dialect.name];
  return [
    ...full.map(({ name, pattern: { mask, match } }) => ({ name, mask, match, length: 4 })),
    ...compressed.map(({ name, pattern: { mask, match } }) => ({ name: `c.${name}`, mask, match, length: 2 })),
  ];
}
