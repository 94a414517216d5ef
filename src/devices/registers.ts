import { bits, getField, setField } from "../bits.js";

function lanes(offset: number, size: number): bigint {
  return bits(8 * (offset + size) - 1, 8 * offset);
}

/** The `size` bytes at `offset` in a wider register. */
export function readPart(register: bigint | number, offset: number, size: number): bigint {
  return getField(BigInt(register), lanes(offset, size));
}

export function writePart(register: bigint, offset: number, size: number, value: bigint): bigint {
  return setField(register, lanes(offset, size), value);
}
