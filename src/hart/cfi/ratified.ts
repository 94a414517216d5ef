/** Zicfiss and Zicfilp 1.0. */
import { bit } from "../../spec/bits.js";
import { Cause } from "../../spec/cause.js";
import { ENVCFG } from "../../spec/fields.js";
import { Mode } from "../../spec/mode.js";
import { enabledByEnvcfg } from "../privilege.js";
import { byMode, type CfiBit, type Dialect } from "./dialect.js";
import { sspCsr } from "./ssp.js";

const { SSE, LPE } = ENVCFG;
const SPELP = bit(23);
const MPELP = bit(41);

/** The codes that a software-check exception leaves in tval. */
const FAULT_CODES = { forward: 2n, backward: 3n } as const;

const B = {
  mSSE: { csr: "menvcfg", field: "SSE", mask: SSE },
  mLPE: { csr: "menvcfg", field: "LPE", mask: LPE },
  hSSE: { csr: "henvcfg", field: "SSE", mask: SSE, gated: true },
  hLPE: { csr: "henvcfg", field: "LPE", mask: LPE },
  sSSE: { csr: "senvcfg", field: "SSE", mask: SSE, gated: true },
  sLPE: { csr: "senvcfg", field: "LPE", mask: LPE },
  MLPE: { csr: "mseccfg", field: "MLPE", mask: bit(10) },
  SPELP: { csr: "mstatus", field: "SPELP", mask: SPELP },
  MPELP: { csr: "mstatus", field: "MPELP", mask: MPELP },
  vSPELP: { csr: "vsstatus", field: "SPELP", mask: SPELP },
} satisfies Record<string, CfiBit>;

export const RATIFIED: Dialect = {
  name: "ratified",
  csrs: [sspCsr(0x011, (hart) => enabledByEnvcfg(hart, SSE))],
  bits: Object.values(B),
  master: SSE,
  SPELP,
  MPELP,
  sspmp: 0n,
  alignsSsp: true,

  shadowStack: byMode({
    [Mode.S]: [B.mSSE],
    [Mode.U]: [B.mSSE, B.sSSE],
    [Mode.VS]: [B.mSSE, B.hSSE],
    [Mode.VU]: [B.mSSE, B.hSSE, B.sSSE],
  }),
  landingPads: byMode({
    [Mode.M]: [B.MLPE],
    [Mode.S]: [B.mLPE],
    [Mode.U]: [B.sLPE],
    [Mode.VS]: [B.hLPE],
    [Mode.VU]: [B.sLPE],
  }),

  checkFault: (edge) => ({ cause: Cause.SoftwareCheck, tval: FAULT_CODES[edge] }),
  memory: {
    popIsStore: true,
    inMachineMode: false,
    typeFirst: false,
    managingIsStore: true,
    misaligned: "access",
    fetch: "access",
    readOnlyPage: "page",
  },
};
