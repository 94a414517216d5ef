import type { Xlen } from "../spec/bits.js";
import type { Expr, F64, I32, I64, Type } from "../wasm/code.js";
import type { Cell } from "../wasm/ops.js";
import type { Alu } from "./alu.js";

/** A condition that only an instruction's `host` function, or one that `endsFacts`, can make false, so that one check may serve many. */
export type Fact = (b: Builder) => I32;

/**
 * What an instruction's meaning is written against. The interpreter and the compiler each implement it.
 *
 * Every read sees the state from before the instruction, because writes to registers land together at its end.
 * A store to memory lands at once, so it must come after the last thing that can fail.
 */
export interface Builder {
  /** XLEN-wide arithmetic. */
  readonly x: Alu;
  /** The 32-bit arithmetic of the W instructions. */
  readonly w: Alu;
  readonly xlen: Xlen;

  readonly rs1: I64;
  readonly rs2: I64;
  /** All 64 bits of an f register. Moving an f64 keeps the payload of a NaN. */
  readonly frs1: F64;
  readonly frs2: F64;
  readonly frs3: F64;
  readonly imm: I64;
  /** Fields of the instruction word. In compiled code they, `imm`, `pc` and `next` are constants. */
  field(name: "rd" | "rs1" | "rs2" | "rm"): I32;
  /** This instruction's address and the next one's, as register values. */
  readonly pc: I64;
  readonly next: I64;

  setRd(value: I64): void;
  setFrd(value: F64): void;
  /** An x register by its number, or another integer Slot. */
  get(slot: number): I64;
  set(slot: number, value: I64): void;
  /** Evaluates `value` once, here. */
  let<T extends Type>(value: Expr<T>): Expr<T>;

  /** These two access rs1 + imm, as the instruction's `access` says. */
  load<T extends Type>(cell: Cell<T>): Expr<T>;
  store<T extends Type>(cell: Cell<T>, value: Expr<T>): void;
  /** These two access one shadow-stack entry, or fall back if it is misaligned. */
  shadowLoad(address: I64): I64;
  shadowStore(address: I64, value: I64): void;

  /** Goes to pc + imm if `condition` holds. */
  branch(condition: I32): void;
  jump(target: I64): void;

  /** If `condition` holds, the instruction's `host` function does the whole instruction instead. */
  fallBackIf(condition: I32): void;
  /** Falls back unless `fact` holds. */
  assume(fact: Fact): void;
}
