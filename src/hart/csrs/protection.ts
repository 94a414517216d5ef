/** The CSRs of address translation and physical memory protection. */
import { bits, getField, merge, type Xlen } from "../../spec/bits.js";
import { isSupportedScheme } from "../../spec/page-table.js";
import { PMP_ENTRIES } from "../mmu/pmp.js";
import { ALL_BITS, type Csr, type AccessCheck, stored } from "./csr.js";
import { ATP, HSTATUS, STATUS } from "../../spec/fields.js";
import type { Hart } from "../hart.js";
import { supervisorOnly } from "../privilege.js";

const ENTRIES_PER_WORD = 4;
/** A G-stage root table is four pages long, and aligned to that. */
const ROOT_ALIGNMENT = bits(1, 0);

const trappedByTvm: AccessCheck = (hart) => supervisorOnly(hart, STATUS.TVM, HSTATUS.VTVM);

function setTranslation(hart: Hart, name: "satp" | "vsatp" | "hgatp", value: bigint): void {
  if (hart.csr[name] !== value) {
    hart.system.clock.stall("addressSpace");
    hart.mmu.rootChanged();
  }
  hart.csr[name] = value;
  hart.dropReservation();
}

export function protectionCsrs(xlen: Xlen): Csr[] {
  const { MODE, VMID, PPN } = ATP[xlen];
  const supported = (value: bigint): boolean => isSupportedScheme(xlen, getField(value, MODE));

  const atp = (number: number, name: "satp" | "vsatp"): Csr =>
    stored(number, name, ALL_BITS, {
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

  const indices = Array.from({ length: PMP_ENTRIES }, (_, i) => i);
  const perRegister = xlen / 8;

  return [
    { ...atp(0x180, "satp"), check: trappedByTvm, virtual: "vsatp" },
    atp(0x280, "vsatp"),
    stored(0x680, "hgatp", ALL_BITS, { check: trappedByTvm, write: writeHgatp }),
    ...indices
      .filter((first) => first % perRegister === 0)
      .map((first): Csr => ({
        number: 0x3a0 + first / ENTRIES_PER_WORD,
        name: `pmpcfg${first / ENTRIES_PER_WORD}`,
        read: (hart) => hart.pmp.readConfigs(first, perRegister),
        write: (hart, value) => hart.pmp.writeConfigs(first, perRegister, value),
      })),
    ...indices.map((index): Csr => ({
      number: 0x3b0 + index,
      name: `pmpaddr${index}`,
      read: (hart) => hart.pmp.readAddress(index),
      write: (hart, value) => hart.pmp.writeAddress(index, value),
    })),
  ];
}
