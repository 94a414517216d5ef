import { rulesOf } from "../../../src/hart/mmu/access.js";
import { Halt } from "../../../src/hart/stop.js";
import { fail } from "../../../src/host/errno.js";
import { decodeName } from "../../../src/host/names.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { words } from "../abi/struct.js";
import type { Kernel } from "../kernel.js";
import { type AddressSpace, inPages, permits } from "./address-space.js";
import { frameOf, R, RAM_BASE, V, W } from "./page-table.js";
import { PROT } from "./regions.js";

export const PATH_MAX = 4096;

interface Decoder<Value> {
  readonly size: number;
  decode(bytes: Buffer): Value;
}

export interface Write {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A process's memory, as its system calls reach it: with its own rights. A wild pointer fails with EFAULT. */
export class UserMemory {
  /** With `deferred`, a write takes its faults at once, and then waits there for `commit`. */
  constructor(
    private readonly kernel: Kernel,
    private readonly space: AddressSpace,
    private readonly deferred?: Write[],
  ) {}

  /** How many of the bytes, from the first on, allow `access`. */
  accessible(address: number, length: number, access: number): number {
    return this.space.regions.reach(address, address + length, (region) => permits(region, access)) - address;
  }

  /** For a call that must not have its effect and then fail to tell of it. */
  checkWritable(address: number, length: number): void {
    if (this.accessible(address, length, PROT.WRITE) < length) fail("EFAULT");
  }

  read(address: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (const [at, size] of inPages(address, length)) bytes.set(this.view(at, size), at - address);
    return bytes;
  }

  get<Value>(type: Decoder<Value>, address: number): Value {
    return type.decode(this.read(address, type.size));
  }

  /** The bytes before a NUL, or undefined if there is none among the first `limit`. */
  bytesUntilNul(address: number, limit: number): Buffer | undefined {
    const pieces = [];
    for (const [at, size] of inPages(address, limit)) {
      const piece = this.view(at, size);
      const end = piece.indexOf(0);
      if (end >= 0) return Buffer.concat([...pieces, piece.subarray(0, end)]);
      pieces.push(piece);
    }
    return undefined;
  }

  path(address: number): string {
    return decodeName(this.bytesUntilNul(address, PATH_MAX) ?? fail("ENAMETOOLONG"));
  }

  write(address: number, bytes: Uint8Array): void {
    this.checkWritable(address, bytes.length);
    for (const [at] of inPages(address, bytes.length)) this.frameAt(at, PROT.WRITE);
    if (this.deferred) this.deferred.push({ address, bytes });
    else this.commit([{ address, bytes }], false);
  }

  /** Shows writes to the watchpoints, and makes them. With `mayStop`, a `Halt` may come in place of them all. */
  commit(writes: readonly Write[], mayStop: boolean): void {
    try {
      for (const { address, bytes } of writes) this.show(address, bytes.length);
    } catch (thrown) {
      if (mayStop || !(thrown instanceof Halt)) throw thrown;
    }
    for (const { address, bytes } of writes) this.space.poke(address, bytes);
  }

  /** For a result that the caller may decline, with a null pointer. */
  offer(address: number, bytes: Uint8Array): void {
    if (address !== 0) this.write(address, bytes);
  }

  /** As `ssamoswap.d`. */
  swapShadow(address: number, value: bigint): bigint {
    if (address % 8 !== 0 || !this.space.regions.at(address)?.shadowStack) fail("EFAULT");
    const old = this.read(address, 8).readBigUInt64LE();
    this.commit([{ address, bytes: words([value]) }], false);
    return old;
  }

  private show(address: number, length: number): void {
    const { machine, hart, scheduler } = this.kernel;
    if (machine.watchpoints.size === 0 || length === 0 || scheduler.running.process.space !== this.space) return;
    const parts = Array.from(inPages(address, length), ([at, size]) => {
      const physical = RAM_BASE + frameOf(this.space.entryAt(at)) * PAGE_SIZE + (at % PAGE_SIZE);
      return { address: BigInt(at), physical: BigInt(physical), size, rules: rulesOf("store") };
    });
    machine.watcher.check(hart, parts);
  }

  private view(address: number, size: number): Uint8Array {
    const page = this.kernel.frames.view(this.frameAt(address, PROT.READ));
    return page.subarray(address % PAGE_SIZE, (address % PAGE_SIZE) + size);
  }

  private frameAt(address: number, access: number): number {
    const entry = this.space.entryAt(address);
    const needs = V | R | (access === PROT.WRITE ? W : 0);
    if ((entry & needs) === needs) return frameOf(entry);
    return this.space.refusal(address, access) ? fail("EFAULT") : this.space.touch(address, access === PROT.WRITE);
  }
}
