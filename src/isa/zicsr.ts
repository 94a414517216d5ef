import { accessCsr } from "../hart/csr-access.js";
import { type Host, hostInsn, type Instruction } from "./instruction.js";

type Update = (old: bigint, operand: bigint) => bigint;

const replace: Update = (_, operand) => operand;
const set: Update = (old, operand) => old | operand;
const clear: Update = (old, operand) => old & ~operand;

function csr(name: string, funct3: string, source: "rs1" | "zimm", update: Update): Instruction {
  const host: Host = (hart, op) => {
    const operand = source === "rs1" ? hart.x(op.rs1) : BigInt(op.rs1);
    const writes = update === replace || op.rs1 !== 0;
    hart.setX(op.rd, accessCsr(hart, op, writes ? (old) => update(old, operand) : undefined));
  };
  return hostInsn(name, `uimm[11:0] rs1 ${funct3} rd 1110011`, `rd, csr, ${source}`, host);
}

export const ZICSR: Instruction[] = [
  csr("csrrw", "001", "rs1", replace),
  csr("csrrs", "010", "rs1", set),
  csr("csrrc", "011", "rs1", clear),
  csr("csrrwi", "101", "zimm", replace),
  csr("csrrsi", "110", "zimm", set),
  csr("csrrci", "111", "zimm", clear),
];
