/** How the fast paths read, round and write each format. They compute in binary64, whatever the format. */
import { bits } from "../spec/bits.js";
import { type F64, type I64, select } from "../wasm/code.js";
import { f32, f64, i32, i64, rarelyAnd } from "../wasm/ops.js";
import { BINARY16, BINARY32, BINARY64, type Format } from "../float/format.js";
import type { Builder } from "./builder.js";
import { fusedMultiplyAdd, type Outcome, sum } from "./float-exact.js";

/** The upper bits of an f register that holds a valid number of a narrower format. */
export const nanBoxOf = ({ width }: Format): bigint => bits(63, width);
const NAN_BOX = nanBoxOf(BINARY32);

export interface Precision {
  /** Its letter in mnemonics, and its fmt field. */
  readonly suffix: string;
  readonly fmt: string;
  readonly format: Format;
  /** A register as an operand's encoding, and an encoding as a register. */
  unbox(register: F64): I64;
  box(encoding: I64): F64;
  /** A register as a number, and a number, rounded to nearest, as a register. */
  read(register: F64): F64;
  write(value: F64): F64;
  /**
   * Falls back if rounding `outcome` again, in `write`, could differ from rounding once. The result of +, −, ×, ÷ or √
   * on singles needs no such check, as binary64 has more than twice their precision (Figueroa, 1995).
   */
  roundOnce(b: Builder, outcome: Outcome): Outcome;
  multiplyAdd(b: Builder, x: F64, y: F64, z: F64): Outcome;
}

export const DOUBLE: Precision = {
  suffix: "d",
  fmt: "01",
  format: BINARY64,
  unbox: i64.reinterpret,
  box: f64.reinterpret,
  read: (register) => register,
  write: (value) => value,
  roundOnce: (_, outcome) => outcome,
  multiplyAdd: fusedMultiplyAdd,
};

const SPARE_BITS = BINARY64.precision - BINARY32.precision;

export const SINGLE: Precision = {
  suffix: "s",
  fmt: "00",
  format: BINARY32,
  unbox(register) {
    const raw = i64.reinterpret(register);
    const boxed = i64.geU(raw, i64.const(NAN_BOX));
    return i64.extendU(select(boxed, i32.wrap(raw), i32.const(Number(BINARY32.canonicalNaN))));
  },
  box: (encoding) => f64.reinterpret(i64.or(encoding, i64.const(NAN_BOX))),
  read: (register) => f64.promote(f32.reinterpret(i32.wrap(SINGLE.unbox(register)))),
  write: (value) => SINGLE.box(i64.extendU(i32.reinterpret(f32.demote(value)))),
  roundOnce(b, outcome) {
    // The first rounding may land halfway between two singles, but cannot cross that point.
    const spare = i32.and(i32.wrap(i64.reinterpret(outcome.value)), i32.const(2 ** SPARE_BITS - 1));
    b.fallBackIf(rarelyAnd(i32.eq(spare, i32.const(2 ** (SPARE_BITS - 1))), i32.eqz(outcome.exact)));
    return outcome;
  },
  // The product of two singles is exact in binary64.
  multiplyAdd: (b, x, y, z) => SINGLE.roundOnce(b, sum(b, b.let(f64.mul(x, y)), z)),
};

/** WebAssembly has no such format, so an instruction that computes with it is left to the soft float. */
function leaveToSoftFloat(): never {
  throw new Error("Half precision has no fast arithmetic");
}

export const HALF: Precision = {
  suffix: "h",
  fmt: "10",
  format: BINARY16,
  unbox(register) {
    const raw = i64.reinterpret(register);
    const box = i64.const(nanBoxOf(BINARY16));
    return select(i64.geU(raw, box), i64.xor(raw, box), i64.const(BINARY16.canonicalNaN));
  },
  box: (encoding) => f64.reinterpret(i64.or(encoding, i64.const(nanBoxOf(BINARY16)))),
  read: leaveToSoftFloat,
  write: leaveToSoftFloat,
  roundOnce: leaveToSoftFloat,
  multiplyAdd: leaveToSoftFloat,
};
