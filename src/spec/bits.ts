export type Xlen = 32 | 64;

export const PAGE_BITS = 12;
export const PAGE_SIZE = 1 << PAGE_BITS;

export function bit(index: number): bigint {
  return 1n << BigInt(index);
}

/** The mask of bits `high` down to `low`, as the manuals write a field. */
export function bits(high: number, low: number): bigint {
  return bit(high + 1) - bit(low);
}

export function getField(value: bigint, mask: bigint): bigint {
  return (value & mask) / (mask & -mask);
}

export function setField(value: bigint, mask: bigint, field: bigint | number | boolean): bigint {
  return merge(value, BigInt(field) * (mask & -mask), mask);
}

/** `old`, with the bits of `mask` taken from `value`. */
export function merge(old: bigint, value: bigint, mask: bigint): bigint {
  return (old & ~mask) | (value & mask);
}

export function pageOffset(address: bigint): number {
  return Number(address & 0xfffn);
}

export function pageOf(address: bigint): bigint {
  return address & ~0xfffn;
}

export function hex(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

export function fromLittleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

export function toLittleEndian(value: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn));
}

export const GOLDEN_RATIO = 0x9e3779b1;

/** A 32-bit integer, scattered over `width` bits. */
export function hashOf(value: number, width: number): number {
  return Math.imul(value, GOLDEN_RATIO) >>> (32 - width);
}
