import { setImmediate as nextTurn } from "node:timers/promises";
import { TIMEBASE } from "../../src/memory/clock.js";
import type { Input } from "../../src/machine/outside.js";
import type { Observer, Stop } from "../../src/hart/stop.js";
import type { Board } from "./board.js";

/** What moves the machine: the machine itself, or something that stands around it and may add stops of its own. */
export interface Driver<OwnStop = never> {
  run(steps: number, observer?: Observer): Stop | OwnStop;
  apply(input: Input): void;
  /** The past is being run again, so its inputs and its sleeps are settled already. */
  readonly replaying?: boolean;
}

export interface PaceOptions<OwnStop> {
  readonly driver?: Driver<OwnStop>;
  readonly observer?: Observer;
  readonly signal?: AbortSignal;
  /** The budget. */
  readonly steps?: number;
}

/** How long the machine runs before the event loop gets a turn. */
export const SLICE_MS = 4;
const TICKS_PER_MS = TIMEBASE / 1000;
const LONGEST_SLEEP_MS = 60_000;

/** Steps between two looks at the time. The machine looks by itself during slow work, but not in compiled code. */
const BURST = { shortest: 1 << 12, longest: 1 << 22 };

/** Runs a board in slices of a few milliseconds, in real time while it idles, until something stops it. */
export async function pace<OwnStop extends { kind: string } = never>(
  board: Board,
  { driver = board.machine, observer, signal, steps = Infinity }: PaceOptions<OwnStop> = {},
): Promise<Stop | OwnStop | { kind: "aborted" }> {
  const { machine, console, storms } = board;
  const end = machine.steps + steps;
  const awake: Observer = {
    ...forward(observer),
    trap(hart, trap) {
      if (trap.interrupt) storms.noteInterrupt(hart, trap);
      return observer?.trap?.(hart, trap) ?? false;
    },
    idle: false,
  };
  const drowsy: Observer = { ...awake, idle: true };
  let burst = BURST.shortest;
  /** Timers are coarse, so the time by which one sleep ran over is taken off the next. */
  let oversleptMs = 0;

  function runSlice(): Stop | OwnStop {
    const deadline = performance.now() + SLICE_MS;
    let over = false;
    const { probing } = storms;
    const isOver = (): boolean =>
      (over ||= console.backlog !== undefined || storms.probing !== probing || performance.now() > deadline);
    // Only once, since a driver may need several runs to finish what it has begun.
    machine.shouldPause = () => !over && isOver();
    try {
      for (let bursts = 1; ; bursts++) {
        const stop = driver.run(storms.limit(Math.min(burst, end - machine.steps)), driver.replaying ? awake : drowsy);
        if (stop.kind !== "budget" || machine.steps >= end) return stop;
        const done = isOver();
        burst = done && bursts === 1 ? Math.max(burst >> 1, BURST.shortest) : Math.min(burst * 2, BURST.longest);
        if (done) return stop;
      }
    } finally {
      machine.shouldPause = () => false;
    }
  }

  /** Lets `ticks` pass on the host too, unless input comes first. */
  async function sleep(ticks: number): Promise<Stop | OwnStop> {
    const start = performance.now() - oversleptMs;
    const wanted = Math.min(ticks / TICKS_PER_MS - oversleptMs, LONGEST_SLEEP_MS);
    if (wanted > 0) {
      await until(signal, (wake) => {
        const timer = setTimeout(wake, Math.ceil(wanted));
        console.onInput = wake;
        return () => clearTimeout(timer);
      });
    }
    const passed = Math.floor((performance.now() - start) * TICKS_PER_MS);
    oversleptMs = Math.min(Math.max(passed - ticks, 0) / TICKS_PER_MS, SLICE_MS);
    if (passed >= ticks && !signal?.aborted) return driver.run(1, awake);
    if (passed < ticks) driver.apply({ kind: "elapse", ticks: passed });
    return { kind: "budget" };
  }

  function deliverInput(): boolean {
    if (driver.replaying) return false;
    const [other, bytes] = [board.platform.nextInput?.(), board.nextInput()];
    if (other) driver.apply(other);
    if (bytes) driver.apply({ kind: "console", bytes });
    return other !== undefined || bytes !== undefined;
  }

  for (let turns = 0; !signal?.aborted;) {
    if (console.backlog) {
      await until(signal, (wake) => void console.backlog?.then(wake));
      continue;
    }
    deliverInput();
    let stop = runSlice();
    console.flush();
    if (isIdle(stop)) {
      const typed = deliverInput();
      // A guest that nothing can wake would never use up its budget.
      if (!typed && stop.ticks === Infinity && steps !== Infinity && (console.ended || !console.listening)) return stop;
      if (!typed) stop = await sleep(stop.ticks);
    }
    if ((stop.kind !== "budget" && !isIdle(stop)) || machine.steps >= end) return stop;
    // After a run that input has started, the first turn comes before Node looks for more, such as Ctrl-C.
    if (turns++ === 0) await nextTurn();
    await nextTurn();
  }
  return { kind: "aborted" };
}

function isIdle(stop: { kind: string }): stop is Stop & { kind: "idle" } {
  return stop.kind === "idle";
}

/** The callbacks as plain fields, which a spread would miss on a class. */
function forward(observer: Observer = {}): Observer {
  return {
    breakpoint: observer.breakpoint?.bind(observer),
    watchpoint: observer.watchpoint?.bind(observer),
  };
}

/** Waits until `arm` calls `wake` or the signal aborts. `arm` may return what undoes it. */
async function until(
  signal: AbortSignal | undefined,
  arm: (wake: () => void) => (() => void) | undefined,
): Promise<void> {
  if (signal?.aborted) return;
  let wake = (): void => undefined;
  const woken = new Promise<void>((resolve) => (wake = resolve));
  signal?.addEventListener("abort", wake);
  const disarm = arm(wake);
  await woken;
  disarm?.();
  signal?.removeEventListener("abort", wake);
}
