import type { Csr, AccessCheck } from "../csrs/csr.js";

export function sspCsr(number: number, check: AccessCheck): Csr {
  return {
    number,
    name: "ssp",
    check,
    read: (hart) => hart.ssp,
    write: (hart, value) => {
      hart.system.observer.sspWrite?.(hart, value);
      hart.moveSsp(value, "software");
    },
  };
}

/** The addresses that `ssp` has been seen to take in one shadow stack. */
export interface KnownStack {
  readonly lowest: bigint;
  readonly base: bigint;
}

const MOST_STACKS = 64;
/** A debugger that moves `ssp` a little way down is mending the stack that it is in. */
const SLACK = { software: 0n, debugger: 4096n } as const;
export type Mover = keyof typeof SLACK;

/**
 * Where memory is not marked, only writes of `ssp` tell where a shadow stack begins. A write into a stack that was
 * in use before unwinds or resumes it; any other starts a new one. The current stack comes first in the result.
 */
export function stacksAfterMove(known: readonly KnownStack[], from: bigint, to: bigint, mover: Mover): KnownStack[] {
  const stacks = known.map((stack, i) => (i === 0 && from < stack.lowest ? { ...stack, lowest: from } : stack));
  const entered = stacks.find(({ lowest, base }) => lowest - SLACK[mover] <= to && to <= base);
  return [entered ?? { lowest: to, base: to }, ...stacks.filter((stack) => stack !== entered)].slice(0, MOST_STACKS);
}
