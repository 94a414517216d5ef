import type { Violation } from "../spec/violation.js";
import { Cause } from "../spec/cause.js";

export interface TrapDetails {
  readonly interrupt?: boolean;
  readonly violation?: Violation;
  readonly shadow?: boolean;
  readonly reason?: string;
  readonly guestVirtual?: boolean;
  readonly guestPhysical?: bigint;
  readonly tinst?: bigint;
}

/** An exception or interrupt that has not been taken yet. Slow paths throw it; it is no `Error`, so that is cheap. */
export class Trap {
  readonly interrupt: boolean;
  /** One of the guard's is only shown to the observer, and never taken: unless that ends the run, the jump happens. */
  readonly violation: Violation | undefined;
  /** Raised by a shadow-stack instruction's memory access. */
  readonly shadow: boolean;
  /** Which rule refused a memory access, in words. */
  readonly reason: string | undefined;
  /** `tval` is a guest's virtual address. */
  readonly guestVirtual: boolean;
  /** The address that the G-stage refused. */
  readonly guestPhysical: bigint;
  readonly tinst: bigint;

  constructor(
    readonly cause: number,
    readonly tval: bigint = 0n,
    details: TrapDetails = {},
  ) {
    this.interrupt = details.interrupt ?? false;
    this.violation = details.violation;
    this.shadow = details.shadow ?? false;
    this.reason = details.reason;
    this.guestVirtual = details.guestVirtual ?? false;
    this.guestPhysical = details.guestPhysical ?? 0n;
    this.tinst = details.tinst ?? 0n;
  }
}

export function illegal({ raw }: { raw: number }): Trap {
  return new Trap(Cause.IllegalInstruction, BigInt(raw));
}

/** Throws the verdict of a privilege check, if it has one. */
export function refuse({ raw }: { raw: number }, verdict: Cause | undefined): void {
  if (verdict !== undefined) throw new Trap(verdict, BigInt(raw));
}
