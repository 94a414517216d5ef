/** What the instructions of the two CFI dialects share. */
import { Feature } from "../spec/encoding.js";
import { type I32, type I64, select } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import { Slot } from "../memory/slots.js";
import type { Builder } from "./builder.js";
import { JALR } from "./i.js";
import { X } from "../spec/registers.js";
import type { Instruction } from "./instruction.js";

export function push(b: Builder, value: I64): void {
  const top = b.let(b.x.add(b.get(Slot.ssp), i64.const(-b.xlen / 8)));
  b.shadowStore(top, value);
  b.set(Slot.ssp, top);
}

export function pop(b: Builder): I64 {
  b.set(Slot.ssp, b.x.add(b.get(Slot.ssp), i64.const(b.xlen / 8)));
  return b.shadowLoad(b.get(Slot.ssp));
}

export function isLink(register: I32): I32 {
  return i32.or(i32.eq(register, i32.const(X.ra)), i32.eq(register, i32.const(X.t0)));
}

export function misalignedPad(b: Builder): I32 {
  return i32.ne(i32.and(i32.wrap(b.pc), i32.const(3)), i32.const(0));
}

/** `jalr` while landing pads are on. */
export function trackedJump(expectsPad: (rd: I32, rs1: I32) => I32): Instruction {
  return {
    ...JALR,
    requires: Feature.LandingPads,
    expectsPad,
    body: (b) => {
      const expects = expectsPad(b.field("rd"), b.field("rs1"));
      if (expects.constant !== 0) {
        b.set(Slot.elp, i64.extendU(expects));
        const here = b.x.unsigned(b.pc);
        b.set(Slot.lastJump, expects.constant ? here : select(expects, here, b.get(Slot.lastJump)));
      }
      JALR.body?.(b);
    },
  };
}
