/** The files that stand for a counter, a timer, signals, a process, or other files. */
import { fail } from "../../../src/host/errno.js";
import { struct, WORD, words } from "../abi/struct.js";
import type { Kernel } from "../kernel.js";
import { dequeue, pendingIn } from "../signals/sending.js";
import { SENT_INFO, SIG, SIGINFO_SIZE } from "../signals/signal.js";
import type { Process } from "../tasks/process.js";
import type { Thread } from "../tasks/thread.js";
import { Timer } from "../tasks/timer.js";
import { ALWAYS_POLLED, O, OpenFile, ownStatus, READABLE, type Status, WRITABLE } from "./open-file.js";

abstract class AnonymousFile extends OpenFile {
  protected abstract readonly kind: string;

  constructor(kernel: Kernel, flags: number) {
    super(kernel, O.RDWR | (flags & O.NONBLOCK));
  }

  describe(): string {
    return `anon_inode:[${this.kind}]`;
  }

  status(): Status {
    return ownStatus(this.kernel, 0o600, 1);
  }

  write(bytes: Uint8Array): number;
  write(): number {
    fail("EINVAL");
  }
}

const FULL = 2n ** 64n - 2n;

export class EventCounter extends AnonymousFile {
  protected readonly kind = "eventfd";
  count = 0n;
  isSemaphore = false;
  private writes = 0;

  override get activity(): number {
    return this.writes;
  }

  read(length: number): Uint8Array | undefined {
    if (length < WORD.size) fail("EINVAL");
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    this.count -= taken;
    return words([taken]);
  }

  override write(bytes: Uint8Array): number {
    const added = bytes.length === WORD.size ? Buffer.from(bytes).readBigUInt64LE() : fail("EINVAL");
    if (added > FULL) fail("EINVAL");
    if (this.count + added > FULL) return 0;
    this.count += added;
    this.writes++;
    return WORD.size;
  }

  events(): number {
    return (this.count > 0n ? READABLE : 0) | (this.count < FULL ? WRITABLE : 0);
  }
}

export class TimerFile extends AnonymousFile {
  protected readonly kind = "timerfd";
  readonly timer = new Timer();
  clock: "real" | "monotonic" = "monotonic";

  override get deadline(): number {
    return this.timer.deadline;
  }

  override get activity(): number {
    return this.timer.deadline;
  }

  read(length: number): Uint8Array | undefined {
    const count = length < WORD.size ? fail("EINVAL") : this.timer.collect(this.kernel.now);
    return count > 0 ? words([count]) : undefined;
  }

  events(): number {
    return this.timer.expirations(this.kernel.now) > 0 ? READABLE : 0;
  }
}

// prettier-ignore
const SIGNALFD_INFO = struct({
  number: "u32", errno: "i32", code: "i32", pid: "u32", uid: "u32", fd: "i32", timer: "u32", band: "u32", overrun: "u32",
  trap: "u32", status: "i32", int: "i32", value: "bits",
}, SIGINFO_SIZE);

export class SignalFile extends AnonymousFile {
  protected readonly kind = "signalfd";
  mask = 0n;
  private reads = 0;

  override get activity(): number {
    return this.reads;
  }

  read(length: number, reader: Thread): Uint8Array | undefined {
    if (length < SIGINFO_SIZE) fail("EINVAL");
    const records = [];
    for (let signal; (records.length + 1) * SIGINFO_SIZE <= length && (signal = pendingIn(reader, this.mask));) {
      dequeue(reader, signal);
      const info = SENT_INFO.decode(Buffer.from(signal.info));
      const int = BigInt.asIntN(32, info.value);
      records.push(
        SIGNALFD_INFO.encode(info.number === SIG.CHLD ? { ...info, status: int, value: 0 } : { ...info, int }),
      );
      this.reads++;
    }
    return records.length > 0 ? Buffer.concat(records) : undefined;
  }

  events(asker: Thread): number {
    return pendingIn(asker, this.mask) ? READABLE : 0;
  }
}

/** It is readable once its process has ended. */
export class ProcessFile extends AnonymousFile {
  protected readonly kind = "pidfd";

  constructor(
    kernel: Kernel,
    flags: number,
    readonly process: Process,
  ) {
    super(kernel, flags);
  }

  read(): never {
    fail("EINVAL");
  }

  events(): number {
    return this.process.alive ? 0 : READABLE;
  }
}

const EPOLL = { ONESHOT: 1 << 30, EDGE: 1 << 31 } as const;

interface Interest {
  readonly file: OpenFile;
  readonly wanted: number;
  readonly data: bigint;
  /** The last report. */
  seen?: { readonly events: number; readonly activity: number };
}

export class Epoll extends AnonymousFile {
  protected readonly kind = "eventpoll";
  /** By descriptor. */
  readonly interests = new Map<number, Interest>();

  override get deadline(): number {
    const coming = [...this.interests.values()].map(({ file }) => file.deadline).filter((at) => at > this.kernel.now);
    return coming.reduce((soonest, at) => Math.min(soonest, at), Infinity);
  }

  read(): never {
    fail("EINVAL");
  }

  events(asker: Thread): number {
    return [...this.interests.values()].some((interest) => newsOf(interest, asker)) ? READABLE : 0;
  }

  /** Reports up to `most` files. They then go to the back, so that none is starved. */
  collect(asker: Thread, most: number): { events: number; data: bigint }[] {
    const reports: { events: number; data: bigint }[] = [];
    for (const [fd, interest] of [...this.interests]) {
      const events = reports.length < most ? newsOf(interest, asker) : 0;
      if (!events) continue;
      interest.seen = { events, activity: interest.file.activity };
      this.interests.delete(fd);
      this.interests.set(fd, interest);
      reports.push({ events, data: interest.data });
    }
    return reports;
  }

  /** How many levels of `epoll` files lie below it. Infinity if `other` is among them. */
  depthWithout(other: Epoll, limit: number): number {
    if (this === other || limit === 0) return Infinity;
    const nested = [...this.interests.values()].flatMap(({ file }) => (file instanceof Epoll ? [file] : []));
    return Math.max(0, ...nested.map((epoll) => 1 + epoll.depthWithout(other, limit - 1)));
  }
}

function newsOf({ file, wanted, seen }: Interest, asker: Thread): number {
  if (!file.isOpen || (seen && wanted & EPOLL.ONESHOT)) return 0;
  const events = file.events(asker) & (wanted | ALWAYS_POLLED);
  const isOld = wanted & EPOLL.EDGE && seen?.activity === file.activity && !(events & ~seen.events);
  return isOld ? 0 : events;
}
