/** The kernel counts time in ticks of the machine's clock. Programs count it in seconds and their fractions. */
import { fail } from "../../../src/host/errno.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { type Fields, struct } from "./struct.js";

export const NANOSECONDS = 1e9;
export const MICROSECONDS = 1e6;
/** The unit of `times` and of /proc. */
export const USER_HZ = 100;

/** A `timespec` or a `timeval`. */
export const TIME = struct({ seconds: "i64", fraction: "i64" });

/** A century and more is as good as for ever, and keeps sums of ticks finite. */
const MOST_SECONDS = 2 ** 33;

export function ticksOf({ seconds, fraction }: Fields<{ seconds: "i64"; fraction: "i64" }>, unit: number): number {
  if (seconds < 0 || fraction < 0 || fraction >= unit) fail("EINVAL");
  return Math.min(seconds, MOST_SECONDS) * TIMEBASE + Math.ceil((fraction * TIMEBASE) / unit);
}

export function encodeTime(ticks: number, unit: number, fromSeconds = 0): Buffer {
  const fraction = Math.floor(((ticks % TIMEBASE) * unit) / TIMEBASE);
  return TIME.encode({ seconds: fromSeconds + Math.floor(ticks / TIMEBASE), fraction });
}

export function userTicks(ticks: number): number {
  return Math.floor((ticks * USER_HZ) / TIMEBASE);
}
