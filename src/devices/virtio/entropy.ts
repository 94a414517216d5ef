import type { Machine } from "../../machine/machine.js";
import type { Stateful } from "../../memory/device.js";
import type { Backend } from "./backend.js";
import type { Request } from "./request.js";

/** A device may fill less than it is given. */
const LONGEST_REPLY = 4096;

/** The entropy device. It gives every run the same bytes, from the SplitMix64 generator, so that a run can be repeated. */
export class VirtioEntropy implements Backend {
  readonly kind = "entropy source";
  readonly deviceId = 4;
  readonly features = 0;
  readonly config = new Uint8Array();
  private readonly generator = new Generator();

  constructor(machine: Machine) {
    machine.attach(this.generator);
  }

  serve(request: Request): void {
    const words = BigUint64Array.from({ length: Math.ceil(Math.min(request.room, LONGEST_REPLY) / 8) }, () =>
      this.generator.next(),
    );
    request.write(0, new Uint8Array(words.buffer));
  }
}

class Generator implements Stateful<bigint> {
  private state = 0n;

  next(): bigint {
    const mix = (value: bigint, shift: bigint, factor: bigint): bigint =>
      BigInt.asUintN(64, (value ^ (value >> shift)) * factor);
    this.state = BigInt.asUintN(64, this.state + 0x9e3779b97f4a7c15n);
    return mix(mix(mix(this.state, 30n, 0xbf58476d1ce4e5b9n), 27n, 0x94d049bb133111ebn), 31n, 1n);
  }

  /** A guest that reboots gets new bytes. */
  reset(): void {}

  save(): bigint {
    return this.state;
  }

  restore(state: bigint): void {
    this.state = state;
  }
}
