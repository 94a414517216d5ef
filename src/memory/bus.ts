import { fromLittleEndian, PAGE_SIZE, pageOffset, toLittleEndian } from "../spec/bits.js";
import type { Device } from "./device.js";
import type { Ram } from "./ram.js";

/** A debugger's access is cut into the widest of these that the device takes. */
const ACCESS_SIZES = [8, 4, 2, 1];

/** The physical address space. RAM hides any device under it. */
export class Bus {
  readonly devices: Device[] = [];

  constructor(private readonly ram: Ram) {}

  add(device: Device): void {
    this.devices.push(device);
  }

  /** Undefined is an access fault. */
  read(address: bigint, size: number): bigint | undefined {
    const device = this.deviceAt(address, size);
    return device?.read(Number(address - device.base), size);
  }

  /** False is an access fault. */
  write(address: bigint, size: number, value: bigint): boolean {
    const device = this.deviceAt(address, size);
    return device?.write(Number(address - device.base), size, BigInt.asUintN(8 * size, value)) ?? false;
  }

  deviceAt(address: bigint, size: number): Device | undefined {
    return this.devices.find(({ base, size: extent }) => address >= base && Number(address - base) + size <= extent);
  }

  /** Reads with no side effects, as far as there is something to read. */
  peek(address: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    const done = this.inPieces(address, length, (at, from, size) => {
      const device = this.deviceAt(at, size);
      const inRam = this.ram.view(at, size);
      const value = inRam ? undefined : device?.peek(Number(at - device.base), size);
      const found = value === undefined ? inRam : toLittleEndian(value, size);
      if (found) bytes.set(found, from);
      return found !== undefined;
    });
    return bytes.subarray(0, done);
  }

  /** A debugger's write, as far as there is something to write to. */
  poke(address: bigint, bytes: Uint8Array): void {
    this.inPieces(address, bytes.length, (at, from, size) => {
      const part = bytes.subarray(from, from + size);
      if (!this.ram.contains(at, size)) return this.write(at, size, fromLittleEndian(part));
      this.ram.write(at, part);
      return true;
    });
  }

  /** Takes RAM by the page and devices by the register, and returns how many bytes `access` took. */
  private inPieces(
    address: bigint,
    length: number,
    access: (at: bigint, from: number, size: number) => boolean,
  ): number {
    let done = 0;
    while (done < length) {
      const at = address + BigInt(done);
      const left = length - done;
      const sizes = this.ram.contains(at, 1)
        ? [Math.min(left, PAGE_SIZE - pageOffset(at))]
        : ACCESS_SIZES.filter((size) => size <= left && pageOffset(at) % size === 0);
      const size = sizes.find((candidate) => access(at, done, candidate));
      if (size === undefined) break;
      done += size;
    }
    return done;
  }
}
