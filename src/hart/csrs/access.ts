import { Cause } from "../../spec/cause.js";
import type { Fields } from "../../spec/encoding.js";
import type { Hart } from "../hart.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import { illegal, refuse } from "../trap.js";

/** Bits 9:8 of a CSR's number: the least privilege that may reach it. */
const Level = { User: 0, Supervisor: 1, Hypervisor: 2, Machine: 3 } as const;

const REACH: Record<Mode, number> = {
  [Mode.U]: Level.User,
  [Mode.VU]: Level.User,
  [Mode.VS]: Level.Supervisor,
  [Mode.S]: Level.Hypervisor,
  [Mode.M]: Level.Machine,
};

const levelOf = (number: number): number => (number >> 8) & 3;
export const isHypervisors = (number: number): boolean => levelOf(number) === Level.Hypervisor;
export const reaches = (mode: Mode, number: number): boolean => levelOf(number) <= REACH[mode];

/** Does a CSR instruction's access to the CSR `op.imm`, and returns the old value. */
export function accessCsr(hart: Hart, op: Fields, update: ((old: bigint) => bigint) | undefined): bigint {
  const named = hart.system.csrs.get(op.imm);
  if (!named || (update && named.readOnly)) throw illegal(op);
  // What is illegal in HS-mode is illegal for a guest too, so its own check comes first.
  refuse(op, named.check?.(hart));
  const virtual = isVirtual(hart.mode);
  if (!reaches(hart.mode, op.imm)) {
    refuse(op, virtual && levelOf(op.imm) !== Level.Machine ? Cause.VirtualInstruction : Cause.IllegalInstruction);
  }

  const csr = (virtual && named.virtual && hart.system.csrs.get(named.virtual)) || named;
  const old = csr.read(hart);
  if (update) csr.write?.(hart, update(csr.readForUpdate?.(hart) ?? old));
  return old;
}
