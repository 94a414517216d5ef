/** The CSRs of address translation and physical memory protection. */
import { bits, getField, merge, type Xlen } from "../../bits.js";
import { isSupportedScheme } from "../../memory/page-table.js";
import { PMP_ENTRIES } from "../../memory/pmp.js";
import { type Csr, type Guard, stored, withEffect } from "../csr.js";
import { ATP, HSTATUS, STATUS } from "../fields.js";
import type { Hart } from "../hart.js";
import { Mode } from "../mode.js";
import { supervisorOnly } from "../privilege.js";

const ENTRIES_PER_WORD = 4;
/** A G-stage root table is four pages long, and aligned to that. */
const ROOT_ALIGNMENT = bits(1, 0);

const trappedByTvm: Guard = (hart) => supervisorOnly(hart, STATUS.TVM, HSTATUS.VTVM);

function setTranslation(hart: Hart, name: "satp" | "vsatp" | "hgatp", value: bigint): void {
  if (hart.csr[name] !== value) hart.tlb.flush(name === "satp" ? [Mode.S, Mode.U] : [Mode.VS, Mode.VU]);
  hart.csr[name] = value;
  hart.dropReservation();
}

export function protectionCsrs(xlen: Xlen): Csr[] {
  const { MODE, VMID, PPN } = ATP[xlen];
  const supported = (value: bigint): boolean => isSupportedScheme(xlen, getField(value, MODE));

  const atp = (number: number, name: "satp" | "vsatp"): Csr => ({
    ...stored(number, name),
    write: (hart, value) => {
      if (supported(value)) setTranslation(hart, name, value);
    },
  });

  const writeHgatp = (hart: Hart, value: bigint): void =>
    setTranslation(
      hart,
      "hgatp",
      merge(hart.csr.hgatp, value, (supported(value) ? MODE : 0n) | VMID | (PPN & ~ROOT_ALIGNMENT)),
    );

  const pmp = (csr: Csr): Csr => withEffect(csr, (hart) => hart.tlb.flush());
  const indices = Array.from({ length: PMP_ENTRIES }, (_, i) => i);
  const perRegister = xlen / 8;

  return [
    { ...atp(0x180, "satp"), guard: trappedByTvm, virtual: "vsatp" },
    atp(0x280, "vsatp"),
    { ...stored(0x680, "hgatp"), guard: trappedByTvm, write: writeHgatp },
    ...indices
      .filter((first) => first % perRegister === 0)
      .map((first) =>
        pmp({
          number: 0x3a0 + first / ENTRIES_PER_WORD,
          name: `pmpcfg${first / ENTRIES_PER_WORD}`,
          read: (hart) => hart.pmp.readConfigs(first, perRegister),
          write: (hart, value) => hart.pmp.writeConfigs(first, perRegister, value),
        }),
      ),
    ...indices.map((index) =>
      pmp({
        number: 0x3b0 + index,
        name: `pmpaddr${index}`,
        read: (hart) => hart.pmp.readAddress(index),
        write: (hart, value) => hart.pmp.writeAddress(index, value),
      }),
    ),
  ];
}
