/**
 * A split virtqueue is three areas of the guest's RAM. The descriptor table describes buffers, and links them into
 * chains. The driver puts the head of each chain in the available ring, and the device returns it in the used ring.
 * Nothing in them is trusted: what breaks a rule is a `DriverError`.
 */
import type { Ram } from "../../memory/ram.js";
import { hex } from "../../spec/bits.js";
import type { DirectAccess, Extent } from "../dma.js";
import { DriverError } from "./backend.js";
import { Request } from "./request.js";

export const MAX_QUEUE_SIZE = 1024;

/** All that one notification may ask for. It is served within one step, which must end. */
const MAX_BYTES = 2 ** 30;

const DESCRIPTOR = { size: 16, address: 0, length: 8, flags: 12, next: 14 };
const Flag = { NEXT: 1, WRITE: 2, INDIRECT: 4 };
const RING = { flags: 0, index: 2, entries: 4 };
const ENTRY_SIZE = { available: 2, used: 8 };
const AVAIL_F_NO_INTERRUPT = 1;

export interface QueueLayout {
  readonly size: number;
  readonly descriptors: bigint;
  readonly available: bigint;
  readonly used: bigint;
}

/** The legacy interface has the areas end to end, with the used ring aligned. */
export function legacyLayout(size: number, start: bigint, alignment: number): QueueLayout {
  const available = start + BigInt(size * DESCRIPTOR.size);
  const end = available + BigInt(RING.entries + (size + 1) * ENTRY_SIZE.available);
  const unit = BigInt(Math.max(alignment, 1));
  return { size, descriptors: start, available, used: ((end + unit - 1n) / unit) * unit };
}

export class Queue {
  private readonly table: Buffer;
  private readonly available: Buffer;

  /** `served` counts the requests so far, in 16 bits. Each is answered in its turn, so it is an index to both rings. */
  constructor(
    private readonly ram: Ram,
    private readonly layout: QueueLayout,
    public served: number,
  ) {
    const { size, descriptors, available, used } = layout;
    if (size === 0 || size > MAX_QUEUE_SIZE) throw new DriverError(`the queue's size is ${size}`);
    this.table = this.view("the descriptor table", descriptors, size * DESCRIPTOR.size);
    this.available = this.view("the available ring", available, RING.entries + size * ENTRY_SIZE.available);
    this.view("the used ring", used, RING.entries + size * ENTRY_SIZE.used);
  }

  get wantsInterrupt(): boolean {
    return !(this.available.readUInt16LE(RING.flags) & AVAIL_F_NO_INTERRUPT);
  }

  /** The requests that wait. It changes nothing. */
  waiting(): Request[] {
    const count = (this.available.readUInt16LE(RING.index) - this.served) & 0xffff;
    if (count > this.layout.size) throw new DriverError(`${count} requests are in a queue of ${this.layout.size}`);
    const requests = Array.from({ length: count }, (_, i) =>
      this.chainAt(this.available.readUInt16LE(this.entryOffset("available", i))),
    );
    const bytes = requests.reduce((sum, { length, room }) => sum + length + room, 0);
    if (bytes > MAX_BYTES) throw new DriverError("the waiting requests have more than 1 GiB of buffers");
    return requests;
  }

  /** The buffers of the waiting `requests`, and what their answers write to the used ring. */
  accessesOf(requests: readonly Request[]): DirectAccess[] {
    const inRing = (offset: number, length: number): Extent => ({ address: this.layout.used + BigInt(offset), length });
    return requests.flatMap(({ readable, writable }, i) => {
      const ring = [inRing(this.entryOffset("used", i), ENTRY_SIZE.used), inRing(RING.index, 2)];
      return [...readable, ...writable, ...ring].map((extent, n) => ({ ...extent, write: n >= readable.length }));
    });
  }

  complete({ head, written }: Request): void {
    const { used } = this.layout;
    const entry = Buffer.alloc(ENTRY_SIZE.used);
    entry.writeUInt32LE(head, 0);
    entry.writeUInt32LE(written, 4);
    this.ram.write(used + BigInt(this.entryOffset("used", 0)), entry);
    this.served = (this.served + 1) & 0xffff;
    this.ram.write(used + BigInt(RING.index), Uint8Array.of(this.served, this.served >> 8));
  }

  private entryOffset(ring: keyof typeof ENTRY_SIZE, ahead: number): number {
    return RING.entries + (((this.served + ahead) & 0xffff) % this.layout.size) * ENTRY_SIZE[ring];
  }

  private chainAt(head: number): Request {
    const [readable, writable]: Extent[][] = [[], []];
    let { table } = this;
    for (let index = head; ;) {
      const at = index * DESCRIPTOR.size;
      if (at >= table.length) throw new DriverError(`descriptor ${index} is beyond the end of its table`);
      const address = table.readBigUInt64LE(at + DESCRIPTOR.address);
      const length = table.readUInt32LE(at + DESCRIPTOR.length);
      const flags = table.readUInt16LE(at + DESCRIPTOR.flags);
      if (flags & Flag.INDIRECT) {
        if (table !== this.table) throw new DriverError("an indirect table leads to another");
        if (length % DESCRIPTOR.size !== 0) throw new DriverError(`an indirect table has ${length} bytes`);
        [table, index] = [this.view("an indirect table", address, length), 0];
        continue;
      }
      this.view("a buffer", address, length);
      if (!(flags & Flag.WRITE) && writable.length > 0) throw new DriverError("a buffer to read follows one to write");
      (flags & Flag.WRITE ? writable : readable).push({ address, length });
      if (!(flags & Flag.NEXT)) return new Request(this.ram, head, readable, writable);
      if (readable.length + writable.length === MAX_QUEUE_SIZE) {
        throw new DriverError(`a chain loops, or has more than ${MAX_QUEUE_SIZE} buffers`);
      }
      index = table.readUInt16LE(at + DESCRIPTOR.next);
    }
  }

  private view(what: string, address: bigint, length: number): Buffer {
    const bytes = this.ram.view(address, length);
    if (!bytes) throw new DriverError(`${what} of ${length} bytes at ${hex(address)} is not in RAM`);
    return Buffer.from(bytes.buffer, bytes.byteOffset, length);
  }
}
