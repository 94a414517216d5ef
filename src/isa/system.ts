/** Environment calls, returns from traps, waiting, and address-translation fences. */
import { Cause } from "../spec/cause.js";
import { HSTATUS, STATUS } from "../spec/fields.js";
import type { Hart } from "../hart/hart.js";
import { isVirtual, Mode } from "../spec/mode.js";
import { supervisorOnly } from "../hart/privilege.js";
import { illegal, refuse, Trap } from "../hart/trap.js";
import { returnFromMachine, returnFromSupervisor } from "../hart/trap-entry.js";
import { type Decoded, having, type Host, hostInsn, type Instruction } from "./instruction.js";

const ECALL_CAUSES: Record<Mode, Cause> = {
  [Mode.U]: Cause.UserEcall,
  [Mode.VU]: Cause.UserEcall,
  [Mode.S]: Cause.SupervisorEcall,
  [Mode.VS]: Cause.VirtualSupervisorEcall,
  [Mode.M]: Cause.MachineEcall,
};

const ecall: Host = (hart) => hart.system.takeInSlice(new Trap(ECALL_CAUSES[hart.mode]));

function ebreak(hart: Hart, op: Decoded): void {
  if (op.length === 4 && hart.system.onEbreak(hart)) return;
  throw new Trap(Cause.Breakpoint, hart.pc, { guestVirtual: isVirtual(hart.mode) });
}

function mret(hart: Hart, op: Decoded): void {
  if (hart.mode !== Mode.M) throw illegal(op);
  returnFromMachine(hart);
}

function sret(hart: Hart, op: Decoded): void {
  refuse(op, supervisorOnly(hart, STATUS.TSR, HSTATUS.VTSR));
  returnFromSupervisor(hart);
}

/** Where waiting is to trap after a time limit, that limit is zero. */
function checkTimeout(hart: Hart, op: Decoded): void {
  if (hart.mode !== Mode.M && hart.csr.mstatus & STATUS.TW) throw illegal(op);
  if (isVirtual(hart.mode) && hart.csr.hstatus & HSTATUS.VTW) refuse(op, Cause.VirtualInstruction);
}

function pause({ system }: Hart): void {
  system.clock.stall("pause");
  system.yieldTurn();
}

function wfi(hart: Hart, op: Decoded): void {
  checkTimeout(hart, op);
  refuse(op, supervisorOnly(hart));
  // With a masked interrupt pending, a loop around it spins. OpenSBI parks harts in that way.
  if (hart.interrupts.awaited()) pause(hart);
  else hart.sleepUntil(Infinity);
}

function waitOnReservation(hart: Hart, op: Decoded): void {
  checkTimeout(hart, op);
  pause(hart);
}

// The TLB never holds a stale translation, so a fence has only its privilege to check.
function fenceTranslations(hart: Hart, op: Decoded): void {
  refuse(op, supervisorOnly(hart, STATUS.TVM, HSTATUS.VTVM));
  hart.dropReservation();
}

const orderInvalidations: Host = (hart, op) => refuse(op, supervisorOnly(hart));

export const SYSTEM: Instruction[] = [
  hostInsn("ecall", "000000000000 00000 000 00000 1110011", "", ecall, { trap: "call" }),
  hostInsn("ebreak", "000000000001 00000 000 00000 1110011", "", ebreak),
  hostInsn("sret", "0001000 00010 00000 000 00000 1110011", "", sret, { flow: "indirect", trap: "return" }),
  hostInsn("mret", "0011000 00010 00000 000 00000 1110011", "", mret, { flow: "indirect", trap: "return" }),

  hostInsn("wfi", "0001000 00101 00000 000 00000 1110011", "", wfi),
  hostInsn("wrs.nto", "000000001101 00000 000 00000 1110011", "", waitOnReservation, { extension: "zawrs" }),
  hostInsn("wrs.sto", "000000011101 00000 000 00000 1110011", "", pause, { extension: "zawrs" }),
  hostInsn("pause", "0000 0001 0000 00000 000 00000 0001111", "", pause, { extension: "zihintpause" }),

  hostInsn("sfence.vma", "0001001 rs2 rs1 000 00000 1110011", "rs1, rs2", fenceTranslations),
  ...having(
    { extension: "svinval" },
    hostInsn("sinval.vma", "0001011 rs2 rs1 000 00000 1110011", "rs1, rs2", fenceTranslations),
    hostInsn("sfence.w.inval", "0001100 00000 00000 000 00000 1110011", "", orderInvalidations),
    hostInsn("sfence.inval.ir", "0001100 00001 00000 000 00000 1110011", "", orderInvalidations),
  ),
];
