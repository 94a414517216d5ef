import { fromLittleEndian } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import { lengthOf } from "../../src/isa/instruction-set.js";
import type { Machine } from "../../src/machine.js";

const HALFWORD = 0xffff;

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
export function cfiEncodings({ instructions, dialect }: Machine): Encoding[] {
  const own = instructions.all.filter(({ extension }) => dialect.extensions.includes(extension));
  const encodings = own.map(({ name, mask, match }) => ({ name, mask: mask >>> 0, match: match >>> 0, length: 4 }));
  // A compressed instruction is known only by what it expands to.
  for (let word = 0; word <= HALFWORD; word++) {
    const expanded = lengthOf(word) === 2 ? instructions.decode(word)?.instruction : undefined;
    if (!expanded || !own.includes(expanded)) continue;
    encodings.push({ name: `c.${expanded.name}`, mask: HALFWORD, match: word, length: 2 });
  }
  return encodings;
}
