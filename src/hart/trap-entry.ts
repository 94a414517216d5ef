/**
 * Taking traps, and returning from them. A kernel does both at each system call, so this works on the 32-bit halves of
 * the CSRs, and makes no BigInt that it can do without.
 */
import { Slot } from "../memory/slots.js";
import { HSTATUS, STATUS, TVEC } from "../spec/fields.js";
import { isVirtual, Mode, modeOf, privilegeOf } from "../spec/mode.js";
import { slotOf, type Stored } from "./csrs/csr.js";
import type { Hart } from "./hart.js";
import { GUEST_INTERRUPTS } from "./interrupts.js";
import type { Trap } from "./trap.js";

/** Where a CSR's low half is among the hart's `halves`. Its high half follows. */
const at = (name: Stored): number => 2 * slotOf(name);
const PC = 2 * Slot.pc;
const [MSTATUS, HSTATUS_AT, MIDELEG, MEDELEG, HIDELEG, HEDELEG] = (
  ["mstatus", "hstatus", "mideleg", "medeleg", "hideleg", "hedeleg"] as const
).map(at);

const low = (mask: bigint): number => Number(BigInt.asIntN(32, mask));
const high = (mask: bigint): number => low(mask >> 32n);
const [SIE, SPIE, SPP, MIE, MPIE, MPP, MPRV] = (["SIE", "SPIE", "SPP", "MIE", "MPIE", "MPP", "MPRV"] as const).map(
  (name) => low(STATUS[name]),
);
const [MPV, GVA] = [STATUS.MPV, STATUS.GVA].map(high);
const [SPV, SPVP, HS_GVA] = [HSTATUS.SPV, HSTATUS.SPVP, HSTATUS.GVA].map(low);
const [VECTORED, TVEC_MODE, ALWAYS_DELEGATED] = [TVEC.VECTORED, TVEC.MODE, GUEST_INTERRUPTS].map(low);
const MPP_SHIFT = Math.log2(MPP & -MPP);

/** The CSRs with which a mode handles traps. Only M and S have the last two. */
interface Handling {
  readonly status: number;
  readonly tvec: number;
  readonly epc: number;
  readonly cause: number;
  readonly tval: number;
  readonly guestPhysical?: number;
  readonly tinst?: number;
}

const handling = (level: "m" | "s" | "vs", status: Stored, guestPhysical?: Stored, tinst?: Stored): Handling => ({
  status: at(status),
  tvec: at(`${level}tvec`),
  epc: at(`${level}epc`),
  cause: at(`${level}cause`),
  tval: at(`${level}tval`),
  guestPhysical: guestPhysical && at(guestPhysical),
  tinst: tinst && at(tinst),
});
const M = handling("m", "mstatus", "mtval2", "mtinst");
const S = handling("s", "mstatus", "htval", "htinst");
const VS = handling("vs", "vsstatus");
const handlingOf = (mode: Mode): Handling => (mode === Mode.M ? M : mode === Mode.S ? S : VS);

/** The dialect's bits for ELP. MPELP is in one half or the other. */
export interface ElpBits {
  readonly SPELP: number;
  readonly MPELP: { readonly low: number; readonly high: number };
}

export function elpBitsOf({ SPELP, MPELP }: Hart["dialect"]): ElpBits {
  return { SPELP: low(SPELP), MPELP: { low: low(MPELP), high: high(MPELP) } };
}

const flag = (value: number, mask: number, on: number | boolean): number => (on ? value | mask : value & ~mask);

function copy(halves: Int32Array, to: number, from: number): void {
  halves[to] = halves[from];
  halves[to + 1] = halves[from + 1];
}

function put(hart: Hart, to: number, value: bigint): void {
  if (value === 0n) hart.halves[to] = hart.halves[to + 1] = 0;
  else hart.csr.slots[to / 2] = value;
}

export interface Handler {
  readonly mode: Mode;
  /** The halves of its address. */
  readonly low: number;
  readonly high: number;
  /** The cause, as that mode numbers it. */
  readonly code: number;
}

export const vectorOf = ({ low, high }: Handler): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

/** Where a trap goes from mode `from`. */
export function handlerOf(hart: Hart, from: Mode, { cause, interrupt }: Pick<Trap, "cause" | "interrupt">): Handler {
  const { halves } = hart;
  const mask = 1 << cause;
  const delegated = from !== Mode.M && mask & (interrupt ? halves[MIDELEG] | ALWAYS_DELEGATED : halves[MEDELEG]);
  const toGuest = delegated && isVirtual(from) && mask & halves[interrupt ? HIDELEG : HEDELEG];
  const code = toGuest && interrupt ? cause - 1 : cause;
  const mode = toGuest ? Mode.VS : delegated ? Mode.S : Mode.M;
  const { tvec } = handlingOf(mode);
  const base = halves[tvec] & ~TVEC_MODE;
  const low = interrupt && halves[tvec] & VECTORED ? (base + 4 * code) | 0 : base;
  const carries = hart.xlen === 64 && base < 0 && low >= 0;
  return { mode, low, high: carries ? (halves[tvec + 1] + 1) | 0 : halves[tvec + 1], code };
}

export function takeTrap(hart: Hart, trap: Trap, { mode, low, high, code }: Handler): void {
  const { halves, elpBits, elp, xlen, mode: from } = hart;
  const csrs = handlingOf(mode);
  hart.system.guard?.suspend(hart);
  copy(halves, csrs.epc, PC);
  halves[csrs.cause] = code;
  halves[csrs.cause + 1] = 0;
  if (trap.interrupt) halves[csrs.cause + (xlen === 64 ? 1 : 0)] |= 1 << 31;
  put(hart, csrs.tval, trap.tval);
  if (csrs.guestPhysical) put(hart, csrs.guestPhysical, trap.guestPhysical && hart.wrap(trap.guestPhysical >> 2n));
  if (csrs.tinst) put(hart, csrs.tinst, trap.tinst);

  const status = halves[csrs.status];
  if (mode === Mode.M) {
    const pushed = (flag(status, MPIE, status & MIE) & ~(MIE | MPP)) | (privilegeOf(from) << MPP_SHIFT);
    const upper = flag(flag(halves[MSTATUS + 1], MPV, isVirtual(from)), GVA, trap.guestVirtual);
    halves[MSTATUS] = flag(pushed, elpBits.MPELP.low, elp);
    halves[MSTATUS + 1] = flag(upper, elpBits.MPELP.high, elp);
  } else {
    const pushed = flag(flag(status, SPIE, status & SIE), SPP, privilegeOf(from) === Mode.S) & ~SIE;
    halves[csrs.status] = flag(pushed, elpBits.SPELP, elp);
  }
  if (mode === Mode.S) {
    const hstatus = flag(flag(halves[HSTATUS_AT], SPV, isVirtual(from)), HS_GVA, trap.guestVirtual);
    halves[HSTATUS_AT] = isVirtual(from) ? flag(hstatus, SPVP, from === Mode.VS) : hstatus;
  }
  hart.suspendJump();
  halves[PC] = low;
  halves[PC + 1] = high;
  enter(hart, mode, 0);
  hart.system.guard?.beginHandler(hart);
}

function enter(hart: Hart, mode: Mode, expectPad: number): void {
  hart.dropReservation();
  hart.mode = mode;
  hart.elp = expectPad !== 0 && hart.landingPadsOn;
  hart.resumeJump();
  // Compiled code that waits for this return would go on without a look at ELP.
  if (hart.elp) hart.system.clock.endSlice();
}

export function returnFromMachine(hart: Hart): void {
  const { halves } = hart;
  const { MPELP } = hart.elpBits;
  const [status, upper] = [halves[MSTATUS], halves[MSTATUS + 1]];
  const mode = modeOf((status & MPP) >> MPP_SHIFT, (upper & MPV) !== 0);
  halves[MSTATUS] = (flag(status, MIE, status & MPIE) | MPIE) & ~(MPP | MPELP.low | (mode === Mode.M ? 0 : MPRV));
  halves[MSTATUS + 1] = upper & ~(MPV | MPELP.high);
  copy(halves, PC, M.epc);
  enter(hart, mode, (status & MPELP.low) | (upper & MPELP.high));
  hart.system.guard?.resume(hart);
}

export function returnFromSupervisor(hart: Hart): void {
  const { halves } = hart;
  const { SPELP } = hart.elpBits;
  const inGuest = isVirtual(hart.mode);
  const csrs = inGuest ? VS : S;
  const status = halves[csrs.status];
  const mode = modeOf(status & SPP ? Mode.S : Mode.U, inGuest || (halves[HSTATUS_AT] & SPV) !== 0);
  halves[csrs.status] = (flag(status, SIE, status & SPIE) | SPIE) & ~(SPP | SPELP | MPRV);
  if (!inGuest) halves[HSTATUS_AT] &= ~SPV;
  copy(halves, PC, csrs.epc);
  enter(hart, mode, status & SPELP);
  hart.system.guard?.resume(hart);
}
