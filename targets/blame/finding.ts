import type { MemoryWrite } from "./memory-writes.js";
import type { Act, Investigation } from "./investigation.js";
import type { Link } from "./trail.js";

export type Cause =
  | "stray-store"
  | "changed-sp"
  | "clobbered-register"
  | "skipped-frames"
  | "switched-ssp"
  | "shadow-overwritten"
  | "pointer-store"
  | "pointer-constant"
  | "faulting-instruction"
  | "unswitched-ssp"
  | "bad-index"
  | "out-of-history"
  | "unknown";

export interface Finding {
  readonly cause: Cause;
  readonly summary: string;
  readonly details: readonly string[];
  readonly culprit?: Act;
  /** If the culprit wrote memory: that write, and then the earlier ones with which it wrote the same slot. */
  readonly writes?: readonly MemoryWrite[];
  /** The write that had put a good value in that slot. */
  readonly setter?: Act;
  /** Where the bad value was loaded from. */
  readonly slot?: bigint;
  readonly jump?: bigint;
  /** From the stop back to the culprit or, without one, as far as it goes. */
  readonly trail?: readonly Link[];
}

/** `what` came about before anything that is still recorded. */
export function outOfHistory({ history, step }: Investigation, what: string): Finding {
  const reach = history.enabled ? `it goes back ${count(step - history.start, "step")}` : "it is off";
  const advice = history.start > 0 || !history.enabled ? ["a larger --history reaches further"] : [];
  return {
    cause: "out-of-history",
    summary: `history does not reach far enough: ${reach}`,
    details: [what, ...advice],
  };
}

export function unknown(...details: string[]): Finding {
  return { cause: "unknown", summary: "the recording does not show one culprit", details };
}

/** Who did `act`, for the start of a sentence. */
export function actorOf({ by }: Act, instruction: string): string {
  return { instruction, debugger: "the debugger", host: "the host", device: "a device" }[by];
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
}
