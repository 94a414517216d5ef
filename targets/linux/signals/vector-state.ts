/** The vector unit in a signal frame: `struct __riscv_v_ext_state`, and then the registers that it points to. */
import type { Hart } from "../../../src/hart/hart.js";
import { struct } from "../abi/struct.js";

const CSRS = struct({ vstart: "bits", vl: "bits", vtype: "bits", vcsr: "bits", vlenb: "bits", datap: "bits" });

export const vectorStateSize = (vlenb: number): number => CSRS.size + 32 * vlenb;

export function saveVectorState({ vector }: Hart, address: number): Uint8Array {
  const { vstart, vl, vtype, vcsr, vlenb, bytes } = vector;
  const [start, length, flags, size, data] = [vstart, vl, vcsr, vlenb, address + CSRS.size].map(BigInt);
  return Buffer.concat([
    CSRS.encode({ vstart: start, vl: length, vtype, vcsr: flags, vlenb: size, datap: data }),
    bytes,
  ]);
}

export function restoreVectorState(
  { vector }: Hart,
  saved: Buffer,
  read: (address: number, size: number) => Uint8Array,
): void {
  const { vstart, vl, vtype, vcsr, datap } = CSRS.decode(saved);
  const bytes = read(Number(datap), vector.bytes.length);
  const low = (value: bigint): number => Number(BigInt.asUintN(32, value));
  vector.restore({ bytes, vtype, vl: Number(vl), vstart: low(vstart), vcsr: low(vcsr) });
}
