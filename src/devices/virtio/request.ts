import type { Ram } from "../../memory/ram.js";
import type { Extent } from "../dma.js";

export function lengthOf(buffers: readonly Extent[]): number {
  return buffers.reduce((sum, { length }) => sum + length, 0);
}

/** A descriptor chain as two runs of bytes, however the driver has cut them up: its message, and room for the reply. */
export class Request {
  readonly length: number;
  readonly room: number;
  /** The bytes of the reply so far. */
  written = 0;

  /** Every buffer lies in RAM. */
  constructor(
    private readonly ram: Ram,
    readonly head: number,
    readonly readable: readonly Extent[],
    readonly writable: readonly Extent[],
  ) {
    this.length = lengthOf(readable);
    this.room = lengthOf(writable);
  }

  /** A copy of the message's bytes, as far as there are any. */
  read(start: number, length: number): Buffer {
    return Buffer.concat(slice(this.readable, start, length).flatMap((p) => this.ram.view(p.address, p.length) ?? []));
  }

  /** Writes as far as there is room. */
  write(start: number, bytes: Uint8Array): void {
    let done = 0;
    for (const { address, length } of slice(this.writable, start, bytes.length)) {
      this.ram.write(address, bytes.subarray(done, (done += length)));
    }
    this.written += done;
  }
}

function slice(buffers: readonly Extent[], start: number, length: number): Extent[] {
  const pieces: Extent[] = [];
  for (const buffer of buffers) {
    const [from, to] = [Math.max(start, 0), Math.min(start + length, buffer.length)];
    if (from < to) pieces.push({ address: buffer.address + BigInt(from), length: to - from });
    start -= buffer.length;
  }
  return pieces;
}
