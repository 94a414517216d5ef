import { fail } from "../../host/errno.js";
import { PAGE_SIZE, pageOffset } from "../../spec/bits.js";
import { pagesOf } from "../pages.js";
import type { Medium } from "./image.js";

const MAX_PAGES = 2 ** 31 / PAGE_SIZE;

/** Keeps writes in memory, over a medium that never changes. It holds only the pages that differ from that. */
export class Overlay implements Medium {
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly under: Medium) {}

  read(position: number, length: number): Uint8Array {
    const bytes = this.under.read(position, length);
    for (const [at, size] of pagesOf(BigInt(position), length)) {
      const offset = pageOffset(at);
      const page = this.pages.get(Number(at) - offset);
      if (page) bytes.set(page.subarray(offset, offset + size), Number(at) - position);
    }
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    for (const [at, size] of pagesOf(BigInt(position), bytes.length)) {
      const [start, done] = [Number(at) - pageOffset(at), Number(at) - position];
      const original = this.under.read(start, PAGE_SIZE);
      const page = this.pages.get(start) ?? original.slice();
      page.set(bytes.subarray(done, done + size), pageOffset(at));
      if (Buffer.compare(page, original) === 0) this.pages.delete(start);
      else if (this.pages.has(start) || this.pages.size < MAX_PAGES) this.pages.set(start, page);
      else fail("ENOSPC");
    }
  }

  flush(): void {}
}
