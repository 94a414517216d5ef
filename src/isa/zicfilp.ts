/** The ratified landing pads. While they are off, `lpad` is the hint `auipc x0`. */
import { bits, getField } from "../spec/bits.js";
import { badPad, wrongLabel } from "../hart/cfi/faults.js";
import { Feature } from "../spec/encoding.js";
import type { I32 } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import { Slot } from "../memory/slots.js";
import { isLink, misalignedPad, trackedJump } from "./cfi-common.js";
import { X } from "../spec/registers.js";
import { type Body, type Host, insn, type Instruction } from "./instruction.js";

const LABEL = bits(31, 12);

const lpad: Body = (b) => {
  const expected = i32.shrU(i32.wrap(b.get(X.t2)), i32.const(12));
  const mislabelled = i32.and(i64.ne(b.imm, i64.const(0)), i32.ne(expected, i32.wrap(b.imm)));
  b.fallBackIf(i32.and(i32.wrap(b.get(Slot.elp)), i32.or(misalignedPad(b), mislabelled)));
  b.set(Slot.elp, i64.const(0));
};

const failPad: Host = (hart, op) => {
  if (hart.pc & 3n) throw badPad(hart, op, "misaligned_pad");
  throw wrongLabel(hart, op, Number(getField(hart.x(X.t2), LABEL)), op.imm);
};

export const expectsPad = (_rd: I32, rs1: I32): I32 => i32.eqz(i32.or(isLink(rs1), i32.eq(rs1, i32.const(X.t2))));

export const ZICFILP: Instruction[] = [
  insn("lpad", "uimm[19:0] 00000 0010111", "imm", lpad, {
    extension: "zicfilp",
    requires: Feature.LandingPads,
    pad: true,
    host: failPad,
  }),
  trackedJump(expectsPad),
];
