/** Every CSR of a hart. */
import { bits, getField, merge, setField, type Xlen } from "../../spec/bits.js";
import type { Dialect } from "../cfi/dialect.js";
import { Isa } from "../../spec/isa.js";
import { Cause } from "../../spec/cause.js";
import { constant, type Csr } from "./csr.js";
import { isHypervisors } from "./access.js";
import { COUNTER_CSRS, eventSelectors } from "./counters.js";
import { stateEnableCsrs } from "./state-enable.js";
import { vectorCsrs } from "./vector.js";
import { protectionCsrs } from "./protection.js";
import { statusCsrs } from "./status.js";
import { trapCsrs } from "./traps.js";
import { XL } from "../../spec/fields.js";
import { UnitState } from "../../memory/slots.js";

export interface CsrEntry extends Csr {
  readonly readOnly: boolean;
}

function floatCsr(number: number, name: string, field: bigint): Csr {
  return {
    number,
    name,
    check: (hart) => (hart.floatState === UnitState.Off ? Cause.IllegalInstruction : undefined),
    read: (hart) => getField(BigInt(hart.fcsr), field),
    write: (hart, value) => {
      hart.fcsr = Number(setField(BigInt(hart.fcsr), field, value));
      hart.dirtyFloat();
    },
  };
}

const FLOAT_CSRS = [floatCsr(1, "fflags", bits(4, 0)), floatCsr(2, "frm", bits(7, 5)), floatCsr(3, "fcsr", bits(7, 0))];

function identityCsrs({ xlen, letters }: Isa): Csr[] {
  return [
    constant(0x301, "misa", setField(letters, bits(xlen - 1, xlen - 2), XL[xlen])),
    constant(0xf11, "mvendorid"),
    constant(0xf12, "marchid"),
    constant(0xf13, "mimpid"),
    { number: 0xf14, name: "mhartid", read: (hart) => BigInt(hart.id) },
    constant(0xf15, "mconfigptr"),
  ];
}

/** Type 0 in `tdata1`, and bit 0 of `tinfo`, say that there is no trigger. */
const TRIGGER_CSRS = [
  constant(0x7a0, "tselect"),
  constant(0x7a1, "tdata1"),
  constant(0x7a2, "tdata2"),
  constant(0x7a3, "tdata3"),
  constant(0x7a4, "tinfo", 1n),
];

/** On RV32, a CSR of 64 bits is two of 32. */
function halves(csr: Csr): Csr[] {
  const half = (number: number, suffix: string, mask: bigint): Csr => ({
    number,
    name: csr.name + suffix,
    virtual: csr.virtual && csr.virtual + suffix,
    check: (suffix ? csr.highCheck : undefined) ?? csr.check,
    plain: suffix ? undefined : csr.plain,
    read: (hart) => getField(csr.read(hart), mask),
    write: (hart, value) => csr.write?.(hart, merge(csr.read(hart), setField(0n, mask, value), mask)),
  });
  return csr.high ? [half(csr.number, "", bits(31, 0)), half(csr.high, "h", bits(63, 32))] : [csr];
}

const READ_ONLY = 0xc00;
const tables = new Map<string, readonly CsrEntry[]>();

function build(isa: Isa, dialect: Dialect): CsrEntry[] {
  const { xlen } = isa;
  const csrs = [
    ...(isa.has("f") ? FLOAT_CSRS : []),
    ...(isa.has("v") ? vectorCsrs(isa.vlen) : []),
    ...(isa.has("smstateen") ? stateEnableCsrs(isa) : []),
    ...dialect.csrs,
    ...identityCsrs(isa),
    ...statusCsrs(isa, dialect),
    ...trapCsrs(isa),
    ...protectionCsrs(xlen),
    ...COUNTER_CSRS,
    ...eventSelectors(isa),
    ...TRIGGER_CSRS,
  ].filter(({ number, extension = "i" }) => isa.has(extension) && (isa.has("h") || !isHypervisors(number)));
  return (xlen === 32 ? csrs.flatMap(halves) : csrs)
    .map((csr) => ({ ...csr, readOnly: (csr.number & READ_ONLY) === READ_ONLY }))
    .sort((a, b) => a.number - b.number);
}

export function csrTable(xlen: Xlen, dialect: Dialect, isa = Isa.default(xlen, dialect.name)): readonly CsrEntry[] {
  const key = `${isa.toString()} ${isa.vlen}`;
  const table = tables.get(key) ?? build(isa, dialect);
  tables.set(key, table);
  return table;
}
