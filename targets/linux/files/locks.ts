import type { Kernel } from "../kernel.js";
import type { Process } from "../tasks/process.js";
import { RegularFile } from "./host-file.js";
import type { OpenFile } from "./open-file.js";

export interface Lock {
  /** The file's identity, and whether the lock is of `flock` or of `fcntl`: the two kinds never meet. */
  readonly subject: string;
  readonly owner: Process | OpenFile;
  readonly start: number;
  readonly end: number;
  readonly exclusive: boolean;
}

export const MOST_LOCKS = 4096;

/** Advisory locks among the program's own processes. The host knows nothing of them. Waiters wait on this object. */
export class Locks {
  private held: Lock[] = [];

  constructor(private readonly kernel: Kernel) {}

  get count(): number {
    return this.held.length;
  }

  conflictOf(wanted: Lock): Lock | undefined {
    return this.held.find(
      (lock) => lock.owner !== wanted.owner && overlap(lock, wanted) && (lock.exclusive || wanted.exclusive),
    );
  }

  take(lock: Lock): void {
    this.unlock(lock);
    this.held.push(lock);
  }

  unlock(range: Lock): void {
    this.replace((lock) => {
      if (lock.owner !== range.owner || !overlap(lock, range)) return [lock];
      const rests = [
        { ...lock, end: range.start },
        { ...lock, start: range.end },
      ];
      return rests.filter(({ start, end }) => start < end);
    });
  }

  release(owner: OpenFile): void {
    this.replace((lock) => (lock.owner === owner ? [] : [lock]));
  }

  /** A process loses its locks on a file when it closes any descriptor for it. */
  noteClose(owner: Process, file: OpenFile): void {
    if (file instanceof RegularFile)
      this.unlock({ subject: file.handle.identity, owner, start: 0, end: Infinity, exclusive: true });
  }

  private replace(change: (lock: Lock) => Lock[]): void {
    if (this.held.length === 0) return;
    this.held = this.held.flatMap(change);
    this.kernel.scheduler.wake(this);
  }
}

function overlap(a: Lock, b: Lock): boolean {
  return a.subject === b.subject && a.start < b.end && b.start < a.end;
}
