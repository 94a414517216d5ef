/**
 * What a mapping shows, unless it is private zeros. There is one backing for each mapped file, and all processes share
 * its frames. It stays after the last mapping has gone, so a program that is run again finds its pages, and the code
 * that was compiled from them.
 */
import type { HostFile } from "../../../src/host/host-files.js";
import type { FileStatus } from "../../../src/host/status.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignDown } from "../abi/struct.js";
import { failureOf } from "../failures.js";
import type { Handle } from "../files/handle.js";
import type { Kernel } from "../kernel.js";
import { ZERO_PAGE } from "./frames.js";
import { entryOf, frameOf, MOST_PAGES, PageTable } from "./page-table.js";

/** A file is read in aligned runs of so many pages. */
export const READ_AHEAD = 16;
/** So many files that nothing maps keep their pages. */
const MOST_IDLE_FILES = 64;

export abstract class Backing {
  protected readonly pages: PageTable;
  protected users = 0;

  constructor(
    protected readonly kernel: Kernel,
    public size: number,
  ) {
    this.pages = new PageTable(kernel);
  }

  has(page: number): boolean {
    return page * PAGE_SIZE < this.size && page < MOST_PAGES;
  }

  frameAt(page: number): number {
    if (this.pages.get(page) === 0) this.fetch(page);
    return frameOf(this.pages.get(page));
  }

  /** A page's bytes, with no effect on the machine. */
  peek(page: number): Uint8Array {
    const entry = this.pages.get(page);
    return entry ? this.kernel.frames.view(frameOf(entry)) : this.peekMissing(page);
  }

  /** Makes a page that was written through a shared mapping last. */
  abstract writeBack(page: number): void;

  hold(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) this.onUnused();
  }

  protected keep(page: number, contents: Uint8Array | undefined): void {
    this.pages.prepare(page);
    this.pages.set(page, entryOf(this.kernel.frames.allocate(contents), 0));
  }

  /** Gives a page its frame. */
  protected abstract fetch(page: number): void;
  protected abstract peekMissing(page: number): Uint8Array;
  protected abstract onUnused(): void;
}

/** Memory that processes share, and that belongs to no file. */
export class SharedZeros extends Backing {
  writeBack(): void {}

  protected fetch(page: number): void {
    this.keep(page, undefined);
  }

  protected peekMissing(): Uint8Array {
    return ZERO_PAGE;
  }

  protected onUnused(): void {
    this.pages.destroy();
  }
}

export class FileBacking extends Backing {
  /** A shared mapping may have written to its frames, which are then newer than the host's file. */
  private isAhead = false;
  private handle: Handle | undefined;
  private mtime = 0n;

  get isIdle(): boolean {
    return this.users === 0;
  }

  /** Prepares for one more mapping, of a file that is open as `handle`. */
  adopt(handle: Handle, status: FileStatus, sharedWrites: boolean): void {
    if (this.isIdle && (status.mtime !== this.mtime || status.size !== this.size)) this.pages.clear(0, MOST_PAGES);
    ({ mtime: this.mtime, size: this.size } = status);
    this.isAhead ||= sharedWrites;
    if (this.handle && !sharedWrites) return;
    handle.hold();
    this.handle?.release();
    this.handle = handle;
  }

  writeBack(page: number): void {
    if (!this.has(page)) return;
    const bytes = this.peek(page).subarray(0, this.size - page * PAGE_SIZE);
    const failure = failureOf(() => this.kernel.ask((host) => host.write(this.file, page * PAGE_SIZE, bytes)));
    if (failure)
      this.kernel.warnOnce(`A shared mapping of ${this.file.path} could not be written back: ${failure.code}.`);
  }

  /** The bytes that were read from the host at `position`, as the mappings have changed them. */
  overlay(position: number, bytes: Uint8Array): Uint8Array {
    if (!this.isAhead) return bytes;
    const merged = Uint8Array.from(bytes);
    this.eachKept(position, bytes.length, (frame, offset, from, to) =>
      merged.set(this.kernel.frames.view(frame).subarray(offset, offset + to - from), from),
    );
    return merged;
  }

  noteWrite(position: number, bytes: Uint8Array): void {
    this.size = Math.max(this.size, position + bytes.length);
    this.eachKept(position, bytes.length, (frame, offset, from, to) =>
      this.kernel.frames.write(frame, offset, bytes.subarray(from, to)),
    );
  }

  noteTruncation(size: number): void {
    this.eachKept(size, this.size - size, (frame, offset, from, to) =>
      this.kernel.frames.write(frame, offset, ZERO_PAGE.subarray(0, to - from)),
    );
    this.size = size;
  }

  destroy(): void {
    this.pages.destroy();
  }

  protected fetch(page: number): void {
    const count = this.kernel.frames.available > 4 * READ_AHEAD ? READ_AHEAD : 1;
    const first = alignDown(page, count);
    const bytes = this.kernel.ask(() => this.read(first, count));
    for (let i = 0; i < count && this.has(first + i); i++) {
      if (this.pages.get(first + i) === 0) this.keep(first + i, bytes.subarray(i * PAGE_SIZE, (i + 1) * PAGE_SIZE));
    }
  }

  protected peekMissing(page: number): Uint8Array {
    try {
      return Buffer.concat([this.read(page, 1)], PAGE_SIZE);
    } catch {
      return ZERO_PAGE;
    }
  }

  protected onUnused(): void {
    this.handle?.release();
    this.handle = undefined;
    this.isAhead = false;
  }

  private get file(): HostFile {
    return (this.handle as Handle).file;
  }

  private read(page: number, count: number): Uint8Array {
    return this.kernel.host.read(this.file, page * PAGE_SIZE, count * PAGE_SIZE);
  }

  /** Visits the parts of a range that frames hold. `from` and `to` count from the start of the range. */
  private eachKept(
    position: number,
    length: number,
    visit: (frame: number, offset: number, from: number, to: number) => void,
  ): void {
    if (length <= 0) return;
    this.pages.update(Math.floor(position / PAGE_SIZE), Math.ceil((position + length) / PAGE_SIZE), (entry, page) => {
      const from = Math.max(page * PAGE_SIZE - position, 0);
      visit(frameOf(entry), (position + from) % PAGE_SIZE, from, Math.min((page + 1) * PAGE_SIZE - position, length));
      return entry;
    });
  }
}

/** The backings of files, the least recently mapped first. */
export class FileCache {
  private readonly backings = new Map<string, FileBacking>();

  constructor(private readonly kernel: Kernel) {}

  find(identity: string): FileBacking | undefined {
    return this.backings.get(identity);
  }

  /** The caller must `hold` the result. */
  open(handle: Handle, sharedWrites: boolean): FileBacking {
    const status = handle.status();
    this.trim(MOST_IDLE_FILES);
    const backing = this.find(handle.identity) ?? new FileBacking(this.kernel, 0);
    backing.adopt(handle, status, sharedWrites);
    this.backings.delete(handle.identity);
    this.backings.set(handle.identity, backing);
    return backing;
  }

  /** Frees the frames of all but `keep` of the files that nothing maps. */
  trim(keep: number): void {
    const idle = [...this.backings].filter(([, backing]) => backing.isIdle);
    for (const [identity, backing] of idle.slice(0, Math.max(idle.length - keep, 0))) {
      backing.destroy();
      this.backings.delete(identity);
    }
  }
}
