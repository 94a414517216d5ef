import { Slot } from "../../memory/slots.js";
import { bits, merge } from "../../spec/bits.js";
import type { Cause } from "../../spec/cause.js";
import type { Hart } from "../hart.js";

/** Gives the cause of the trap that an access takes, if it takes one. */
export type AccessCheck = (hart: Hart) => Cause | undefined;

/** One CSR. Its number says which modes may reach it, and whether it is read-only. */
export interface Csr {
  readonly number: number;
  readonly name: string;
  /** The number of its upper half on RV32. */
  readonly high?: number;
  /** A further condition for access to that half. */
  readonly highCheck?: AccessCheck;
  /** The extension that it belongs to, if a hart may lack that. Its number tells if it is the hypervisor's. */
  readonly extension?: string;
  /** The CSR that stands in for it while V = 1. */
  readonly virtual?: string;
  /** A further condition for access. */
  readonly check?: AccessCheck;
  read(hart: Hart): bigint;
  /** What a set or a clear starts from, where that is not what it reads. */
  readonly readForUpdate?: (hart: Hart) => bigint;
  /** Without it, writes are ignored. */
  write?(hart: Hart, value: bigint): void;
  /** Set if `read` and `write` do no more than this says, so that compiled code can do without them. */
  readonly plain?: Plain;
}

/** A CSR that shows some bits of a slot. */
export interface Plain {
  readonly slot: number;
  /** The bits that it shows and keeps. */
  readonly mask: bigint;
  /** Those of them whose change has no further effect. */
  readonly quiet: bigint;
  /** Those of them that are there only while the dialect's master bit is set in `menvcfg`. */
  readonly gated?: bigint;
  /** What it reads as, outside `mask`. */
  readonly fixed?: bigint;
}

export const ALL_BITS = bits(63, 0);

/** What the CSRs hold at reset. A CSR that is missing here is a view of others, or lives in a Slot or in the PMP. */
// prettier-ignore
const RESET = {
  mstatus: 0n, mtvec: 0n, mscratch: 0n, mepc: 0n, mcause: 0n, mtval: 0n, mtval2: 0n, mtinst: 0n,
  medeleg: 0n, mideleg: 0n, mie: 0n, mip: 0n, menvcfg: 0n, mseccfg: 0n,
  mcounteren: 0n, mcountinhibit: 0n, mcycle: 0n, minstret: 0n,
  stvec: 0n, sscratch: 0n, sepc: 0n, scause: 0n, stval: 0n, satp: 0n, senvcfg: 0n, scounteren: 0n,
  hstatus: 0n, hedeleg: 0n, hideleg: 0n, htval: 0n, htinst: 0n, hgatp: 0n, henvcfg: 0n, hcounteren: 0n, htimedelta: 0n,
  vsstatus: 0n, vstvec: 0n, vsscratch: 0n, vsepc: 0n, vscause: 0n, vstval: 0n, vsatp: 0n,
  mstateen0: 0n, mstateen1: 0n, mstateen2: 0n, mstateen3: 0n, hstateen0: 0n, hstateen1: 0n, hstateen2: 0n, hstateen3: 0n,
  mtimecmp: ALL_BITS, stimecmp: ALL_BITS, vstimecmp: ALL_BITS,
};
export type Stored = keyof typeof RESET;
const STORED = Object.keys(RESET) as Stored[];

export const slotOf = (name: Stored): number => Slot.csr0 + STORED.indexOf(name);

/** A hart's CSRs by name. They live in its slots, where compiled code reaches them too. */
export type CsrFile = Record<Stored, bigint> & { slots: BigUint64Array };

const ACCESSORS = {};
for (const name of STORED) {
  const slot = slotOf(name);
  Object.defineProperty(ACCESSORS, name, {
    enumerable: true,
    get(this: CsrFile): bigint {
      return this.slots[slot];
    },
    set(this: CsrFile, value: bigint): void {
      this.slots[slot] = value;
    },
  });
}

export function csrFile(slots: BigUint64Array): CsrFile {
  return Object.assign(Object.create(ACCESSORS) as CsrFile, { slots });
}

export function resetCsrs(csr: CsrFile): void {
  Object.assign(csr, RESET);
}

/** A CSR that keeps the bits of `mask`. */
export function stored(number: number, name: Stored, mask = ALL_BITS, rest: Partial<Csr> = {}): Csr {
  return {
    number,
    name,
    read: (hart) => hart.csr[name],
    write: (hart, value) => void (hart.csr[name] = merge(hart.csr[name], value, mask)),
    plain: rest.read || rest.write ? undefined : { slot: slotOf(name), mask, quiet: mask },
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
    plain: csr.plain && { ...csr.plain, quiet: 0n },
    write: (hart, value) => {
      csr.write?.(hart, value);
      effect(hart);
    },
  };
}
