import { Slot, UnitState } from "../../memory/slots.js";
import { bits, getField, setField } from "../../spec/bits.js";
import { Cause } from "../../spec/cause.js";
import { VCSR } from "../../spec/fields.js";
import type { Csr, AccessCheck } from "./csr.js";

const check: AccessCheck = (hart) => (hart.vectorState === UnitState.Off ? Cause.IllegalInstruction : undefined);

/** The vector CSRs but `vlenb`, each as a field of a slot. */
export function vectorFields(vlen: number): { number: number; name: string; slot: number; field: bigint }[] {
  return [
    { number: 0x008, name: "vstart", slot: Slot.vstart, field: BigInt(vlen - 1) },
    { number: 0x009, name: "vxsat", slot: Slot.vcsr, field: VCSR.VXSAT },
    { number: 0x00a, name: "vxrm", slot: Slot.vcsr, field: VCSR.VXRM },
    { number: 0x00f, name: "vcsr", slot: Slot.vcsr, field: VCSR.VXRM | VCSR.VXSAT },
    { number: 0xc20, name: "vl", slot: Slot.vl, field: bits(63, 0) },
    { number: 0xc21, name: "vtype", slot: Slot.vtype, field: bits(63, 0) },
  ];
}

export function vectorCsrs(vlen: number): Csr[] {
  return [
    ...vectorFields(vlen).map(({ number, name, slot, field }): Csr => ({
      number,
      name,
      check,
      read: (hart) => getField(hart.x(slot), field),
      write: (hart, value) => {
        hart.setX(slot, setField(hart.x(slot), field, value));
        hart.dirtyVector();
      },
    })),
    { number: 0xc22, name: "vlenb", check, read: () => BigInt(vlen / 8) },
  ];
}
