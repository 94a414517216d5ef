/** The encodings of the rm field and of frm. DYN, in an instruction, selects frm; 5 and 6 are reserved. */
export const Rounding = { RNE: 0, RTZ: 1, RDN: 2, RUP: 3, RMM: 4, DYN: 7 } as const;

/** The accrued exception flags, as fflags holds them. */
export const Flag = { NX: 1, UF: 2, OF: 4, DZ: 8, NV: 16 } as const;

/** What an operation reads and changes beside its operands and its result. */
export interface Environment {
  /** RNE to RMM. */
  readonly rounding: number;
  flags: number;
}

/** fcsr holds frm above the flags. */
export const FRM_SHIFT = 5;
