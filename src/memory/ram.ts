import { PAGE_BITS, PAGE_SIZE } from "../spec/bits.js";
import type { Arena } from "./arena.js";
import { MARK_SHIFT } from "./layout.js";
import { Mark, Marks, PAGE_TABLE_MARKS } from "./marks.js";

/** Both are multiples of the page size. */
export interface RamRange {
  readonly base: bigint;
  readonly size: number;
}

interface Hook {
  readonly offset: number;
  readonly length: number;
  readonly listener: () => void;
}

const MARKED_BYTES = 1 << MARK_SHIFT;

/** The ranges of RAM lie end to end, and an offset counts from the start of the first. */
export class Ram {
  readonly pageCount: number;
  readonly marks: Marks;
  readonly data: DataView;

  /** Called before a clean page may be written. */
  onFirstWrite: (index: number) => void = () => undefined;
  /** Called when every page has become clean. */
  onClean: () => void = () => undefined;
  /** Called when bytes that carry these marks get a new value. */
  onCodeChange: (offset: number) => void = () => undefined;
  onPageTableChange: (offset: number, marks: number) => void = () => undefined;

  private readonly bytes: Uint8Array;
  private readonly dirty: Uint8Array;
  private readonly placed: readonly { base: bigint; end: bigint; offset: number; frame: number; pages: number }[];
  private readonly hooks: Hook[] = [];
  /** The bytes of a store, by its size. */
  private readonly staging = new DataView(new ArrayBuffer(8));
  private readonly staged = Array.from({ length: 9 }, (_, size) => new Uint8Array(this.staging.buffer, 0, size));

  constructor(
    readonly ranges: readonly RamRange[],
    arena: Arena,
  ) {
    const { ram, ramSize } = arena.layout;
    this.bytes = new Uint8Array(arena.buffer, ram, ramSize);
    this.data = new DataView(arena.buffer, ram, ramSize);
    this.marks = new Marks(arena);
    this.pageCount = ramSize / PAGE_SIZE;
    this.dirty = new Uint8Array(this.pageCount);
    let offset = 0;
    this.placed = ranges.map(({ base, size }) => ({
      base,
      end: base + BigInt(size),
      offset: (offset += size) - size,
      frame: Number(base >> BigInt(PAGE_BITS)),
      pages: size / PAGE_SIZE,
    }));
  }

  /** Undefined unless all `length` bytes lie in one range. */
  offsetOf(address: bigint, length = 1): number | undefined {
    for (const { base, end, offset } of this.placed) {
      if (address >= base && address < end) {
        return length === 1 || address + BigInt(length) <= end ? offset + Number(address - base) : undefined;
      }
    }
    return undefined;
  }

  /** The index of the page whose physical page number is `frame`. */
  pageOfFrame(frame: number): number | undefined {
    for (const range of this.placed) {
      if (frame >= range.frame && frame < range.frame + range.pages)
        return ((range.offset >>> PAGE_BITS) + (frame - range.frame)) | 0;
    }
    return undefined;
  }

  contains(address: bigint, length: number): boolean {
    return this.offsetOf(address, length) !== undefined;
  }

  /** A live view, for reading only. */
  view(address: bigint, length: number): Uint8Array | undefined {
    const offset = this.offsetOf(address, length);
    return offset === undefined ? undefined : this.bytes.subarray(offset, offset + length);
  }

  write(address: bigint, bytes: Uint8Array): void {
    const offset = this.offsetOf(address, bytes.length);
    if (offset === undefined) throw new RangeError("The bytes do not fit in RAM");
    for (let done = 0; done < bytes.length;) {
      const part = bytes.subarray(done, done + PAGE_SIZE - ((offset + done) % PAGE_SIZE));
      this.touch((offset + done) >>> PAGE_BITS);
      this.copyIn(offset + done, part);
      done += part.length;
    }
  }

  /** A guest's load of up to eight bytes from one page. */
  load(offset: number, size: number): bigint {
    if (size === 8) return this.data.getBigUint64(offset, true);
    if (size === 4) return BigInt(this.data.getUint32(offset, true));
    let value = 0n;
    for (let i = size - 1; i >= 0; i--) value = (value << 8n) | BigInt(this.bytes[offset + i]);
    return value;
  }

  /** A guest's store of up to eight bytes to one page. */
  store(offset: number, size: number, value: bigint): void {
    this.staging.setBigUint64(0, value, true);
    this.storeBytes(offset, this.staged[size]);
  }

  storeBytes(offset: number, bytes: Uint8Array): void {
    this.touch(offset >>> PAGE_BITS);
    this.copyIn(offset, bytes);
    for (const hook of this.hooks) {
      if (hook.offset < offset + bytes.length && offset < hook.offset + hook.length) hook.listener();
    }
  }

  /** Sets A or D in a page-table entry, which makes no translation stale. But the TLB knows a root's entries by value. */
  setPteFlags(offset: number, flags: number): void {
    this.touch(offset >>> PAGE_BITS);
    if (this.marks.at(offset) & Mark.Root) this.onPageTableChange(offset, Mark.Root);
    this.bytes[offset] |= flags;
    if (this.marks.at(offset) & Mark.Code) this.onCodeChange(offset);
  }

  /** Calls `listener` after each store by a guest that touches these bytes. */
  afterStore(address: bigint, length: number, listener: () => void): void {
    const offset = this.offsetOf(address, length);
    if (offset === undefined) throw new RangeError("The bytes are not in RAM");
    this.hooks.push({ offset, length, listener });
    for (let i = 0; i < length; i++) this.marks.set(Mark.Hooked, offset + i, 1);
  }

  pageIndex(address: bigint): number | undefined {
    const offset = this.offsetOf(address);
    return offset === undefined ? undefined : offset >>> PAGE_BITS;
  }

  /** A live view, for reading only. */
  page(index: number): Uint8Array {
    return this.bytes.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE);
  }

  /** Writes a page, and leaves it as clean or as dirty as it was. */
  restorePage(index: number, bytes: Uint8Array): void {
    this.copyIn(index * PAGE_SIZE, bytes);
  }

  /** Says that a page is about to be written. */
  touch(index: number): void {
    if (this.dirty[index]) return;
    this.onFirstWrite(index);
    this.dirty[index] = 1;
  }

  markClean(): void {
    this.dirty.fill(0);
    this.onClean();
  }

  /** Writes within one page, and reports the changes to marked bytes. */
  private copyIn(offset: number, bytes: Uint8Array): void {
    if (this.marks.isMarked(offset >>> PAGE_BITS)) {
      for (let i = 0; i < bytes.length; i++) {
        const marks = this.marks.at(offset + i);
        if (marks === 0) i += MARKED_BYTES - 1 - ((offset + i) % MARKED_BYTES);
        else if (this.bytes[offset + i] !== bytes[i]) {
          if (marks & Mark.Code) this.onCodeChange(offset + i);
          if (marks & PAGE_TABLE_MARKS) this.onPageTableChange(offset + i, marks);
        }
      }
    }
    this.bytes.set(bytes, offset);
  }
}
