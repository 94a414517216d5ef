/** Without compressed instructions, a jump or a branch that is taken traps unless its target is a multiple of four. */
import { Trap } from "../hart/trap.js";
import { Cause } from "../spec/cause.js";
import { isVirtual } from "../spec/mode.js";
import type { I32, I64 } from "../wasm/code.js";
import { i32 } from "../wasm/ops.js";
import type { Builder } from "./builder.js";
import type { Body, Host, Instruction } from "./instruction.js";

const isMisaligned = (target: I64): I32 => i32.ne(i32.and(i32.wrap(target), i32.const(2)), i32.const(0));

/** Stands in for a builder, to learn when a branch is taken. */
function conditionOf(body: Body, { rs1, rs2 }: Builder): I32 {
  let taken = i32.const(1);
  const branch = (condition: I32): void => void (taken = condition);
  body({ rs1, rs2, branch } as Builder);
  return taken;
}

export function withAlignedTarget(instruction: Instruction): Instruction {
  const { body, flow } = instruction;
  if (!body || !flow) return instruction;
  const checked: Body = (b) => {
    const misaligned = isMisaligned(b.x.add(flow === "indirect" ? b.rs1 : b.pc, b.imm));
    b.fallBackIf(flow === "branch" ? i32.and(misaligned, conditionOf(body, b)) : misaligned);
    body(b);
  };
  const host: Host = (hart, op) => {
    const target = flow === "indirect" ? hart.address(op) & ~1n : hart.wrap(hart.pc + BigInt(op.imm));
    throw new Trap(Cause.InstructionMisaligned, target, { guestVirtual: isVirtual(hart.mode) });
  };
  return { ...instruction, body: checked, host };
}
