/** The draft's CFI instructions. While they are off, their encodings are plain may-be-operations. */
import { bits, getField } from "../spec/bits.js";
import { badPad, returnMismatch, wrongLabel } from "../hart/cfi/faults.js";
import { Feature } from "../spec/encoding.js";
import { type I32, type I64, select } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import { NOWHERE, Slot } from "../memory/slots.js";
import type { Builder } from "./builder.js";
import { isLink, misalignedPad, pop, push, trackedJump } from "./cfi-common.js";
import { X } from "../spec/registers.js";
import { type Body, having, type Host, hostInsn, insn, type Instruction } from "./instruction.js";

const sspop: Body = (b) => {
  b.setRd(pop(b));
  b.set(Slot.poppedInto, i64.extendU(b.field("rd")));
};

/** Any bit of the draft's `ssp` can be set, so a push or a pop can be misaligned. */
function failAlignment(access: "shadow-store" | "shadow-load"): Host {
  return (hart) => {
    const size = hart.xlen / 8;
    hart.mmu.check(access === "shadow-store" ? hart.wrap(hart.ssp - BigInt(size)) : hart.ssp, size, access);
  };
}

const failCheck: Host = (hart, op) => {
  const [shadow, linkRegister] = hart.poppedInto === X.ra ? [X.ra, X.t0] : [X.t0, X.ra];
  const slot = hart.wrap(hart.ssp - BigInt(hart.xlen / 8));
  throw returnMismatch(hart, op, { expected: hart.x(shadow), linkRegister, slot });
};

const ssamoswap: Host = (hart, op) =>
  hart.setX(op.rd, hart.mmu.swapShadow(hart.x(op.rs1), hart.xlen / 8, hart.x(op.rs2)));

const SHADOW_STACK = having(
  { requires: Feature.ShadowStack },
  insn("sspush", "100000011100 rs1!0 100 00000 1110011", "rs1", (b) => push(b, b.rs1), {
    host: failAlignment("shadow-store"),
  }),
  insn("sspop", "100000011100 00000 100 rd!0 1110011", "rd", sspop, { host: failAlignment("shadow-load") }),
  insn("ssprr", "100000011101 00000 100 rd 1110011", "rd", (b) => b.setRd(b.get(Slot.ssp))),
  insn("sschkra", "1000101 00001 00101 100 00000 1110011", "", (b) => b.fallBackIf(i64.ne(b.get(X.ra), b.get(X.t0))), {
    checksReturn: true,
    host: failCheck,
  }),
  hostInsn("ssamoswap", "1000001 rs2 rs1 100 rd!0 1110011", "rd, rs2, (rs1)", ssamoswap),
);

/** The fields of `lplr`. */
export const LPLR = { LL: bits(8, 0), ML: bits(16, 9), UL: bits(24, 17) } as const;

const labelIn = (b: Builder, field: bigint): I64 => i64.mul(b.imm, i64.const(field & -field));
const differs = (b: Builder, field: bigint): I32 =>
  i64.ne(i64.and(b.get(Slot.lplr), i64.const(field)), labelIn(b, field));

function failLabel(field: bigint): Host {
  return (hart, op) => {
    throw wrongLabel(hart, op, Number(getField(hart.lplr, field)), op.imm);
  };
}

function setLabel(name: string, pattern: string, field: bigint): Instruction {
  const body: Body = (b) => b.set(Slot.lplr, i64.or(i64.and(b.get(Slot.lplr), i64.const(~field)), labelIn(b, field)));
  return insn(name, pattern, "imm", body);
}

function checkLabel(name: string, pattern: string, field: bigint): Instruction {
  return insn(name, pattern, "imm", (b) => b.fallBackIf(differs(b, field)), { host: failLabel(field) });
}

/** It also checks after a direct call. No jump is to blame for that, nor for the label checks that follow. */
const lpcll: Body = (b) => {
  b.fallBackIf(i32.or(misalignedPad(b), differs(b, LPLR.LL)));
  b.set(Slot.lastJump, select(i32.wrap(b.get(Slot.elp)), b.get(Slot.lastJump), i64.const(NOWHERE)));
  b.set(Slot.elp, i64.const(0));
};

const failPad: Host = (hart, op) => {
  if (hart.pc & 3n) throw badPad(hart, op, "misaligned_pad");
  failLabel(LPLR.LL)(hart, op);
};

const LANDING_PADS = having(
  { requires: Feature.LandingPads },
  insn("lpsll", "1000001 0 uimm[8:0] 100 00000 1110011", "imm", (b) => b.set(Slot.lplr, b.imm)),
  insn("lpcll", "1000001 1 uimm[8:0] 100 00000 1110011", "imm", lpcll, { pad: true, host: failPad }),
  setLabel("lpsml", "1000011 00 uimm[7:0] 100 00000 1110011", LPLR.ML),
  checkLabel("lpcml", "1000011 01 uimm[7:0] 100 00000 1110011", LPLR.ML),
  setLabel("lpsul", "1000011 10 uimm[7:0] 100 00000 1110011", LPLR.UL),
  checkLabel("lpcul", "1000011 11 uimm[7:0] 100 00000 1110011", LPLR.UL),
);

export const ZISSLPCFI: Instruction[] = [
  ...having({ extension: "zisslpcfi" }, ...SHADOW_STACK, ...LANDING_PADS),
  trackedJump((rd, rs1) => i32.or(isLink(rd), i32.eqz(isLink(rs1)))),
];
