/** The fields of the privileged CSRs, as masks. On RV32, a high-half CSR shows bits 63:32. */
import { bit, bits } from "./bits.js";

/** `mstatus`, `sstatus` and `vsstatus`. */
export const STATUS = {
  SIE: bit(1),
  MIE: bit(3),
  SPIE: bit(5),
  MPIE: bit(7),
  SPP: bit(8),
  VS: bits(10, 9),
  MPP: bits(12, 11),
  FS: bits(14, 13),
  MPRV: bit(17),
  SUM: bit(18),
  MXR: bit(19),
  TVM: bit(20),
  TW: bit(21),
  TSR: bit(22),
  UXL: bits(33, 32),
  SXL: bits(35, 34),
  GVA: bit(38),
  MPV: bit(39),
} as const;

export const HSTATUS = {
  GVA: bit(6),
  SPV: bit(7),
  SPVP: bit(8),
  HU: bit(9),
  VTVM: bit(20),
  VTW: bit(21),
  VTSR: bit(22),
  VSXL: bits(33, 32),
  HUPMM: bits(49, 48),
} as const;

/** `menvcfg`, `henvcfg` and `senvcfg`. */
export const ENVCFG = {
  FIOM: bit(0),
  LPE: bit(2),
  SSE: bit(3),
  CBIE: bits(5, 4),
  CBCFE: bit(6),
  CBZE: bit(7),
  /** `mseccfg` has it in the same place. */
  PMM: bits(33, 32),
  ADUE: bit(61),
  PBMTE: bit(62),
  STCE: bit(63),
} as const;

export const MSECCFG = { MML: bit(0), MMWP: bit(1), RLB: bit(2) } as const;

/** `mstateen0` and `hstateen0`. The other three of each have SE alone. */
export const STATEEN = { P1P13: bit(56), ENVCFG: bit(62), SE: bit(63) } as const;

export const VCSR = { VXSAT: bit(0), VXRM: bits(2, 1) } as const;

/** The counter-enable CSRs and `mcountinhibit`. */
export const COUNTER = { CY: bit(0), TM: bit(1), IR: bit(2) } as const;

export const TVEC = { VECTORED: bit(0), MODE: bits(1, 0) } as const;

/** `satp` and `vsatp`; `hgatp` has its VMID where they have the ASID. */
export const ATP = {
  32: { MODE: bit(31), ASID: bits(30, 22), VMID: bits(28, 22), PPN: bits(21, 0) },
  64: { MODE: bits(63, 60), ASID: bits(59, 44), VMID: bits(57, 44), PPN: bits(43, 0) },
} as const;

/** The values of MXL, SXL, UXL and VSXL. */
export const XL = { 32: 1n, 64: 2n } as const;
