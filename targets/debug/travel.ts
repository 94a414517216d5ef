import { setImmediate } from "node:timers/promises";
import type { Travel } from "../../src/history/travel.js";

/** Makes a journey through history in slices, so that `signal` can end it. Undefined if it did. */
export async function travel<T>(journey: Travel<T>, signal: AbortSignal): Promise<T | undefined> {
  while (!signal.aborted) {
    const slice = journey.next();
    if (slice.done) return slice.value;
    await setImmediate();
  }
  journey.return(undefined as never);
  return undefined;
}
