import { Interrupt } from "../spec/cause.js";
import type { Machine } from "../machine/machine.js";
import type { Device } from "../memory/device.js";
import { readPart, writePart } from "./registers.js";

const MSIP = 0x0;
const MTIMECMP = 0x4000;
const MTIME = 0xbff8;

interface Register {
  readonly width: number;
  readonly value: bigint;
  set?(value: bigint): void;
}

/** Software interrupts and the timer. `mtime` and `mtimecmp` live with the clock and the harts. */
export class Clint implements Device<readonly boolean[]> {
  readonly name = "CLINT";
  readonly size = 0x10000;
  private msip: boolean[] = [];

  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
  ) {}

  read(offset: number, size: number): bigint | undefined {
    return this.peek(offset, size);
  }

  peek(offset: number, size: number): bigint | undefined {
    if (offset % size !== 0) return undefined;
    const { width, value } = this.registerAt(offset);
    return readPart(value, offset % width, size);
  }

  write(offset: number, size: number, value: bigint): boolean {
    if (offset % size !== 0) return false;
    const register = this.registerAt(offset);
    register.set?.(writePart(register.value, offset % register.width, size, value));
    return true;
  }

  reset(): void {
    this.restore([]);
  }

  save(): readonly boolean[] {
    return [...this.msip];
  }

  restore(msip: readonly boolean[]): void {
    for (const { id } of this.machine.harts) this.setMsip(id, msip[id] ?? false);
  }

  private registerAt(offset: number): Register {
    const { clock, harts } = this.machine;
    if (offset >= MTIME && offset < MTIME + 8) return { width: 8, value: clock.now, set: (now) => (clock.now = now) };
    const isCompare = offset >= MTIMECMP;
    const width = isCompare ? 8 : 4;
    const hart = harts.at(Math.floor((offset - (isCompare ? MTIMECMP : MSIP)) / width));
    if (!hart) return { width, value: 0n };
    const { id, interrupts } = hart;
    if (isCompare) return { width, value: interrupts.mtimecmp, set: (time) => (interrupts.mtimecmp = time) };
    return { width, value: BigInt(this.msip[id] ?? false), set: (value) => this.setMsip(id, (value & 1n) === 1n) };
  }

  private setMsip(id: number, level: boolean): void {
    this.msip[id] = level;
    this.machine.harts[id].interrupts.setLine(Interrupt.MSI, level);
  }
}
