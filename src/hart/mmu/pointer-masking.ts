/**
 * Pointer masking: a load or a store ignores the top 7 or 16 bits of its address. The TLB holds only addresses that
 * masking leaves as they are, so a tagged pointer misses it, and loses its tag on the slow path.
 */
import { getField } from "../../spec/bits.js";
import { ENVCFG, HSTATUS, STATUS } from "../../spec/fields.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import type { Hart } from "../hart.js";

/** The ignored bits, by the value of a PMM field. */
export const PMLEN = [0, 0, 7, 16];
export const RESERVED_PMM = 1n;

const CONTROLS = {
  [Mode.M]: "mseccfg",
  [Mode.S]: "menvcfg",
  [Mode.VS]: "henvcfg",
  [Mode.U]: "senvcfg",
  [Mode.VU]: "senvcfg",
} as const;

export function masksPointers({ csr }: Hart): boolean {
  return (
    ((csr.mseccfg | csr.menvcfg | csr.henvcfg | csr.senvcfg) & ENVCFG.PMM) !== 0n ||
    (csr.hstatus & HSTATUS.HUPMM) !== 0n
  );
}

/** Seven bits reach into no virtual address, so only sixteen change the regime. For guests, see `guestOf` in tlb.ts. */
export function maskingSignature({ csr }: Hart): string {
  return [csr.mseccfg, csr.menvcfg, csr.henvcfg, csr.senvcfg].map((it) => +((it & ENVCFG.PMM) === ENVCFG.PMM)).join("");
}

/** The address that an access in `mode` uses. `from` is the mode of the instruction. */
export function withoutTag(hart: Hart, address: bigint, mode: Mode, from = hart.mode): bigint {
  const { csr } = hart;
  const field =
    mode === Mode.VU && from === Mode.U
      ? getField(csr.hstatus, HSTATUS.HUPMM)
      : getField(csr[CONTROLS[mode]], ENVCFG.PMM);
  const kept = 64 - PMLEN[Number(field)];
  if (mode === Mode.M) return BigInt.asUintN(kept, address);
  if ((csr.mstatus | (isVirtual(mode) ? csr.vsstatus : 0n)) & STATUS.MXR) return address;
  const isTranslated = hart.mmu.scheme(isVirtual(mode) ? "VS" : "S") !== undefined;
  return isTranslated ? hart.wrap(BigInt.asIntN(kept, address)) : BigInt.asUintN(kept, address);
}
