import type { Signal } from "../signals/signal.js";
import type { Thread } from "./thread.js";

/** Times are ticks, of whichever clock its owner reads. */
export class Timer {
  deadline = Infinity;
  interval = 0;

  /** How often it has run out by `now`. */
  expirations(now: number): number {
    if (now < this.deadline) return 0;
    return this.interval ? Math.floor((now - this.deadline) / this.interval) + 1 : 1;
  }

  /** As `expirations`, and starts counting anew. */
  collect(now: number): number {
    const count = this.expirations(now);
    if (count > 0) this.deadline += this.interval ? count * this.interval : Infinity;
    return count;
  }

  /** Zero if it will not run out again. */
  remaining(now: number): number {
    const next = now < this.deadline ? this.deadline : this.deadline + this.expirations(now) * this.interval;
    return next === Infinity ? 0 : Math.max(next - now, 0);
  }
}

export class SignalTimer extends Timer {
  overruns = 0;

  constructor(
    readonly clock: "real" | "monotonic" | "cpu",
    readonly signal: Signal | undefined,
    /** Without one, the signal goes to the process. */
    readonly thread?: Thread,
  ) {
    super();
  }
}
