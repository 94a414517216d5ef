import { fail } from "../../host/errno.js";
import { decodeName, encodeName } from "../../host/names.js";

/** Takes a message's fields in order. To run past its end is EPROTO. */
export class Reader {
  private at = 0;

  constructor(private readonly message: Buffer) {}

  bytes(length: number): Buffer {
    if (this.at + length > this.message.length) fail("EPROTO");
    return this.message.subarray(this.at, (this.at += length));
  }

  u8(): number {
    return this.bytes(1)[0];
  }

  u16(): number {
    return this.bytes(2).readUInt16LE();
  }

  u32(): number {
    return this.bytes(4).readUInt32LE();
  }

  u64(): bigint {
    return this.bytes(8).readBigUInt64LE();
  }

  string(): string {
    return decodeName(this.bytes(this.u16()));
  }
}

/** The fields of a reply. */
export type Fields = Uint8Array[];

export function u8(value: number): Uint8Array {
  return Uint8Array.of(value);
}

export function u16(value: number): Uint8Array {
  return Uint8Array.of(value, value >> 8);
}

export function u32(value: number): Uint8Array {
  return Uint8Array.of(value, value >> 8, value >> 16, value >> 24);
}

export function u64(value: number | bigint): Uint8Array {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bytes;
}

export function string(text: string): Uint8Array {
  const bytes = encodeName(text);
  return Buffer.concat([u16(bytes.length), bytes]);
}
