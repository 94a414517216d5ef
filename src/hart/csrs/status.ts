/** The CSRs that set how the modes work: status, environment and security. The CFI dialect adds bits to them. */
import { bit, getField, merge, setField, type Xlen } from "../../bits.js";
import type { CfiCsr, Dialect } from "../../cfi/dialect.js";
import type { Csr } from "../csr.js";
import { ENVCFG, HSTATUS, MSECCFG, STATUS, XL } from "../fields.js";
import type { Hart } from "../hart.js";
import { isVirtual, Mode } from "../mode.js";

const union = (...masks: bigint[]): bigint => masks.reduce((all, mask) => all | mask, 0n);

const { SIE, SPIE, SPP, FS, SUM, MXR, MIE, MPIE, MPP, MPRV, TVM, TW, TSR, GVA, MPV, UXL, SXL } = STATUS;
const SSTATUS_FIELDS = union(SIE, SPIE, SPP, FS, SUM, MXR);
const MSTATUS_FIELDS = union(SSTATUS_FIELDS, MIE, MPIE, MPP, MPRV, TVM, TW, TSR, GVA, MPV);
const HSTATUS_FIELDS = union(...Object.values(HSTATUS)) & ~HSTATUS.VSXL;
const SENVCFG_FIELDS = union(ENVCFG.FIOM, ENVCFG.CBIE, ENVCFG.CBCFE, ENVCFG.CBZE);

const RESERVED_MPP = 2n;
const RESERVED_CBIE = 2n;

export function statusCsrs(xlen: Xlen, dialect: Dialect): Csr[] {
  const cfiBits = (name: CfiCsr, gatedOnly = false): bigint =>
    union(...dialect.bits.filter(({ csr, gated }) => csr === name && (gated || !gatedOnly)).map(({ mask }) => mask));
  const widths = (...fields: bigint[]): bigint =>
    xlen === 64 ? union(...fields.map((field) => setField(0n, field, XL[64]))) : 0n;

  /** The bits of `name` that are there now. A gated one hides while a master bit above it is clear. */
  function present(name: CfiCsr, fields: bigint): (hart: Hart) => bigint {
    const all = fields | cfiBits(name);
    const ungated = all & ~cfiBits(name, true);
    const underHypervisor = name === "senvcfg" || name === "vsstatus";
    if (all === ungated) return () => all;
    return ({ csr, mode }) =>
      csr.menvcfg & dialect.master && !(underHypervisor && isVirtual(mode) && !(csr.henvcfg & dialect.master))
        ? all
        : ungated;
  }

  function status(number: number, name: string, home: "mstatus" | "vsstatus", fields: (hart: Hart) => bigint): Csr {
    const fixed = name === "mstatus" ? widths(UXL, SXL) : widths(UXL);
    const dirty = fixed | bit(xlen - 1);
    return {
      number,
      name,
      read: (hart) => (hart.csr[home] & fields(hart)) | ((hart.csr[home] & FS) === FS ? dirty : fixed),
      write: (hart, value) => {
        const legal =
          name === "mstatus" && getField(value, MPP) === RESERVED_MPP ? setField(value, MPP, Mode.U) : value;
        hart.setStatus(home, merge(hart.csr[home], legal, fields(hart)));
      },
    };
  }

  function envcfg(number: number, name: "menvcfg" | "henvcfg" | "senvcfg", fields: (hart: Hart) => bigint): Csr {
    return {
      number,
      name,
      read: (hart) => hart.csr[name] & fields(hart),
      write: (hart, value) => {
        const legal = getField(value, ENVCFG.CBIE) === RESERVED_CBIE ? value & ~ENVCFG.CBIE : value;
        hart.csr[name] = merge(hart.csr[name], legal, fields(hart));
        if (name !== "senvcfg") hart.tlb.flush();
        hart.refresh();
      },
    };
  }

  const inherited = union(ENVCFG.STCE, ENVCFG.ADUE, xlen === 64 ? ENVCFG.PBMTE : 0n);
  const mstatus = present("mstatus", MSTATUS_FIELDS);
  const sstatus = SSTATUS_FIELDS | cfiBits("vsstatus");
  const henvcfg = present("henvcfg", SENVCFG_FIELDS);

  function writeMseccfg(hart: Hart, value: bigint): void {
    const old = hart.csr.mseccfg;
    const sticky = (old | value) & (MSECCFG.MML | MSECCFG.MMWP);
    const bypass = old & MSECCFG.RLB || !hart.pmp.anyLocked() ? value & MSECCFG.RLB : 0n;
    const sspmp = (old & MSECCFG.MML ? old : value) & dialect.sspmp;
    hart.csr.mseccfg = sticky | bypass | sspmp | (value & cfiBits("mseccfg"));
    hart.tlb.flush();
    hart.refresh();
  }

  return [
    { ...status(0x300, "mstatus", "mstatus", mstatus), high: 0x310 },
    { ...status(0x100, "sstatus", "mstatus", (hart) => mstatus(hart) & sstatus), virtual: "vsstatus" },
    status(0x200, "vsstatus", "vsstatus", present("vsstatus", SSTATUS_FIELDS)),
    {
      number: 0x600,
      name: "hstatus",
      read: (hart) => hart.csr.hstatus | widths(HSTATUS.VSXL),
      write: (hart, value) => void (hart.csr.hstatus = value & HSTATUS_FIELDS),
    },
    { ...envcfg(0x30a, "menvcfg", present("menvcfg", SENVCFG_FIELDS | inherited)), high: 0x31a },
    { ...envcfg(0x60a, "henvcfg", (hart) => henvcfg(hart) | (hart.csr.menvcfg & inherited)), high: 0x61a },
    envcfg(0x10a, "senvcfg", present("senvcfg", SENVCFG_FIELDS)),
    { number: 0x747, name: "mseccfg", high: 0x757, read: (hart) => hart.csr.mseccfg, write: writeMseccfg },
  ];
}
