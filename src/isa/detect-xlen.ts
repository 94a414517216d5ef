/**
 * Tells RV32 code from RV64 code, for files that do not say. It follows the code from its entry point as RV32 would,
 * since data would only add noise, and counts the instructions that a compiler emits for one XLEN alone.
 */
import type { Xlen } from "../spec/bits.js";
import { X } from "../spec/registers.js";
import { InstructionSet } from "./instruction-set.js";
import type { Decoded } from "./instruction.js";

const MOST_EXAMINED = 2000;

/** Gives the instruction word at an address, if the file has bytes there. */
type Fetch = (address: bigint) => number | undefined;

export function detectXlen(entry: bigint, fetch: Fetch): Xlen | undefined {
  const [rv32, rv64] = ([32, 64] as const).map((xlen) => new InstructionSet(xlen, "off"));
  const votes = { 32: 0, 64: 0 };
  // A set's iteration takes in what is added meanwhile.
  const reached = new Set([entry]);
  for (const pc of reached) {
    const word = fetch(pc);
    if (word === undefined || reached.size > MOST_EXAMINED) continue;
    const [narrow, wide] = [rv32.decode(word), rv64.decode(word)];
    const vote = narrow && wide ? voteOf(narrow, wide, pc, fetch) : wide && 64;
    if (vote) votes[vote]++;
    const taken = vote === 64 ? wide : narrow;
    if (taken) for (const next of successors(taken, pc)) reached.add(next);
  }
  return votes[32] === votes[64] ? undefined : votes[32] > votes[64] ? 32 : 64;
}

function voteOf(narrow: Decoded, wide: Decoded, pc: bigint, fetch: Fetch): Xlen | undefined {
  const { instruction, rd, rs1, rs2, imm } = narrow;
  // RV64 has its compressed `addiw`, `ld` and `sd` where RV32 has `jal`, `flw` and `fsw`.
  if (instruction.name !== wide.instruction.name) {
    return instruction.name === "jal" && fetch(pc + BigInt(imm)) !== undefined ? 32 : 64;
  }
  if (instruction.name === "sw" && rs2 === X.ra && rs1 === X.sp) return 32;
  // RV64 would extend the sign of this address.
  if (instruction.name === "lui" && rd !== 0 && isOwnHighAddress(narrow, fetch)) return 32;
  return undefined;
}

function isOwnHighAddress({ raw, length }: Decoded, fetch: Fetch): boolean {
  const address = (raw & 0xfffff000) >>> 0;
  // 0x80000000 is also a common constant.
  return length === 4 && address > 0x8000_0000 && fetch(BigInt(address)) !== undefined;
}

function successors({ instruction: { flow }, rd, imm, length }: Decoded, pc: bigint): bigint[] {
  const goesOn = flow === undefined || flow === "branch" || rd !== 0;
  return [
    ...(goesOn ? [pc + BigInt(length)] : []),
    ...(flow === "branch" || flow === "jump" ? [pc + BigInt(imm)] : []),
  ];
}
