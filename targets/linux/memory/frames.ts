/**
 * A frame is a page of the machine's RAM, named by its index. The first frames hold a word for each frame: how many
 * page tables refer to it or, if it is free, the negated index of the next free one. Being in RAM, that table costs a
 * checkpoint only the pages that changed. Frame 0 is part of it, and so can stand for "none".
 */
import { fail } from "../../../src/host/errno.js";
import type { Ram } from "../../../src/memory/ram.js";
import { PAGE_BITS, PAGE_SIZE } from "../../../src/spec/bits.js";
import type { Kernel } from "../kernel.js";

export const ZERO_PAGE = new Uint8Array(PAGE_SIZE);
const COUNT_SIZE = 4;

export class Frames {
  /** The frames from here on have never been handed out. */
  private fresh: number;
  private firstFree = 0;
  private freed = 0;
  /** The frames from here on hold zeros, and cost the host no memory. */
  private readonly unwritten: number;

  /** `before` are the frames of the run that a reset has ended. */
  constructor(
    private readonly kernel: Kernel,
    before?: Frames,
  ) {
    this.fresh = Math.ceil((this.total * COUNT_SIZE) / PAGE_SIZE);
    this.unwritten = before ? Math.max(before.fresh, before.unwritten) : 0;
  }

  get total(): number {
    return this.ram.pageCount;
  }

  get available(): number {
    return this.freed + this.total - this.fresh;
  }

  /** A frame that starts with `contents`, and holds zeros after them. */
  allocate(contents?: Uint8Array): number {
    if (this.available === 0) fail("ENOMEM");
    const frame = this.firstFree || this.fresh++;
    const stale = this.firstFree !== 0 || frame < this.unwritten;
    if (this.firstFree) {
      this.firstFree = -this.count(frame);
      this.freed--;
    }
    this.setCount(frame, 1);
    if (stale && contents?.length !== PAGE_SIZE) this.write(frame, 0, ZERO_PAGE);
    if (contents) this.write(frame, 0, contents);
    return frame;
  }

  share(frame: number): number {
    this.setCount(frame, this.count(frame) + 1);
    return frame;
  }

  isShared(frame: number): boolean {
    return this.count(frame) > 1;
  }

  release(frame: number): void {
    if (this.isShared(frame)) return this.setCount(frame, this.count(frame) - 1);
    this.setCount(frame, -this.firstFree);
    this.firstFree = frame;
    this.freed++;
  }

  /** A live view, for reading only. */
  view(frame: number): Uint8Array {
    return this.ram.page(frame);
  }

  write(frame: number, offset: number, bytes: Uint8Array): void {
    this.ram.storeBytes(frame * PAGE_SIZE + offset, bytes);
  }

  private get ram(): Ram {
    return this.kernel.machine.ram;
  }

  private count(frame: number): number {
    return this.ram.data.getInt32(frame * COUNT_SIZE, true);
  }

  private setCount(frame: number, count: number): void {
    this.ram.touch((frame * COUNT_SIZE) >>> PAGE_BITS);
    this.ram.data.setInt32(frame * COUNT_SIZE, count, true);
  }
}
