/** Atomics. Harts take turns, so each instruction is atomic, and a reservation ends with its hart's turn. */
import { type I32, type I64, select } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import { Cause } from "../spec/cause.js";
import { NOWHERE, Slot } from "../memory/slots.js";
import { ALU } from "./alu.js";
import type { Builder } from "./builder.js";
import { having, type Host, insn, type Instruction } from "./instruction.js";

const SC_FAILED = 1n;

function atomics(suffix: string, funct3: string, width: 32 | 64): Instruction[] {
  const size = width / 8;
  const cell = width === 32 ? i64.s32 : i64.cell;
  const pattern = (funct5: string, rs2 = "rs2"): string => `${funct5} aq rl ${rs2} rs1 ${funct3} rd 0101111`;
  const misaligned = (b: Builder): I32 => i32.and(i32.wrap(b.rs1), i32.const(size - 1));
  const requireAligned =
    (cause: Cause): Host =>
    (hart, op) =>
      hart.mmu.requireAligned(hart.x(op.rs1), size, cause);

  const amo = (name: string, funct5: string, combine: (old: I64, operand: I64) => I64): Instruction =>
    insn(
      `${name}.${suffix}`,
      pattern(funct5),
      "rd, rs2, (rs1)",
      (b) => {
        b.fallBackIf(misaligned(b));
        const old = b.load(cell);
        b.store(cell, combine(old, ALU[width].signed(b.rs2)));
        b.setRd(old);
      },
      { access: { kind: "amo", size }, host: requireAligned(Cause.StoreMisaligned) },
    );
  const keepIf = (test: (a: I64, b: I64) => I32) => (old: I64, operand: I64) =>
    select(test(old, operand), old, operand);

  const lr = insn(
    `lr.${suffix}`,
    pattern("00010", "00000"),
    "rd, (rs1)",
    (b) => {
      b.fallBackIf(misaligned(b));
      b.setRd(b.load(cell));
      b.set(Slot.reservation, b.rs1);
    },
    { access: { kind: "load", size }, host: requireAligned(Cause.LoadMisaligned) },
  );

  const failConditional: Host = (hart, op) => {
    requireAligned(Cause.StoreMisaligned)(hart, op);
    hart.mmu.check(hart.x(op.rs1), size, "store");
    hart.dropReservation();
    hart.setX(op.rd, SC_FAILED);
  };
  const sc = insn(
    `sc.${suffix}`,
    pattern("00011"),
    "rd, rs2, (rs1)",
    (b) => {
      b.fallBackIf(i32.or(misaligned(b), i64.ne(b.get(Slot.reservation), b.rs1)));
      b.store(cell, b.rs2);
      b.set(Slot.reservation, i64.const(NOWHERE));
      b.setRd(i64.const(0));
    },
    { access: { kind: "store", size }, host: failConditional },
  );

  const amos = [
    amo("amoswap", "00001", (_, operand) => operand),
    amo("amoadd", "00000", i64.add),
    amo("amoxor", "00100", i64.xor),
    amo("amoand", "01100", i64.and),
    amo("amoor", "01000", i64.or),
    amo("amomin", "10000", keepIf(i64.ltS)),
    amo("amomax", "10100", keepIf(i64.gtS)),
    amo("amominu", "11000", keepIf(i64.ltU)),
    amo("amomaxu", "11100", keepIf(i64.gtU)),
  ];
  return [...having({ extension: "zalrsc" }, lr, sc), ...having({ extension: "zaamo" }, ...amos)];
}

export const A: Instruction[] = [...atomics("w", "010", 32), ...having({ xlen: 64 }, ...atomics("d", "011", 64))];
