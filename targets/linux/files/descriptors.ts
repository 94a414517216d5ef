import { fail } from "../../../src/host/errno.js";
import type { Kernel } from "../kernel.js";
import type { Process } from "../tasks/process.js";
import { RLIMIT } from "../tasks/limits.js";
import type { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A table of file descriptors. Each method is told on whose behalf it acts, as limits and locks belong to a process. */
export class Descriptors {
  readonly entries = new Map<number, Descriptor>();
  private users = 1;

  constructor(private readonly kernel: Kernel) {}

  get numbers(): number[] {
    return [...this.entries.keys()].sort((a, b) => a - b);
  }

  at(fd: number): Descriptor {
    return this.entries.get(fd) ?? fail("EBADF");
  }

  /** The lowest number from `from` on that is free. */
  vacancy(process: Process, from = 0): number {
    let fd = from;
    while (this.entries.has(fd)) fd++;
    return fd < process.limits[RLIMIT.NOFILE].soft ? fd : fail("EMFILE");
  }

  /** Closes what has that number. */
  set(process: Process, fd: number, file: OpenFile, closeOnExec: boolean): number {
    file.hold();
    if (this.entries.has(fd)) this.close(process, fd);
    this.entries.set(fd, { file, closeOnExec });
    return fd;
  }

  close(process: Process, fd: number): void {
    const { file } = this.at(fd);
    this.entries.delete(fd);
    this.kernel.locks.noteClose(process, file);
    file.release();
  }

  hold(): this {
    this.users++;
    return this;
  }

  copy(): Descriptors {
    const copy = new Descriptors(this.kernel);
    for (const [fd, { file, closeOnExec }] of this.entries) copy.entries.set(fd, { file: file.hold(), closeOnExec });
    return copy;
  }

  /** A table that no other process shares. */
  unshared(): Descriptors {
    if (this.users === 1) return this;
    this.users--;
    return this.copy();
  }

  release(process: Process): void {
    if (--this.users === 0) for (const fd of this.numbers) this.close(process, fd);
  }
}
