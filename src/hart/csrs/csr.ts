import { bits, merge } from "../bits.js";
import type { Cause } from "./cause.js";
import type { Hart } from "./hart.js";

/** Gives the cause of the trap that an access takes, if it takes one. */
export type Guard = (hart: Hart) => Cause | undefined;

/** One CSR. Its number says which modes may reach it, and whether it is read-only. */
export interface Csr {
  readonly number: number;
  readonly name: string;
  /** The number of its upper half on RV32. */
  readonly high?: number;
  /** The CSR that stands in for it while V = 1. */
  readonly virtual?: string;
  /** A further condition for access. */
  readonly guard?: Guard;
  read(hart: Hart): bigint;
  /** What a set or a clear starts from, where that is not what it reads. */
  readonly readForUpdate?: (hart: Hart) => bigint;
  /** Without it, writes are ignored. */
  write?(hart: Hart, value: bigint): void;
}

export const ALL_BITS = bits(63, 0);

/** What the CSRs hold at reset. A CSR that is missing here is a view of others, or lives in a Slot or in the PMP. */
export function resetCsrs(): Record<Stored, bigint> {
  return { ...RESET };
}

// prettier-ignore
const RESET = {
  mstatus: 0n, mtvec: 0n, mscratch: 0n, mepc: 0n, mcause: 0n, mtval: 0n, mtval2: 0n, mtinst: 0n,
  medeleg: 0n, mideleg: 0n, mie: 0n, mip: 0n, menvcfg: 0n, mseccfg: 0n,
  mcounteren: 0n, mcountinhibit: 0n, mcycle: 0n, minstret: 0n,
  stvec: 0n, sscratch: 0n, sepc: 0n, scause: 0n, stval: 0n, satp: 0n, senvcfg: 0n, scounteren: 0n,
  hstatus: 0n, hedeleg: 0n, hideleg: 0n, htval: 0n, htinst: 0n, hgatp: 0n, henvcfg: 0n, hcounteren: 0n, htimedelta: 0n,
  vsstatus: 0n, vstvec: 0n, vsscratch: 0n, vsepc: 0n, vscause: 0n, vstval: 0n, vsatp: 0n,
  mtimecmp: ALL_BITS, stimecmp: ALL_BITS, vstimecmp: ALL_BITS,
};
export type Stored = keyof typeof RESET;

/** A CSR that keeps the bits of `mask`. */
export function stored(number: number, name: Stored, mask = ALL_BITS, rest: Partial<Csr> = {}): Csr {
  return {
    number,
    name,
    read: (hart) => hart.csr[name],
    write: (hart, value) => void (hart.csr[name] = merge(hart.csr[name], value, mask)),
    ...rest,
  };
}

export function constant(number: number, name: string, value = 0n, rest: Partial<Csr> = {}): Csr {
  return { number, name, read: () => value, ...rest };
}

/** `csr`, with something to do after each write. */
export function withEffect(csr: Csr, effect: (hart: Hart) => void): Csr {
  return {
    ...csr,
    write: (hart, value) => {
      csr.write?.(hart, value);
      effect(hart);
    },
  };
}
