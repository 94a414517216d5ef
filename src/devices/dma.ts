import { Halt, type Watchpoint } from "../hart/stop.js";
import type { Machine } from "../machine/machine.js";
import { pagesOf } from "./pages.js";

/** Of a watchpoint on virtual addresses, only so many bytes are translated for a device. */
const LONGEST_WATCH = 16 * 2 ** 20;

/** Some bytes of RAM, by their physical address. */
export interface Extent {
  readonly address: bigint;
  readonly length: number;
}

export interface DirectAccess extends Extent {
  readonly write: boolean;
}

/**
 * Shows the watchpoints what a device is about to do to RAM, and throws a `Halt` if the observer wants one. So it must
 * come before any effect of the instruction that sets the device going. Virtual addresses are those of its hart.
 */
export function showAccesses(machine: Machine, device: string, accesses: readonly DirectAccess[]): void {
  const { current: hart, observer } = machine;
  // A debugger's write to a register is no step, and cannot be stopped.
  if (!machine.clock.running) return;
  for (const watchpoint of machine.watchpoints) {
    for (const [start, watched] of placesOf(machine, watchpoint)) {
      for (const { address: physical, length: size, write } of accesses) {
        const distance = Number(physical - watched.address);
        if (watchpoint.kind === (write ? "read" : "write")) continue;
        if (Math.max(distance, 0) >= Math.min(distance + size, watched.length)) continue;
        const hit = { watchpoint, address: hart.wrap(start + BigInt(distance)), physical, size, write, device };
        if (observer.watchpoint?.(hart, hit)) throw new Halt({ kind: "watchpoint", hart, hit });
      }
    }
  }
}

/** The pieces of a watchpoint: where each starts as the debugger names it, and where it lies in RAM. */
function* placesOf({ current }: Machine, watchpoint: Watchpoint): Generator<[bigint, Extent]> {
  if (watchpoint.physical) return yield [watchpoint.address, watchpoint];
  for (const [start, length] of pagesOf(watchpoint.address, Math.min(watchpoint.length, LONGEST_WATCH))) {
    const address = current.mmu.probe(start);
    if (address !== undefined) yield [start, { address, length }];
  }
}
