/** The CSRs that set how the modes work: status, environment and security. The CFI dialect adds bits to them. */
import { bit, getField, merge, setField } from "../../spec/bits.js";
import type { CfiCsr, Dialect } from "../cfi/dialect.js";
import { type Csr, slotOf } from "./csr.js";
import { ENVCFG, HSTATUS, MSECCFG, STATEEN, STATUS, XL } from "../../spec/fields.js";
import type { Isa } from "../../spec/isa.js";
import { RESERVED_PMM } from "../mmu/pointer-masking.js";
import { enabledByStateen } from "./state-enable.js";
import type { Hart } from "../hart.js";
import { isVirtual } from "../../spec/mode.js";

const union = (...masks: bigint[]): bigint => masks.reduce((all, mask) => all | mask, 0n);

const { SIE, SPIE, SPP, FS, VS, SUM, MXR, MIE, MPIE, MPP, MPRV, TVM, TW, TSR, GVA, MPV, UXL, SXL } = STATUS;

/** Of these, the compiler knows what SIE, MIE, FS, VS and SUM bring with them. */
const QUIET_STATUS = union(SIE, SPIE, SPP, FS, VS, SUM, MIE, MPIE);

const RESERVED_MPP = 2n;
const RESERVED_CBIE = 2n;

const withoutReserved = (value: bigint, field: bigint, reserved: bigint): bigint =>
  getField(value, field) === reserved ? value & ~field : value;

export function statusCsrs(isa: Isa, dialect: Dialect): Csr[] {
  const { xlen } = isa;
  const sstatusFields = union(SIE, SPIE, SPP, SUM, MXR, isa.bitsOf("f", FS), isa.bitsOf("v", VS));
  const mstatusFields = union(sstatusFields, MIE, MPIE, MPP, MPRV, TVM, TW, TSR, isa.bitsOf("h", GVA | MPV));
  const hstatusFields =
    (union(...Object.values(HSTATUS)) & ~HSTATUS.VSXL & ~HSTATUS.HUPMM) | isa.bitsOf("ssnpm", HSTATUS.HUPMM);
  const common = union(
    ENVCFG.FIOM,
    isa.bitsOf("zicbom", ENVCFG.CBIE | ENVCFG.CBCFE),
    isa.bitsOf("zicboz", ENVCFG.CBZE),
  );
  const senvcfgFields = common | isa.bitsOf("ssnpm", ENVCFG.PMM);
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
    const mask = name === "mstatus" ? mstatusFields | cfiBits("mstatus") : sstatusFields | cfiBits("vsstatus");
    const quiet = mask & (QUIET_STATUS | dialect.SPELP | dialect.MPELP);
    return {
      number,
      name,
      plain:
        home === "mstatus" ? { slot: slotOf(home), mask, quiet, gated: mask & cfiBits(home, true), fixed } : undefined,
      read: (hart) =>
        (hart.csr[home] & fields(hart)) |
        ((hart.csr[home] & FS) === FS || (hart.csr[home] & VS) === VS ? dirty : fixed),
      write: (hart, value) => {
        const legal = withoutReserved(value, MPP, RESERVED_MPP);
        hart.setStatus(home, merge(hart.csr[home], legal, fields(hart)));
      },
    };
  }

  function envcfg(number: number, name: "menvcfg" | "henvcfg" | "senvcfg", fields: (hart: Hart) => bigint): Csr {
    return {
      number,
      name,
      check: name === "menvcfg" ? undefined : enabledByStateen(isa, STATEEN.ENVCFG, name === "henvcfg"),
      read: (hart) => hart.csr[name] & fields(hart),
      write: (hart, value) => {
        const legal = withoutReserved(withoutReserved(value, ENVCFG.CBIE, RESERVED_CBIE), ENVCFG.PMM, RESERVED_PMM);
        const old = hart.csr[name];
        hart.csr[name] = merge(old, legal, fields(hart));
        if (name !== "senvcfg" || (old ^ hart.csr[name]) & ENVCFG.PMM) hart.mmu.regimeChanged();
        hart.refresh();
        hart.interrupts.recheck();
      },
    };
  }

  const inherited = union(
    isa.bitsOf("sstc", ENVCFG.STCE),
    isa.bitsOf("svadu", ENVCFG.ADUE),
    isa.bitsOf("svpbmt", ENVCFG.PBMTE),
  );
  const mstatus = present("mstatus", mstatusFields);
  const sstatus = sstatusFields | cfiBits("vsstatus");
  const henvcfg = present("henvcfg", senvcfgFields);

  function writeMseccfg(hart: Hart, value: bigint): void {
    const old = hart.csr.mseccfg;
    const sticky = (old | value) & (MSECCFG.MML | MSECCFG.MMWP);
    const bypass = old & MSECCFG.RLB || !hart.pmp.anyLocked() ? value & MSECCFG.RLB : 0n;
    const sspmp = (old & MSECCFG.MML ? old : value) & dialect.sspmp;
    const masking = isa.bitsOf("smmpm", withoutReserved(value, ENVCFG.PMM, RESERVED_PMM) & ENVCFG.PMM);
    hart.csr.mseccfg = isa.bitsOf("smepmp", sticky | bypass) | sspmp | masking | (value & cfiBits("mseccfg"));
    hart.mmu.regimeChanged();
    hart.refresh();
  }

  const mseccfg: Csr = {
    number: 0x747,
    name: "mseccfg",
    high: 0x757,
    read: (hart) => hart.csr.mseccfg,
    write: writeMseccfg,
  };

  return [
    { ...status(0x300, "mstatus", "mstatus", mstatus), high: 0x310 },
    { ...status(0x100, "sstatus", "mstatus", (hart) => mstatus(hart) & sstatus), virtual: "vsstatus" },
    status(0x200, "vsstatus", "vsstatus", present("vsstatus", sstatusFields)),
    {
      number: 0x600,
      name: "hstatus",
      read: (hart) => hart.csr.hstatus | widths(HSTATUS.VSXL),
      write: (hart, value) => {
        hart.csr.hstatus = withoutReserved(value, HSTATUS.HUPMM, RESERVED_PMM) & hstatusFields;
        hart.refresh();
      },
    },
    {
      ...envcfg(0x30a, "menvcfg", present("menvcfg", common | inherited | isa.bitsOf("smnpm", ENVCFG.PMM))),
      high: 0x31a,
    },
    { ...envcfg(0x60a, "henvcfg", (hart) => henvcfg(hart) | (hart.csr.menvcfg & inherited)), high: 0x61a },
    envcfg(0x10a, "senvcfg", present("senvcfg", senvcfgFields)),
    ...(["smepmp", "smmpm", "zicfilp", "zisslpcfi"].some((name) => isa.has(name)) ? [mseccfg] : []),
  ];
}
