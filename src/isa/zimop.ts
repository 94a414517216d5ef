/** May-be-operations: they write 0 to rd, until an extension such as CFI gives them a meaning. */
import { i64 } from "../wasm/ops.js";
import { type Body, having, insn, type Instruction } from "./instruction.js";

const writeZero: Body = (b) => b.setRd(i64.const(0));
const numbers = (width: number): string[] =>
  Array.from({ length: 2 ** width }, (_, n) => n.toString(2).padStart(width, "0"));

export const ZIMOP: Instruction[] = having(
  { extension: "zimop" },
  ...numbers(5).map(([a, b, c, d, e], n) =>
    insn(`mop.r.${n}`, `1${a}00${b}${c}0111${d}${e} rs1 100 rd 1110011`, "rd, rs1", writeZero),
  ),
  ...numbers(3).map(([a, b, c], n) =>
    insn(`mop.rr.${n}`, `1${a}00${b}${c}1 rs2 rs1 100 rd 1110011`, "rd, rs1, rs2", writeZero),
  ),
);
