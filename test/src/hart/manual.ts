/** Numbers from the privileged manual. They are kept apart from the emulator's, so that a slip there shows. */
export const bit = (index: number) => 1n << BigInt(index);

export const XLENS = [32, 64] as const;
export const PRIVILEGES = { M: 3, S: 1, U: 0, VS: 5, VU: 4 } as const;
export type Mode = keyof typeof PRIVILEGES;
export const MODES = Object.keys(PRIVILEGES) as Mode[];

export const [SIE, MIE, SPIE, MPIE, SPP] = [1, 3, 5, 7, 8].map(bit);
export const [MPRV, SUM, MXR, TVM, TW, TSR, GVA, MPV] = [17, 18, 19, 20, 21, 22, 38, 39].map(bit);
export const MPP = 3n << 11n;
export const FS = { Off: 0n, Initial: 1n << 13n, Clean: 2n << 13n, Dirty: 3n << 13n };
export const [HGVA, SPV, SPVP, HU, VTVM, VTW, VTSR] = [6, 7, 8, 9, 20, 21, 22].map(bit);
export const [CBIE, CBCFE, CBZE, ADUE, PBMTE, STCE] = [4, 6, 7, 61, 62, 63].map(bit);
export const [CY, TM, IR] = [0, 1, 2].map(bit);

export const isGuest = (mode: Mode) => mode.startsWith("V");
export const isUser = (mode: Mode) => mode.endsWith("U");

/** MPP and MPV. */
export const previousMode = (mode: Mode) => (BigInt(PRIVILEGES[mode] & 3) << 11n) | (isGuest(mode) ? MPV : 0n);

export const INTERRUPTS = { SSI: 1, VSSI: 2, MSI: 3, STI: 5, VSTI: 6, MTI: 7, SEI: 9, VSEI: 10, MEI: 11 } as const;

export const [ILLEGAL, VIRTUAL] = [2, 22];
export const FAULTS = {
  fetch: { access: 1, page: 12, guestPage: 20 },
  load: { access: 5, page: 13, guestPage: 21 },
  store: { access: 7, page: 15, guestPage: 23 },
};
export type AccessType = keyof typeof FAULTS;
export const ACCESS_TYPES = Object.keys(FAULTS) as AccessType[];

export const [V, R, W, X, U, G, A, D] = [0, 1, 2, 3, 4, 5, 6, 7].map(bit);
export const [NC, IO, N] = [61, 62, 63].map(bit);

export const SCHEMES = {
  Sv32: { xlen: 32, mode: bit(31), levels: 2, indexBits: 10 },
  Sv39: { xlen: 64, mode: 8n << 60n, levels: 3, indexBits: 9 },
  Sv48: { xlen: 64, mode: 9n << 60n, levels: 4, indexBits: 9 },
  Sv57: { xlen: 64, mode: 10n << 60n, levels: 5, indexBits: 9 },
} as const;
export type Scheme = keyof typeof SCHEMES;
export const SCHEME_NAMES = Object.keys(SCHEMES) as Scheme[];
