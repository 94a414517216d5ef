/** Zicbom, Zicboz and Zicbop. There is no cache, but the instructions check their permissions. */
import { ENVCFG } from "../spec/fields.js";
import type { Hart } from "../hart/hart.js";
import { enabledByEnvcfg } from "../hart/privilege.js";
import { refuse } from "../hart/trap.js";
import { hostInsn, insn, type Instruction, nothing } from "./instruction.js";

export const CACHE_BLOCK_SIZE = 64;

function cbo(name: string, funct12: string, enable: bigint, act: (hart: Hart, address: bigint) => void): Instruction {
  return hostInsn(
    name,
    `${funct12} rs1 010 00000 0001111`,
    "(rs1)",
    (hart, op) => {
      refuse(op, enabledByEnvcfg(hart, enable));
      act(hart, hart.x(op.rs1));
    },
    { extension: enable === ENVCFG.CBZE ? "zicboz" : "zicbom" },
  );
}

const manage = (hart: Hart, address: bigint): void => hart.mmu.manageBlock(address, CACHE_BLOCK_SIZE);
const zero = (hart: Hart, address: bigint): void => hart.mmu.zeroBlock(address, CACHE_BLOCK_SIZE);

function prefetch(name: string, kind: string): Instruction {
  return insn(name, `imm[11:5] ${kind} rs1 110 00000 0010011`, "imm(rs1)", nothing, { extension: "zicbop" });
}

export const CACHE_BLOCK: Instruction[] = [
  cbo("cbo.inval", "000000000000", ENVCFG.CBIE, manage),
  cbo("cbo.clean", "000000000001", ENVCFG.CBCFE, manage),
  cbo("cbo.flush", "000000000010", ENVCFG.CBCFE, manage),
  cbo("cbo.zero", "000000000100", ENVCFG.CBZE, zero),
  prefetch("prefetch.i", "00000"),
  prefetch("prefetch.r", "00001"),
  prefetch("prefetch.w", "00011"),
];
