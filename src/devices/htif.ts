import { ERRNO } from "../host/errno.js";
import { bits, fromLittleEndian, getField, toLittleEndian } from "../spec/bits.js";
import type { Machine } from "../machine/machine.js";
import type { Stateful } from "../memory/device.js";
import type { ConsoleLine } from "./console-line.js";
import { exitStatusOf } from "./exit-status.js";

export const HTIF_WORD = 8;

const DEVICE_AND_COMMAND = bits(63, 48);
const PAYLOAD = bits(47, 0);
const Request = { SystemCall: 0x0000n, PutChar: 0x0101n };
const SystemCall = { Write: 64n, Exit: 93n };
const CONSOLE_DESCRIPTORS = [1n, 2n];
const LONGEST_WRITE = 1n << 20n;

/** How many instructions may lie between the stores of the two halves. */
const LOOK_AHEAD = 8;
const JUMP = /^(jalr?|b(eq|ne|lt|ge)u?)$/;

/** Spike's host interface: the guest stores a request in `tohost`, a word of its own RAM. */
export class Htif implements Stateful<boolean> {
  private halfStored = false;

  constructor(
    private readonly machine: Machine,
    private readonly line: ConsoleLine,
    private readonly words: { readonly tohost: bigint; readonly fromhost: bigint },
  ) {
    machine.attach(this);
    machine.ram.afterStore(words.tohost, HTIF_WORD, () => this.afterStore());
  }

  reset(): void {
    this.halfStored = false;
  }

  save(): boolean {
    return this.halfStored;
  }

  restore(halfStored: boolean): void {
    this.halfStored = halfStored;
  }

  /** RV32 stores a request in two halves. But many programs store only the low half of an exit code. */
  private afterStore(): void {
    const request = this.load(this.words.tohost) ?? 0n;
    this.halfStored = request !== 0n && !this.halfStored && this.otherHalfFollows();
    if (request === 0n || this.halfStored) return;
    this.store(this.words.tohost, 0n);
    this.serve(getField(request, DEVICE_AND_COMMAND), getField(request, PAYLOAD));
  }

  private otherHalfFollows(): boolean {
    const { current: hart, instructions } = this.machine;
    for (let pc = hart.pc, count = 0; count <= LOOK_AHEAD; count++) {
      const decoded = instructions.decode(Number(fromLittleEndian(hart.mmu.peek(pc, 4))));
      if (!decoded || JUMP.test(decoded.instruction.name)) return false;
      const { access } = decoded.instruction;
      if (count === 0 && access?.size === HTIF_WORD) return false;
      if (count > 0 && access?.kind === "store") return access.size === HTIF_WORD / 2;
      pc += BigInt(decoded.length);
    }
    return false;
  }

  private serve(request: bigint, payload: bigint): void {
    if (request === Request.PutChar) this.line.print(toLittleEndian(payload, 1));
    if (request !== Request.SystemCall) return;
    if (payload & 1n) return this.machine.exit(exitStatusOf(payload >> 1n));
    const block = [0, 1, 2, 3].map((index) => this.load(payload + BigInt(index * HTIF_WORD)));
    if (block.every((word) => word !== undefined)) this.store(payload, this.systemCall(block));
    this.store(this.words.fromhost, 1n);
  }

  private systemCall([number, first, address, length]: bigint[]): bigint {
    const { EBADF, EFAULT, ENOSYS } = ERRNO;
    if (number === SystemCall.Exit) {
      this.machine.exit(exitStatusOf(first));
      return 0n;
    }
    if (number !== SystemCall.Write) return BigInt(-ENOSYS);
    if (!CONSOLE_DESCRIPTORS.includes(first)) return BigInt(-EBADF);
    const bytes = this.machine.ram.view(address, Number(length < LONGEST_WRITE ? length : LONGEST_WRITE));
    if (!bytes) return BigInt(-EFAULT);
    this.line.print(bytes);
    // That may have been a great deal, so the host gets its chance to pause the guest.
    this.machine.clock.endSlice();
    return BigInt(bytes.length);
  }

  private load(address: bigint): bigint | undefined {
    const bytes = this.machine.ram.view(address, HTIF_WORD);
    return bytes && fromLittleEndian(bytes);
  }

  private store(address: bigint, value: bigint): void {
    this.machine.ram.write(address, toLittleEndian(value, HTIF_WORD));
  }
}
