import { fail } from "../../../src/host/errno.js";
import { type FolderEntry, O as HOST_FLAGS } from "../../../src/host/host-files.js";
import type { FileStatus } from "../../../src/host/status.js";
import { NANOSECONDS } from "../abi/time.js";
import type { Kernel } from "../kernel.js";
import type { Thread } from "../tasks/thread.js";

export const O = {
  ...HOST_FLAGS,
  APPEND: 0o2000,
  NONBLOCK: 0o4000,
  LARGEFILE: 0o100000,
  CLOEXEC: 0o2000000,
  PATH: 0o10000000,
  TMPFILE: 0o20000000,
} as const;

export const POLL = {
  IN: 1,
  OUT: 4,
  ERR: 8,
  HUP: 0x10,
  NVAL: 0x20,
  RDNORM: 0x40,
  WRNORM: 0x100,
  RDHUP: 0x2000,
} as const;
export const READABLE = POLL.IN | POLL.RDNORM;
export const WRITABLE = POLL.OUT | POLL.WRNORM;
/** These are reported whether or not they were asked for. */
export const ALWAYS_POLLED = POLL.ERR | POLL.HUP;

/** With the number of a device file. */
export type Status = FileStatus & { readonly rdev?: number };

/** The device on which all files that are not the host's seem to lie. */
const OWN_DEVICE = 5n;

export function ownStatus(kernel: Kernel, mode: number, ino: number, rdev?: number): Status {
  const time = BigInt(Math.floor(kernel.state.bootTime)) * BigInt(NANOSECONDS);
  const { uid, gid } = kernel.user;
  const times = { atime: time, mtime: time, ctime: time };
  return { dev: OWN_DEVICE, ino: BigInt(ino), mode, nlink: 1, uid, gid, size: 0, blocks: 0, rdev, ...times };
}

/** What `open` makes, and `dup` and `fork` share. */
export abstract class OpenFile {
  private users = 0;

  constructor(
    protected readonly kernel: Kernel,
    public flags: number,
  ) {}

  get isOpen(): boolean {
    return this.users > 0;
  }

  get mayRead(): boolean {
    return !(this.flags & O.PATH) && (this.flags & O.ACCMODE) !== O.WRONLY;
  }

  get mayWrite(): boolean {
    return !(this.flags & O.PATH) && (this.flags & O.ACCMODE) !== O.RDONLY;
  }

  /** When its events change by themselves, in ticks. */
  get deadline(): number {
    return Infinity;
  }

  /** It grows whenever bytes come or go, which is what an edge-triggered `epoll` reports. */
  get activity(): number {
    return 0;
  }

  /** How many bytes a read would find. */
  get unread(): number {
    return fail("ENOTTY");
  }

  /** What its link in /proc/self/fd says. */
  abstract describe(): string;

  abstract status(): Status;

  /** Undefined if it would block. */
  abstract read(length: number, reader: Thread): Uint8Array | undefined;

  /** How many bytes it has taken: none if it would block. The bytes are its to keep. */
  abstract write(bytes: Uint8Array): number;

  /** Bits of `POLL`. It has no effect. */
  abstract events(asker: Thread): number;

  /** A thread is about to wait for input. */
  listen(): void {}

  hold(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.close();
  }

  protected close(): void {}
}

export function isFolder(file: OpenFile): file is SeekableFile & Required<Pick<SeekableFile, "list">> {
  return file instanceof SeekableFile && file.list !== undefined;
}

/** A file that is always ready, and has a position. */
export abstract class SeekableFile extends OpenFile {
  /** In a folder, it is an index into `entries`. */
  position = 0;
  /** What a folder held when reading began. */
  entries: readonly FolderEntry[] | undefined;

  /** Only a folder has it. It leaves out `.` and `..`. */
  list?(): FolderEntry[];

  get size(): number {
    return this.status().size;
  }

  override get unread(): number {
    return this.size - this.position;
  }

  abstract readAt(position: number, length: number): Uint8Array;

  /** Gives the position after the bytes. */
  abstract writeAt(position: number, bytes: Uint8Array): number;

  read(length: number): Uint8Array {
    const bytes = this.readAt(this.position, length);
    this.position += bytes.length;
    return bytes;
  }

  write(bytes: Uint8Array): number {
    this.position = this.writeAt(this.position, bytes);
    return bytes.length;
  }

  events(): number {
    return READABLE | WRITABLE;
  }
}
