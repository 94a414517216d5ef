import { hex, PAGE_SIZE, pageOffset } from "../../src/spec/bits.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Input } from "../../src/machine/outside.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Tracee } from "../linux/tracee.js";
import type { HartView } from "./hart-view.js";

/** Memory as a debugger sees it: through a hart's translation, or physical, with no permission in the way. */
export class DebugMemory {
  physical = false;

  constructor(
    private readonly machine: Machine,
    private readonly apply: (input: Input) => void,
    private readonly tracee: Tracee | undefined,
  ) {}

  /** Short at the first byte that cannot be read. */
  read(hart: HartView, address: bigint, length: number): Uint8Array {
    if (this.physical) return this.machine.bus.peek(address, length);
    const room = (1n << BigInt(hart.xlen)) - address;
    return room > 0n
      ? this.machine.harts[hart.id].mmu.peek(address, room < length ? Number(room) : length)
      : new Uint8Array();
  }

  /** Writes all of the bytes, or none. */
  write(hart: HartView, address: bigint, bytes: Uint8Array): void {
    const writable = this.read(hart, address, bytes.length).length;
    if (writable < bytes.length) throw new UserError(`cannot write memory at ${hex(address + BigInt(writable))}`);
    // A process's page may not be there yet, or be shared with another until it is written.
    if (this.tracee && !this.physical) return this.apply(this.tracee.writeMemory(address, bytes));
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

  isRam(hart: HartView, address: bigint): boolean {
    return this.tracee !== undefined || this.machine.ram.contains(this.physicalOf(hart, address), 1);
  }

  private physicalOf(hart: HartView, address: bigint): bigint {
    return (this.physical ? address : this.machine.harts[hart.id].mmu.probe(address)) ?? address;
  }
}
