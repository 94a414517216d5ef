/** Multiplication and division. */
import { type I64, select } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import type { Builder } from "./builder.js";
import { type Operation, register } from "./formats.js";
import { having, type Instruction } from "./instruction.js";

const ONE = i64.const(1);
const ALL_ONES = i64.const(-1);
const low = (a: I64): I64 => i64.extendU(i32.wrap(a));
const high = (a: I64): I64 => i64.shrU(a, i64.const(32));

/** The upper half of an unsigned 128-bit product, by long multiplication. */
function upperProduct(builder: Builder, a: I64, b: I64): I64 {
  const first = builder.let(i64.add(i64.mul(high(a), low(b)), high(i64.mul(low(a), low(b)))));
  const second = i64.add(i64.mul(low(a), high(b)), low(first));
  return i64.add(i64.add(i64.mul(high(a), high(b)), high(first)), high(second));
}

export function multiplyHigh(first: "signed" | "unsigned", second: "signed" | "unsigned"): Operation {
  return (x, a, b, builder) => {
    if (x.width === 32) return x.signed(high(i64.mul(x[first](a), x[second](b))));
    // Read as unsigned, a negative operand is 2^64 too large, which adds the other operand to the upper half.
    const excess = (negative: I64, other: I64): I64 => i64.and(i64.shrS(negative, i64.const(63)), other);
    const product = upperProduct(builder, a, b);
    const corrected = first === "signed" ? i64.sub(product, excess(a, b)) : product;
    return second === "signed" ? i64.sub(corrected, excess(b, a)) : corrected;
  };
}

// WebAssembly traps on a zero divisor and on overflow, so those cases divide by one and pick their own result.
const nonzero: Operation = (x, _, b) => select(i64.eqz(x.signed(b)), ONE, b);

export const div: Operation = (x, a, b) => {
  const special = i64.leU(i64.add(x.signed(b), ONE), ONE);
  const byZeroOrMinusOne = select(i64.eqz(x.signed(b)), ALL_ONES, x.sub(i64.const(0), a));
  return select(special, byZeroOrMinusOne, x.divS(a, select(special, ONE, b)));
};

export function unlessByZero(operator: "divU" | "remS" | "remU"): Operation {
  return (x, a, b, builder) => {
    const byZero = operator === "divU" ? ALL_ONES : x.signed(a);
    return select(i64.eqz(x.signed(b)), byZero, x[operator](a, nonzero(x, a, b, builder)));
  };
}

const mul: Operation = (x, a, b) => x.mul(a, b);

const MULTIPLICATIONS = [
  register("mul", "0000001 rs2 rs1 000 rd 0110011", mul),
  register("mulh", "0000001 rs2 rs1 001 rd 0110011", multiplyHigh("signed", "signed")),
  register("mulhsu", "0000001 rs2 rs1 010 rd 0110011", multiplyHigh("signed", "unsigned")),
  register("mulhu", "0000001 rs2 rs1 011 rd 0110011", multiplyHigh("unsigned", "unsigned")),
  register("mulw", "0000001 rs2 rs1 000 rd 0111011", mul),
];

const DIVISIONS = [
  register("div", "0000001 rs2 rs1 100 rd 0110011", div),
  register("divu", "0000001 rs2 rs1 101 rd 0110011", unlessByZero("divU")),
  register("rem", "0000001 rs2 rs1 110 rd 0110011", unlessByZero("remS")),
  register("remu", "0000001 rs2 rs1 111 rd 0110011", unlessByZero("remU")),

  register("divw", "0000001 rs2 rs1 100 rd 0111011", div),
  register("divuw", "0000001 rs2 rs1 101 rd 0111011", unlessByZero("divU")),
  register("remw", "0000001 rs2 rs1 110 rd 0111011", unlessByZero("remS")),
  register("remuw", "0000001 rs2 rs1 111 rd 0111011", unlessByZero("remU")),
];

export const M: Instruction[] = [
  ...having({ extension: "zmmul" }, ...MULTIPLICATIONS),
  ...having({ extension: "m" }, ...DIVISIONS),
];
