import { hex, PAGE_SIZE, pageOffset } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine.js";
import type { Input } from "../../src/outside.js";
import { UserError } from "../../src/user-error.js";

/** Memory as a debugger sees it: through a hart's translation, or physical, with no permission in the way. */
export class DebugMemory {
  physical = false;

  constructor(
    private readonly machine: Machine,
    private readonly apply: (input: Input) => void,
  ) {}

  /** Short at the first byte that cannot be read. */
  read(hart: Hart, address: bigint, length: number): Uint8Array {
    if (this.physical) return this.machine.bus.peek(address, length);
    const room = (1n << BigInt(hart.xlen)) - address;
    return room > 0n ? hart.mmu.peek(address, room < length ? Number(room) : length) : new Uint8Array();
  }

  /** Writes all of the bytes, or none. */
  write(hart: Hart, address: bigint, bytes: Uint8Array): void {
    const writable = this.read(hart, address, bytes.length).length;
    if (writable < bytes.length) throw new UserError(`cannot write memory at ${hex(address + BigInt(writable))}`);
    // Translate first: the bytes may change the page tables.
    const pieces = [];
    for (let at = 0; at < bytes.length;) {
      const start = address + BigInt(at);
      const piece = Uint8Array.from(bytes.subarray(at, at + PAGE_SIZE - pageOffset(start)));
      pieces.push({ address: this.physicalOf(hart, start), bytes: piece });
      at += piece.length;
    }
    for (const piece of pieces) this.apply({ kind: "memory", ...piece });
  }

  isRam(hart: Hart, address: bigint): boolean {
    return this.machine.ram.contains(this.physicalOf(hart, address), 1);
  }

  private physicalOf(hart: Hart, address: bigint): bigint {
    return (this.physical ? address : hart.mmu.probe(address)) ?? address;
  }
}
