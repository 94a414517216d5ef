/** Numbers and tables from the specifications. Nothing here may come from the emulator's source. */
export const DIALECTS = ["draft", "ratified"] as const;
export type Dialect = (typeof DIALECTS)[number];

export const PRIV = { M: 3, S: 1, U: 0, VS: 5, VU: 4 } as const;
export type Mode = keyof typeof PRIV;
export const MODES: readonly Mode[] = ["M", "S", "U", "VS", "VU"];
export const PAGED_MODES: readonly Mode[] = ["S", "U", "VS", "VU"];
export const GUEST_MODES: readonly Mode[] = ["VS", "VU"];
export const SHADOW_MODES = { draft: MODES, ratified: PAGED_MODES };

// prettier-ignore
export const CSR = {
  mstatus: 0x300, medeleg: 0x302, mideleg: 0x303, mie: 0x304, mtvec: 0x305, menvcfg: 0x30a,
  mepc: 0x341, mcause: 0x342, mtval: 0x343, mip: 0x344, mseccfg: 0x747, pmpcfg0: 0x3a0, pmpaddr0: 0x3b0,
  sstatus: 0x100, stvec: 0x105, senvcfg: 0x10a, sepc: 0x141, scause: 0x142, stval: 0x143, satp: 0x180,
  hstatus: 0x600, hedeleg: 0x602, henvcfg: 0x60a, hgatp: 0x680,
  vsstatus: 0x200, vstvec: 0x205, vsepc: 0x241, vscause: 0x242, vstval: 0x243, vsatp: 0x280,
};
export type Csr = keyof typeof CSR;
/** On RV32, these have their upper halves 0x10 further on. */
export const WIDE_CSRS: readonly Csr[] = ["mstatus", "menvcfg", "henvcfg", "mseccfg"];
export const SSP = { draft: 0x020, ratified: 0x011 };
export const LPLR = 0x006;

// prettier-ignore
const COMMON_BITS = {
  SPP: 8, MPRV: 17, SUM: 18, MXR: 19, MPV: 39, SPV: 7, SPVP: 8, ADUE: 61, PBMTE: 62, MML: 0, MMWP: 1, RLB: 2,
};
const BITS = {
  draft: { ...COMMON_BITS, CFIE: 60, SFCFIE: 59, UFCFIE: 23, UBCFIE: 24, SPELP: 25, MPELP: 26, MFCFIE: 9 },
  ratified: { ...COMMON_BITS, LPE: 2, SSE: 3, SPELP: 23, MPELP: 41, MLPE: 10 },
};
export type Bit = `${Csr}.${keyof typeof BITS.draft | keyof typeof BITS.ratified}`;

export function locate(dialect: Dialect, bit: Bit) {
  const [csr, field] = bit.split(".");
  return { csr: csr as Csr, mask: 1n << BigInt((BITS[dialect] as Record<string, number>)[field]) };
}

type Enables = Record<Dialect, Partial<Record<Mode, readonly Bit[]>>>;

/** The bits that must all be set: xBCFIE and xSSE. */
export const SHADOW_STACK_ENABLES: Enables = {
  draft: {
    M: [],
    S: ["menvcfg.CFIE"],
    U: ["menvcfg.CFIE", "mstatus.UBCFIE"],
    VS: ["menvcfg.CFIE", "henvcfg.CFIE"],
    VU: ["menvcfg.CFIE", "henvcfg.CFIE", "vsstatus.UBCFIE"],
  },
  ratified: {
    S: ["menvcfg.SSE"],
    U: ["menvcfg.SSE", "senvcfg.SSE"],
    VS: ["menvcfg.SSE", "henvcfg.SSE"],
    VU: ["menvcfg.SSE", "henvcfg.SSE", "senvcfg.SSE"],
  },
};

/** xFCFIE and xLPE. A mode's own bit comes last. */
export const LANDING_PAD_ENABLES: Enables = {
  draft: {
    M: ["mseccfg.MFCFIE"],
    S: ["menvcfg.CFIE", "menvcfg.SFCFIE"],
    U: ["menvcfg.CFIE", "mstatus.UFCFIE"],
    VS: ["menvcfg.CFIE", "henvcfg.CFIE", "henvcfg.SFCFIE"],
    VU: ["menvcfg.CFIE", "henvcfg.CFIE", "vsstatus.UFCFIE"],
  },
  ratified: { M: ["mseccfg.MLPE"], S: ["menvcfg.LPE"], U: ["senvcfg.LPE"], VS: ["henvcfg.LPE"], VU: ["senvcfg.LPE"] },
};

/** Each bit comes after those that make it writable. */
export const allEnables = (dialect: Dialect): Bit[] => [
  ...new Set([SHADOW_STACK_ENABLES, LANDING_PAD_ENABLES].flatMap((table) => Object.values(table[dialect]).flat())),
];

/** The trap of a failed check, at `instruction`. */
export function failedCheck(dialect: Dialect, kind: string, instruction: number) {
  if (dialect === "draft") return { cause: 2, tval: BigInt(instruction), kind };
  return { cause: 18, tval: kind === "return_mismatch" ? 3n : 2n, kind };
}

export const PTE = { V: 1n, U: 0x10n, A: 0x40n, D: 0x80n, NC: 1n << 61n, N: 1n << 63n };
export const SHADOW = "010";

export const PMP = { R: 1, W: 2, X: 4, OFF: 0, TOR: 0x08, NA4: 0x10, NAPOT: 0x18, L: 0x80 };
export const napot = (base: bigint, size: bigint) => (base | (size / 2n - 1n)) >> 2n;

/** The bits of a `pmpcfg` entry, from a row of the Smepmp table such as "1010". */
export const lrwx = (row: string) => [PMP.L, PMP.R, PMP.W, PMP.X].reduce((all, bit, i) => all | (bit * +row[i]), 0);
