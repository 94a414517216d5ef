import type { Machine } from "../machine/machine.js";
import type { Device } from "../memory/device.js";
import { exitStatusOf } from "./exit-status.js";

/** The low half of the register. With `FAIL`, the high half is the exit code. */
export const FINISHER = { FAIL: 0x3333, PASS: 0x5555, RESET: 0x7777 } as const;

/** SiFive's test device, through which a guest powers off or reboots. */
export class Finisher implements Device<undefined> {
  readonly name = "test finisher";
  readonly size = 0x1000;

  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
  ) {}

  read(): bigint {
    return 0n;
  }

  peek(): bigint {
    return 0n;
  }

  write(offset: number, _size: number, value: bigint): boolean {
    const command = offset === 0 ? Number(value & 0xffffn) : undefined;
    if (command === FINISHER.PASS) this.machine.exit(0);
    if (command === FINISHER.FAIL) this.machine.exit(exitStatusOf(value >> 16n || 1n));
    if (command === FINISHER.RESET) this.machine.reboot();
    return true;
  }

  reset(): void {}

  save(): undefined {}

  restore(): void {}
}
