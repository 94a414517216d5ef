import type { Decoded } from "../isa/instruction.js";
import { Cause } from "./cause.js";
import type { Hart } from "./hart.js";
import { isVirtual, Mode } from "./mode.js";
import { illegal, refuse } from "./trap.js";

/** Bits 9:8 of a CSR's number: the least privilege that may reach it. */
const Level = { User: 0, Supervisor: 1, Hypervisor: 2, Machine: 3 } as const;

const REACH: Record<Mode, number> = {
  [Mode.U]: Level.User,
  [Mode.VU]: Level.User,
  [Mode.VS]: Level.Supervisor,
  [Mode.S]: Level.Hypervisor,
  [Mode.M]: Level.Machine,
};

/** Does a CSR instruction's access to the CSR `op.imm`, and returns the old value. */
export function accessCsr(hart: Hart, op: Decoded, update: ((old: bigint) => bigint) | undefined): bigint {
  const named = hart.system.csrs.get(op.imm);
  if (!named || (update && named.readOnly)) throw illegal(op);
  // What is illegal in HS-mode is illegal for a guest too, so a guard's verdict comes first.
  refuse(op, named.guard?.(hart));
  const virtual = isVirtual(hart.mode);
  const level = (op.imm >> 8) & 3;
  if (level > REACH[hart.mode]) {
    refuse(op, virtual && level !== Level.Machine ? Cause.VirtualInstruction : Cause.IllegalInstruction);
  }

  const csr = (virtual && named.virtual && hart.system.csrs.get(named.virtual)) || named;
  const old = csr.read(hart);
  if (update) csr.write?.(hart, update(csr.readForUpdate?.(hart) ?? old));
  return old;
}
