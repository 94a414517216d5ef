/** The host's look at a jump that generated code could not settle for the guard, or that the audit wants to see. */
import type { Hart } from "../hart/hart.js";
import { Halt } from "../hart/stop.js";
import type { System } from "../hart/system.js";
import { Trap } from "../hart/trap.js";
import type { Decoded } from "../isa/instruction.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import { expectsPad as ratifiedExpectsPad } from "../isa/zicfilp.js";
import { Cause } from "../spec/cause.js";
import { i32 } from "../wasm/ops.js";

export interface Consulted extends System {
  readonly instructions: InstructionSet;
  readonly audit: boolean;
  onIndirectJump(hart: Hart, target: bigint): void;
}

/** Throws a Halt, having changed nothing, if the guard objects and the observer wants to stop for that. */
export function consult(machine: Consulted, hart: Hart, word: number): void {
  const { guard } = machine;
  const op = machine.instructions.decode(word) as Decoded;
  if (op.instruction.flow !== "indirect") return guard?.admit(hart, op, 0n, false);
  const address = hart.address(op);
  const target = address & ~1n;
  // With CFI off, the audit goes by the ratified rule.
  const expectsPad = op.instruction.expectsPad ?? ratifiedExpectsPad;
  const wantsPad = expectsPad(i32.const(op.rd), i32.const(op.rs1)).constant === 1;
  const violation = guard?.judge(hart, op, address, wantsPad && hart.landingPadsOn);
  if (violation) {
    const trap = new Trap(Cause.SoftwareCheck, address, { violation });
    if (machine.observer.trap?.(hart, trap)) throw new Halt({ kind: "trap", hart, trap });
  }
  guard?.admit(hart, op, target, true);
  if (machine.audit && wantsPad && !hart.landingPadsOn) machine.onIndirectJump(hart, target);
}
