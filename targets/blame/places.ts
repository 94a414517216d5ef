/** Where a value can be: in some bytes of a register, or of memory. */
import type { Hart } from "../../src/hart/hart.js";
import { fromLittleEndian, hex } from "../../src/spec/bits.js";
import { F_NAMES, X_NAMES } from "../../src/spec/registers.js";

export interface Register {
  readonly file: "x" | "f" | "v" | "csr" | "pc";
  readonly hart: Hart;
  readonly index: number;
  /** The bytes that matter, counted from the least significant. */
  readonly offset: number;
  readonly size: number;
}

export interface Slot {
  readonly file: "memory";
  /** Whose address space `address` is in. */
  readonly hart: Hart;
  readonly address: bigint;
  /** The physical address of each byte, as a misaligned value may lie across two pages. */
  readonly bytes: readonly bigint[];
  readonly size: number;
}

export type Place = Register | Slot;

/** A place that holds `value` just before `step`. */
export interface Use<Where extends Place = Place> {
  readonly place: Where;
  readonly step: number;
  readonly value: bigint;
}

export function registerOf(hart: Hart, file: Register["file"], index = 0): Register {
  return { file, hart, index, offset: 0, size: file === "f" ? 8 : hart.xlen / 8 };
}

/** The slot at `address`, as `hart` sees it now. */
export function slotAt(hart: Hart, address: bigint, size = hart.xlen / 8): Slot {
  const bytes = Array.from({ length: size }, (_, i) => hart.mmu.probe(hart.wrap(address + BigInt(i))));
  return { file: "memory", hart, address, bytes: bytes.filter((byte) => byte !== undefined), size };
}

export function isInRam({ hart, bytes, size }: Slot): boolean {
  return bytes.length === size && bytes.every((byte) => hart.system.ram.contains(byte, 1));
}

export function contentsOf(place: Place): bigint {
  if (place.file === "v") {
    const { bytes, vlenb } = place.hart.vector;
    return fromLittleEndian(bytes.subarray(place.index * vlenb + place.offset).subarray(0, place.size));
  }
  if (place.file !== "memory") return bytesOf(wholeOf(place), place.offset, place.size);
  const { bus } = place.hart.system;
  return fromLittleEndian(Uint8Array.from(place.bytes, (byte) => bus.peek(byte, 1)[0] ?? 0));
}

/** What `place` holds at the step where the machine is. */
export function useOf<Where extends Place>(place: Where): Use<Where> {
  return { place, step: place.hart.system.clock.steps, value: contentsOf(place) };
}

/** The word at `address` as `hart` sees it now, unless there is no RAM. */
export function wordAt(hart: Hart, address: bigint): bigint | undefined {
  const slot = slotAt(hart, address);
  return isInRam(slot) ? contentsOf(slot) : undefined;
}

export function bytesOf(value: bigint, offset: number, size: number): bigint {
  return BigInt.asUintN(8 * size, value >> BigInt(8 * offset));
}

export function isX(place: Place, ...indices: number[]): boolean {
  return place.file === "x" && indices.includes(place.index);
}

export function nameOf(place: Place): string {
  switch (place.file) {
    case "memory":
      return hex(place.address);
    case "x":
      return X_NAMES[place.index];
    case "f":
      return F_NAMES[place.index];
    case "v":
      return `v${place.index}`;
    case "csr":
      return place.hart.system.csrs.get(place.index)?.name ?? hex(place.index);
    case "pc":
      return "pc";
  }
}

/** The same for the same bytes of the same register, or of the same memory. */
export function keyOf(place: Place): string {
  if (place.file === "memory") return place.bytes.join();
  return [place.hart.id, place.file, place.index, place.offset, place.size].join();
}

function wholeOf({ file, hart, index }: Register): bigint {
  return file === "x" ? hart.x(index) : file === "f" ? hart.f(index) : file === "csr" ? hart.peekCsr(index) : hart.pc;
}
