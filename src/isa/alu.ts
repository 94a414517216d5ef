import type { Xlen } from "../spec/bits.js";
import type { I32, I64, Type } from "../wasm/code.js";
import { i32, i64, type IntegerOps } from "../wasm/ops.js";

/**
 * Arithmetic of one width on 64-bit values. The 32-bit one reads their low halves and sign-extends its results;
 * its comparisons and bitwise operators expect sign-extended operands.
 */
export type Alu = IntegerOps<typeof Type.i64> & {
  readonly width: Xlen;
  /** The low `width` bits, as a signed or an unsigned number. */
  signed(a: I64): I64;
  unsigned(a: I64): I64;
};

const narrowUnary = (operator: (a: I32) => I32) => (a: I64) => i64.extendS(operator(i32.wrap(a)));
const narrow = (operator: (a: I32, b: I32) => I32) => (a: I64, b: I64) =>
  i64.extendS(operator(i32.wrap(a), i32.wrap(b)));

export const ALU: Record<Xlen, Alu> = {
  64: { ...i64, width: 64, signed: (a) => a, unsigned: (a) => a },
  32: {
    ...i64,
    width: 32,
    signed: (a) => i64.extendS(i32.wrap(a)),
    unsigned: (a) => i64.extendU(i32.wrap(a)),
    clz: narrowUnary(i32.clz),
    ctz: narrowUnary(i32.ctz),
    popcnt: narrowUnary(i32.popcnt),
    add: narrow(i32.add),
    sub: narrow(i32.sub),
    mul: narrow(i32.mul),
    divS: narrow(i32.divS),
    divU: narrow(i32.divU),
    remS: narrow(i32.remS),
    remU: narrow(i32.remU),
    shl: narrow(i32.shl),
    shrS: narrow(i32.shrS),
    shrU: narrow(i32.shrU),
    rotl: narrow(i32.rotl),
    rotr: narrow(i32.rotr),
  },
};
