/** Taking traps, and returning from them. */
import { bit, getField, setField } from "../bits.js";
import { HSTATUS, STATUS, TVEC } from "./fields.js";
import type { Hart } from "./hart.js";
import { GUEST_INTERRUPTS } from "./interrupts.js";
import { isVirtual, Mode, modeOf, privilegeOf } from "./mode.js";
import type { Trap } from "./trap.js";

const { SIE, SPIE, SPP, MIE, MPIE, MPP, MPV, MPRV, GVA } = STATUS;

const flag = (value: bigint, mask: bigint, on: unknown): bigint => (on ? value | mask : value & ~mask);

export interface Handler {
  readonly mode: Mode;
  readonly vector: bigint;
  /** The cause, as that mode numbers it. */
  readonly code: number;
}

/** Where a trap goes from mode `from`. */
export function handlerOf(hart: Hart, from: Mode, { cause, interrupt }: Pick<Trap, "cause" | "interrupt">): Handler {
  const { csr } = hart;
  const mask = bit(cause);
  const delegated = from !== Mode.M && mask & (interrupt ? csr.mideleg | GUEST_INTERRUPTS : csr.medeleg);
  const toGuest = delegated && isVirtual(from) && mask & (interrupt ? csr.hideleg : csr.hedeleg);
  const code = toGuest && interrupt ? cause - 1 : cause;
  const tvec = toGuest ? csr.vstvec : delegated ? csr.stvec : csr.mtvec;
  const vector = interrupt && tvec & TVEC.VECTORED ? (tvec & ~TVEC.MODE) + BigInt(4 * code) : tvec & ~TVEC.MODE;
  return { mode: toGuest ? Mode.VS : delegated ? Mode.S : Mode.M, vector, code };
}

export function takeTrap(hart: Hart, trap: Trap, { mode, vector, code }: Handler): void {
  const { csr, dialect, pc, elp } = hart;
  const from = hart.mode;
  const cause = trap.interrupt ? bit(hart.xlen - 1) | BigInt(code) : BigInt(code);
  const guestPhysical = hart.wrap(trap.guestPhysical >> 2n);

  const pushSupervisor = (status: bigint): bigint => {
    const pushed = flag(flag(status, SPIE, status & SIE), SPP, privilegeOf(from) === Mode.S) & ~SIE;
    return flag(pushed, dialect.SPELP, elp);
  };

  if (mode === Mode.VS) {
    [csr.vsepc, csr.vscause, csr.vstval] = [pc, cause, trap.tval];
    csr.vsstatus = pushSupervisor(csr.vsstatus);
  } else if (mode === Mode.S) {
    [csr.sepc, csr.scause, csr.stval, csr.htval, csr.htinst] = [pc, cause, trap.tval, guestPhysical, trap.tinst];
    csr.mstatus = pushSupervisor(csr.mstatus);
    csr.hstatus = flag(flag(csr.hstatus, HSTATUS.SPV, isVirtual(from)), HSTATUS.GVA, trap.guestVirtual);
    if (isVirtual(from)) csr.hstatus = flag(csr.hstatus, HSTATUS.SPVP, from === Mode.VS);
  } else {
    [csr.mepc, csr.mcause, csr.mtval, csr.mtval2, csr.mtinst] = [pc, cause, trap.tval, guestPhysical, trap.tinst];
    const pushed = setField(flag(csr.mstatus, MPIE, csr.mstatus & MIE) & ~MIE, MPP, privilegeOf(from));
    csr.mstatus = flag(flag(flag(pushed, MPV, isVirtual(from)), GVA, trap.guestVirtual), dialect.MPELP, elp);
  }
  hart.suspendJump();
  enter(hart, mode, vector, false);
}

function enter(hart: Hart, mode: Mode, pc: bigint, expectPad: unknown): void {
  hart.pc = pc;
  hart.dropReservation();
  hart.mode = mode;
  hart.elp = Boolean(expectPad) && hart.landingPadsOn;
  hart.resumeJump();
}

export function returnFromMachine(hart: Hart): void {
  const { csr, dialect } = hart;
  const status = csr.mstatus;
  const mode = modeOf(getField(status, MPP), (status & MPV) !== 0n);
  const cleared = MPP | MPV | dialect.MPELP | (mode === Mode.M ? 0n : MPRV);
  csr.mstatus = (flag(status, MIE, status & MPIE) | MPIE) & ~cleared;
  enter(hart, mode, csr.mepc, status & dialect.MPELP);
}

export function returnFromSupervisor(hart: Hart): void {
  const { csr, dialect } = hart;
  const inGuest = isVirtual(hart.mode);
  const status = inGuest ? csr.vsstatus : csr.mstatus;
  const mode = modeOf(status & SPP ? Mode.S : Mode.U, inGuest || (csr.hstatus & HSTATUS.SPV) !== 0n);
  const popped = (flag(status, SIE, status & SPIE) | SPIE) & ~(SPP | dialect.SPELP);
  if (inGuest) csr.vsstatus = popped;
  else {
    csr.mstatus = popped & ~MPRV;
    csr.hstatus &= ~HSTATUS.SPV;
  }
  enter(hart, mode, inGuest ? csr.vsepc : csr.sepc, status & dialect.SPELP);
}
