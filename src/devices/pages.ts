import { PAGE_SIZE, pageOffset } from "../spec/bits.js";

/** Cuts some bytes at the ends of pages. */
export function* pagesOf(address: bigint, length: number): Generator<[address: bigint, length: number]> {
  for (let done = 0; done < length;) {
    const at = address + BigInt(done);
    const size = Math.min(PAGE_SIZE - pageOffset(at), length - done);
    yield [at, size];
    done += size;
  }
}
