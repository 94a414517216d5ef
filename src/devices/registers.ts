import { bits, getField, setField } from "../spec/bits.js";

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

/** A debugger's look at some bytes of a device whose registers are 32 bits wide. */
export function peekWord(
  offset: number,
  size: number,
  register: (offset: number) => bigint | number,
): bigint | undefined {
  const within = offset % 4;
  return within + size > 4 ? undefined : readPart(register(offset - within), within, size);
}
