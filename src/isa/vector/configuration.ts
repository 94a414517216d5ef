/** The instructions that set `vtype` and `vl`, and what all vector instructions share. */
import type { Hart } from "../../hart/hart.js";
import { illegal } from "../../hart/trap.js";
import { Slot, UnitState } from "../../memory/slots.js";
import { bit } from "../../spec/bits.js";
import type { Fields } from "../../spec/encoding.js";
import { type I64, select } from "../../wasm/code.js";
import { i32, i64 } from "../../wasm/ops.js";
import type { Builder, Fact } from "../builder.js";
import { type Decoded, insn, type Instruction } from "../instruction.js";

export const OP_V = "1010111";
export const LOAD_FP = "0000111";
export const STORE_FP = "0100111";
const OPCODES = [OP_V, LOAD_FP, STORE_FP].map((digits) => parseInt(digits, 2));

export const isVectorOpcode = (word: number): boolean => OPCODES.includes(word & 0x7f);
/** A register field that must name the first of `count` registers, in a pattern. */
export const aligned = (field: string, count: number): string =>
  `${field}=${"0".repeat(Math.log2(count)).padStart(5, "-")}`;
export const isMasked = ({ word }: Fields): boolean => !(word & (1 << 25));

const n = i64.const;

/** An instruction may write the vector state, and starts at its first element. */
export const isReady: Fact = (b) =>
  i32.and(i64.eq(b.get(Slot.vectorState), n(UnitState.Dirty)), i64.eqz(b.get(Slot.vstart)));

export function requireVectors(hart: Hart, op: Decoded): void {
  if (hart.vectorState === UnitState.Off) throw illegal(op);
}

/** As `vlmaxOf`. */
function vlmax(b: Builder, vtype: I64, vlen: number): I64 {
  const logSew = b.let(i64.and(i64.shrU(vtype, n(3)), n(7)));
  const logRatio = b.let(i64.sub(logSew, i64.shrS(i64.shl(vtype, n(61)), n(61))));
  const supported = i32.and(i64.ltU(vtype, n(0x100)), i32.and(i64.leS(logSew, n(3)), i64.leS(logRatio, n(3))));
  return b.let(select(supported, i64.shrU(n(vlen), i64.add(logRatio, n(3))), n(0)));
}

function configure(
  vlen: number,
  name: string,
  pattern: string,
  length: "rs1" | "zimm",
  type: "vtype" | "rs2",
): Instruction {
  return insn(
    name,
    `${pattern} rs1 111 rd ${OP_V}`,
    `rd, ${length}, ${type}`,
    (b) => {
      b.assume(isReady);
      const vtype = b.let(type === "rs2" ? b.rs2 : b.imm);
      const most = vlmax(b, vtype, vlen);
      const implied = select(b.field("rd"), n(-1), b.get(Slot.vl));
      const wanted = b.let(length === "zimm" ? i64.extendU(b.field("rs1")) : select(b.field("rs1"), b.rs1, implied));
      const vl = b.let(select(i64.ltU(wanted, most), wanted, most));
      b.set(Slot.vtype, select(i64.eqz(most), n(-bit(b.xlen - 1)), vtype));
      b.set(Slot.vl, vl);
      b.setRd(vl);
    },
    {
      extension: "v",
      host(hart, op) {
        requireVectors(hart, op);
        const { vector } = hart;
        const implied = BigInt(op.rd ? vlen : vector.vl);
        const wanted = length === "zimm" ? BigInt(op.rs1) : op.rs1 ? hart.x(op.rs1) : implied;
        vector.configure(type === "rs2" ? hart.x(op.rs2) : BigInt(op.imm), wanted);
        vector.vstart = 0;
        hart.setX(op.rd, BigInt(vector.vl));
        hart.dirtyVector();
      },
    },
  );
}

export function vectorConfiguration(vlen: number): Instruction[] {
  return [
    configure(vlen, "vsetvli", "0 uimm[10:0]", "rs1", "vtype"),
    configure(vlen, "vsetivli", "11 uimm[9:0]", "zimm", "vtype"),
    configure(vlen, "vsetvl", "1000000 rs2", "rs1", "rs2"),
  ];
}
