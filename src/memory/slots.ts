/**
 * The part of a hart's state that WebAssembly code reaches: one 64-bit slot each, at the start of its memory.
 * On RV32, the x registers and `ssp` are held sign-extended, and `pc` zero-extended.
 */
export const Slot = {
  x0: 0,
  f0: 32,
  pc: 64,
  ssp: 65,
  lplr: 66,
  elp: 67,
  fcsr: 68,
  /** A UnitState, which follows from the FS fields that apply in the current mode. */
  floatState: 69,
  /** The address of the last LR, as a register value, or NOWHERE. */
  reservation: 70,
  /** The address of the last indirect jump while landing pads were on, or NOWHERE. */
  lastJump: 71,
  /** The number of the register that the draft's `sspop` last wrote. */
  poppedInto: 72,
  /** For the guard: the key of the innermost call, what it adds to `sp` to make a key, and the Oddities since then. */
  guardCall: 73,
  guardSpace: 74,
  guardOddities: 75,
  /** As `floatState`, for the VS fields. */
  vectorState: 76,
  /** `vtype` is held as a register is. */
  vtype: 77,
  vl: 78,
  vstart: 79,
  vcsr: 80,
  /** The first of the CSRs that hold a value of their own: see hart/csrs/csr.ts. */
  csr0: 81,
} as const;

export const SLOT_COUNT = 144;
export const SLOT_SIZE = 8;

/** No instruction and no reservation has an odd address. */
export const NOWHERE = 1n;

export const UnitState = { Off: 0, On: 1, Dirty: 2 } as const;

export function isFloatSlot(slot: number): boolean {
  return slot >= Slot.f0 && slot < Slot.pc;
}
