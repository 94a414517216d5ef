import { fromLittleEndian, toLittleEndian } from "../../spec/bits.js";
import type { Hart } from "../../hart/hart.js";
import { X } from "../../spec/registers.js";
import type { Ram } from "../../memory/ram.js";
import { fail } from "../../host/errno.js";
import { decodeName } from "../../host/names.js";
import { pagesOf } from "../pages.js";

const PATH_MAX = 4096n;

/** `slli x0, x0, 0x1f`, `ebreak`, `srai x0, x0, 7`. */
const SEQUENCE = Buffer.concat([0x01f01013n, 0x00100073n, 0x40705013n].map((word) => toLittleEndian(word, 4)));

/** Whether the `ebreak` at pc is a semihosting call. */
export function isCall(hart: Hart): boolean {
  return hart.pc >= 4n && SEQUENCE.equals(hart.mmu.peek(hart.pc - 4n, SEQUENCE.length));
}

/** The caller's registers, and its memory as a debugger sees it. A bad pointer throws a `Failure`. */
export class Call {
  readonly operation: number;
  readonly parameter: bigint;
  /** Of a register, and of each field in a parameter block. */
  readonly wordSize: number;

  constructor(
    private readonly hart: Hart,
    private readonly ram: Ram,
  ) {
    this.operation = Number(BigInt.asUintN(32, hart.x(X.a0)));
    this.parameter = hart.x(X.a1);
    this.wordSize = hart.xlen / 8;
  }

  answer(result: bigint | number, register: number = X.a0): void {
    this.hart.setX(register, BigInt.asUintN(this.hart.xlen, BigInt(result)));
  }

  /** Makes the hart come to the call again, by way of the instruction before it. */
  repeat(): void {
    this.hart.pc -= 8n;
  }

  field(index: number): bigint {
    return fromLittleEndian(this.read(this.parameter + BigInt(index * this.wordSize), this.wordSize));
  }

  setField(index: number, value: number): void {
    this.write(this.parameter + BigInt(index * this.wordSize), toLittleEndian(BigInt(value), this.wordSize));
  }

  fileName(pointerField: number, lengthField: number): string {
    const length = this.field(lengthField);
    if (length > PATH_MAX) fail("ENAMETOOLONG");
    return decodeName(this.read(this.field(pointerField), Number(length)));
  }

  read(address: bigint, length: number): Uint8Array {
    const bytes = this.hart.mmu.peek(address, length);
    if (bytes.length < length) fail("EFAULT");
    return bytes;
  }

  /** Up to a NUL, or `limit` bytes. */
  readString(address: bigint, limit: number): Uint8Array {
    const pieces: Uint8Array[] = [];
    for (const [at, length] of pagesOf(address, limit)) {
      const piece = this.read(at, length);
      const end = piece.indexOf(0);
      pieces.push(end < 0 ? piece : piece.subarray(0, end));
      if (end >= 0) break;
    }
    return Buffer.concat(pieces);
  }

  write(address: bigint, bytes: Uint8Array): void {
    for (const [at, length] of pagesOf(address, bytes.length)) {
      const physical = this.hart.mmu.probe(at);
      if (physical === undefined || !this.ram.contains(physical, length)) fail("EFAULT");
      const done = Number(at - address);
      this.ram.write(physical, bytes.subarray(done, done + length));
    }
  }
}
