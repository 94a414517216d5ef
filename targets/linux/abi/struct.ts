/** C structures, as the RV64 calling convention lays them out. */

/** `bits` is a doubleword whose every bit counts. The others become numbers, which hold any valid address or size. */
const SIZES = { u16: 2, i32: 4, u32: 4, i64: 8, u64: 8, bits: 8 } as const;
type Kind = keyof typeof SIZES;
type Layout = Readonly<Record<string, Kind>>;

export type Fields<Of extends Layout> = { [Field in keyof Of]: Of[Field] extends "bits" ? bigint : number };

export interface Struct<Of extends Layout> {
  readonly size: number;
  /** A field that is left out is zero. */
  encode(fields: Partial<Record<keyof Of, number | bigint>>): Buffer;
  decode(bytes: Buffer): Fields<Of>;
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function alignDown(value: number, alignment: number): number {
  return value - (value % alignment);
}

/** `paddedSize` is for a structure that ends in unused fields. */
export function struct<const Of extends Layout>(layout: Of, paddedSize?: number): Struct<Of> {
  let end = 0;
  const places = Object.entries(layout).map(([name, kind]) => {
    const offset = alignUp(end, SIZES[kind]);
    end = offset + SIZES[kind];
    return { name, kind, offset };
  });
  const size = paddedSize ?? alignUp(end, Math.max(...places.map(({ kind }) => SIZES[kind])));
  return {
    size,
    encode(fields) {
      const bytes = Buffer.alloc(size);
      for (const { name, kind, offset } of places) put(bytes, offset, kind, fields[name] ?? 0);
      return bytes;
    },
    decode: (bytes) =>
      Object.fromEntries(places.map(({ name, kind, offset }) => [name, get(bytes, offset, kind)])) as Fields<Of>,
  };
}

function put(bytes: Buffer, offset: number, kind: Kind, value: number | bigint): void {
  if (kind === "u16") bytes.writeUInt16LE(Number(value) & 0xffff, offset);
  else if (SIZES[kind] === 4) bytes.writeInt32LE(Number(value) | 0, offset);
  else bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(value)), offset);
}

function get(bytes: Buffer, offset: number, kind: Kind): number | bigint {
  if (kind === "bits") return bytes.readBigUInt64LE(offset);
  if (kind === "u64") return Number(bytes.readBigUInt64LE(offset));
  if (kind === "i64") return Number(bytes.readBigInt64LE(offset));
  return kind === "i32" ? bytes.readInt32LE(offset) : bytes.readUIntLE(offset, SIZES[kind]);
}

export const INT = struct({ value: "i32" });
export const LONG = struct({ value: "i64" });
export const WORD = struct({ value: "bits" });

export function words(values: readonly (number | bigint)[]): Buffer {
  return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
}
