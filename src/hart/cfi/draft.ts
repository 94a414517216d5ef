/** Zisslpcfi, as drafted on 2022-12-23. */
import { bit, bits } from "../../spec/bits.js";
import { Cause } from "../../spec/cause.js";
import type { AccessCheck } from "../csrs/csr.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import { byMode, type CfiBit, type Dialect } from "./dialect.js";
import { sspCsr } from "./ssp.js";

const CFIE = bit(60);
const SFCFIE = bit(59);
const UFCFIE = bit(23);
const UBCFIE = bit(24);
const SPELP = bit(25);
const MPELP = bit(26);

const B = {
  mCFIE: { csr: "menvcfg", field: "CFIE", mask: CFIE },
  mSFCFIE: { csr: "menvcfg", field: "SFCFIE", mask: SFCFIE },
  hCFIE: { csr: "henvcfg", field: "CFIE", mask: CFIE, gated: true },
  hSFCFIE: { csr: "henvcfg", field: "SFCFIE", mask: SFCFIE },
  MFCFIE: { csr: "mseccfg", field: "MFCFIE", mask: bit(9) },
  UBCFIE: { csr: "mstatus", field: "UBCFIE", mask: UBCFIE, gated: true },
  UFCFIE: { csr: "mstatus", field: "UFCFIE", mask: UFCFIE, gated: true },
  SPELP: { csr: "mstatus", field: "SPELP", mask: SPELP, gated: true },
  MPELP: { csr: "mstatus", field: "MPELP", mask: MPELP },
  vUBCFIE: { csr: "vsstatus", field: "UBCFIE", mask: UBCFIE, gated: true },
  vUFCFIE: { csr: "vsstatus", field: "UFCFIE", mask: UFCFIE, gated: true },
  vSPELP: { csr: "vsstatus", field: "SPELP", mask: SPELP, gated: true },
} satisfies Record<string, CfiBit>;

/** A supervisor may always reach `ssp` and `lplr` to switch them; user mode only while it uses them. */
function check(userEnable: bigint): AccessCheck {
  return ({ mode, csr }) => {
    if (mode === Mode.M) return undefined;
    if (!(csr.menvcfg & CFIE)) return Cause.IllegalInstruction;
    if (isVirtual(mode) && !(csr.henvcfg & CFIE)) return Cause.VirtualInstruction;
    if (mode === Mode.U && !(csr.mstatus & userEnable)) return Cause.IllegalInstruction;
    if (mode === Mode.VU && !(csr.vsstatus & userEnable)) return Cause.IllegalInstruction;
    return undefined;
  };
}

export const DRAFT: Dialect = {
  name: "draft",
  // The draft assigns no numbers. These are the ones of its authors' QEMU and Linux patches.
  csrs: [
    sspCsr(0x020, check(UBCFIE)),
    {
      number: 0x006,
      name: "lplr",
      check: check(UFCFIE),
      read: (hart) => hart.lplr,
      write: (hart, value) => void (hart.lplr = value),
    },
  ],
  bits: Object.values(B),
  master: CFIE,
  SPELP,
  MPELP,
  sspmp: bits(8, 3),
  alignsSsp: false,

  shadowStack: byMode({
    [Mode.M]: [],
    [Mode.S]: [B.mCFIE],
    [Mode.U]: [B.mCFIE, B.UBCFIE],
    [Mode.VS]: [B.mCFIE, B.hCFIE],
    [Mode.VU]: [B.mCFIE, B.hCFIE, B.vUBCFIE],
  }),
  landingPads: byMode({
    [Mode.M]: [B.MFCFIE],
    [Mode.S]: [B.mCFIE, B.mSFCFIE],
    [Mode.U]: [B.mCFIE, B.UFCFIE],
    [Mode.VS]: [B.mCFIE, B.hCFIE, B.hSFCFIE],
    [Mode.VU]: [B.mCFIE, B.hCFIE, B.vUFCFIE],
  }),

  checkFault: (_, instruction) => ({ cause: Cause.IllegalInstruction, tval: BigInt(instruction) }),
  memory: {
    popIsStore: false,
    inMachineMode: true,
    typeFirst: true,
    managingIsStore: false,
    misaligned: "misaligned",
    fetch: "page",
    readOnlyPage: "access",
  },
};
