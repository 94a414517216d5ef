import { fail } from "../../../src/host/errno.js";
import { S } from "../../../src/host/status.js";
import type { Kernel } from "../kernel.js";
import { O, OpenFile, ownStatus, POLL, READABLE, type Status, WRITABLE } from "./open-file.js";

/** A write of up to so many bytes is never split. */
const PIPE_BUF = 4096;
export const PIPE_CAPACITY = { first: 65_536, most: 2 ** 20 } as const;

/** Bytes on their way in one direction. */
export class Pipe {
  capacity: number = PIPE_CAPACITY.first;
  length = 0;
  readers = 0;
  writers = 0;
  /** All the bytes that have come or gone. */
  traffic = 0;
  private chunks: Uint8Array[] = [];

  /** With `keepsMessages`, each read takes one write, and drops what it has no room for. */
  constructor(readonly keepsMessages = false) {}

  get room(): number {
    return this.capacity - this.length;
  }

  /** Undefined if it would block. */
  peek(length: number): Uint8Array | undefined {
    if (this.length === 0) return this.writers > 0 ? undefined : new Uint8Array();
    const whole = this.keepsMessages || this.chunks[0].length >= length;
    return whole ? this.chunks[0].subarray(0, length) : Buffer.concat(this.chunks, Math.min(length, this.length));
  }

  take(length: number): Uint8Array | undefined {
    const bytes = this.peek(length);
    if (!bytes?.length) return bytes;
    let left = this.keepsMessages ? this.chunks[0].length : bytes.length;
    this.length -= left;
    this.traffic += left;
    let emptied = 0;
    while (left > 0 && left >= this.chunks[emptied].length) left -= this.chunks[emptied++].length;
    this.chunks.splice(0, emptied);
    if (left > 0) this.chunks[0] = this.chunks[0].subarray(left);
    return bytes;
  }

  put(bytes: Uint8Array): number {
    if (this.readers === 0) fail("EPIPE");
    if (this.keepsMessages && bytes.length > this.capacity) fail("EMSGSIZE");
    const isWhole = this.keepsMessages || bytes.length <= PIPE_BUF;
    if (this.room < (isWhole ? bytes.length : PIPE_BUF)) return 0;
    // A copy, so that a few bytes do not keep a large buffer alive.
    const part = new Uint8Array(bytes.subarray(0, this.room));
    this.chunks.push(part);
    this.length += part.length;
    this.traffic += part.length;
    return part.length;
  }
}

/** An end of a pipe, or with both directions one of a pair of sockets. */
export class PipeEnd extends OpenFile {
  constructor(
    kernel: Kernel,
    flags: number,
    private readonly ino: number,
    public incoming: Pipe | undefined,
    public outgoing: Pipe | undefined,
  ) {
    super(kernel, flags | (incoming && outgoing ? O.RDWR : incoming ? O.RDONLY : O.WRONLY));
    if (incoming) incoming.readers++;
    if (outgoing) outgoing.writers++;
  }

  override get activity(): number {
    return (this.incoming?.traffic ?? 0) + (this.outgoing?.traffic ?? 0);
  }

  override get unread(): number {
    return (this.incoming ?? this.outgoing)?.length ?? 0;
  }

  describe(): string {
    return `pipe:[${this.ino}]`;
  }

  status(): Status {
    return ownStatus(this.kernel, S.IFIFO | 0o600, this.ino);
  }

  read(length: number): Uint8Array | undefined {
    return this.incoming ? this.incoming.take(length) : new Uint8Array();
  }

  write(bytes: Uint8Array): number {
    return this.outgoing?.put(bytes) ?? fail("EPIPE");
  }

  events(): number {
    const { incoming, outgoing } = this;
    const input = incoming ? (incoming.length > 0 ? READABLE : 0) | (incoming.writers === 0 ? POLL.HUP : 0) : 0;
    return (
      input | (outgoing ? (outgoing.room >= PIPE_BUF ? WRITABLE : 0) | (outgoing.readers === 0 ? POLL.ERR : 0) : 0)
    );
  }

  stopReading(): void {
    if (this.incoming) this.incoming.readers--;
    this.incoming = undefined;
  }

  stopWriting(): void {
    if (this.outgoing) this.outgoing.writers--;
    this.outgoing = undefined;
  }

  protected override close(): void {
    this.stopReading();
    this.stopWriting();
  }
}

export class Socket extends PipeEnd {
  type = 0;

  override describe(): string {
    return super.describe().replace("pipe", "socket");
  }

  override status(): Status {
    return { ...super.status(), mode: S.IFSOCK | 0o777 };
  }

  /** The end of input is readable, and only the end of both directions is a hang-up. */
  override events(): number {
    const inputEnded = !this.incoming?.writers;
    const outputEnded = !this.outgoing?.readers;
    const ends = (inputEnded ? READABLE | POLL.RDHUP : 0) | (outputEnded ? WRITABLE : 0);
    return (super.events() & (READABLE | WRITABLE)) | ends | (inputEnded && outputEnded ? POLL.HUP : 0);
  }
}
