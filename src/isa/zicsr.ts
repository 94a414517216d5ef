import { accessCsr } from "../hart/csrs/access.js";
import type { I64 } from "../wasm/code.js";
import { i64 } from "../wasm/ops.js";
import { type Decoded, type Host, hostInsn, type Instruction } from "./instruction.js";

/** What an instruction makes of a CSR's old value and its operand: now, and as generated code. */
interface Update {
  of(old: bigint, operand: bigint): bigint;
  code(old: I64, operand: I64): I64;
}

const replace: Update = { of: (_, operand) => operand, code: (_, operand) => operand };
const set: Update = { of: (old, operand) => old | operand, code: i64.or };
const clear: Update = {
  of: (old, operand) => old & ~operand,
  code: (old, operand) => i64.and(old, i64.xor(operand, i64.const(-1))),
};

export interface CsrForm {
  readonly source: "rs1" | "zimm";
  readonly update: Update;
}

const FORMS = new Map<Instruction, CsrForm>();

export const csrFormOf = ({ instruction }: Decoded): CsrForm | undefined => FORMS.get(instruction);
export const writesCsr = ({ update }: CsrForm, op: Decoded): boolean => update === replace || op.rs1 !== 0;

function csr(name: string, funct3: string, source: CsrForm["source"], update: Update): Instruction {
  const form = { source, update };
  const host: Host = (hart, op) => {
    const operand = source === "rs1" ? hart.x(op.rs1) : BigInt(op.rs1);
    hart.setX(op.rd, accessCsr(hart, op, writesCsr(form, op) ? (old) => update.of(old, operand) : undefined));
  };
  const instruction = hostInsn(name, `uimm[11:0] rs1 ${funct3} rd 1110011`, `rd, csr, ${source}`, host);
  FORMS.set(instruction, form);
  return instruction;
}

export const ZICSR: Instruction[] = [
  csr("csrrw", "001", "rs1", replace),
  csr("csrrs", "010", "rs1", set),
  csr("csrrc", "011", "rs1", clear),
  csr("csrrwi", "101", "zimm", replace),
  csr("csrrsi", "110", "zimm", set),
  csr("csrrci", "111", "zimm", clear),
];
