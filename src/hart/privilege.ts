/** Checks that several instructions and CSRs share. Each gives the cause of the trap, or undefined for none. */
import { Cause } from "../spec/cause.js";
import type { Hart } from "./hart.js";
import { isVirtual, Mode, privilegeOf } from "../spec/mode.js";

/** For supervisors, unless a bit of `mstatus` traps it in HS-mode, or one of `hstatus` in VS-mode. */
export function supervisorOnly({ mode, csr }: Hart, statusTrap = 0n, hstatusTrap = 0n): Cause | undefined {
  if (mode === Mode.U || (mode === Mode.S && csr.mstatus & statusTrap)) return Cause.IllegalInstruction;
  if (mode === Mode.VU || (mode === Mode.VS && csr.hstatus & hstatusTrap)) return Cause.VirtualInstruction;
  return undefined;
}

/** For a mode to which every level above it has granted `mask`, each in a register of its own. */
export function granted(mode: Mode, mask: bigint, m: bigint, h: bigint, s: bigint): Cause | undefined {
  if (mode === Mode.M) return undefined;
  if (!(m & mask)) return Cause.IllegalInstruction;
  const withheld = (privilegeOf(mode) === Mode.U && !(s & mask)) || (isVirtual(mode) && !(h & mask));
  if (!withheld) return undefined;
  return isVirtual(mode) ? Cause.VirtualInstruction : Cause.IllegalInstruction;
}

export function enabledByEnvcfg({ mode, csr }: Hart, field: bigint): Cause | undefined {
  return granted(mode, field, csr.menvcfg, csr.henvcfg, csr.senvcfg);
}

export function enabledByCounteren({ mode, csr }: Hart, counter: bigint): Cause | undefined {
  return granted(mode, counter, csr.mcounteren, csr.hcounteren, csr.scounteren);
}
