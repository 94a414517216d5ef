import type { Observer, Stop } from "../hart/stop.js";
import type { History } from "./history.js";
import { findLast, rewindUntil } from "./search.js";
import { finish, type Travel } from "./travel.js";

type Event = Extract<Stop, { kind: "breakpoint" | "watchpoint" | "trap" }>;

/**
 * A watchpoint stops the machine before it undoes the access, as it stops it before the access on the way forward. That
 * is what GDB expects on RISC-V: it then steps once more without its watchpoints, and compares the values.
 */
export type ReverseStop = Event | { kind: "stepped" } | { kind: "start" };

/** A hart, or a thread that shares one. */
type Counted = { readonly executed: number | undefined };

/** Goes to just before the last step of `hart`. False if it has taken none `since`, or in all of history. */
export function rewindHart(history: History, hart: Counted, since?: number): Travel<boolean> {
  const { executed } = hart;
  return rewindUntil(history, () => hart.executed !== executed, since);
}

/** Undoes the last step of `hart`, and all that other harts have done since. */
export function* stepBack(history: History, hart: Counted, observer: Observer): Travel<ReverseStop> {
  const { machine } = history;
  if (!(yield* rewindHart(history, hart))) return { kind: "start" };
  if (machine.watchpoints.size === 0) return { kind: "stepped" };
  const step = machine.steps;
  const stop = yield* history.replayTo(step + 1, { watchpoint: observer.watchpoint?.bind(observer) });
  const watched = stop.kind === "watchpoint";
  yield* history.seek(watched ? step + 1 : step);
  return watched ? stop : { kind: "stepped" };
}

/** Goes back to the last event at which `observer` would have stopped. */
export function* continueBack(history: History, observer: Observer): Travel<ReverseStop> {
  const last = yield* findLast<Event>(history, {
    observe: (found) => ({
      breakpoint: (hart) => observer.breakpoint?.(hart) === true && found({ kind: "breakpoint", hart }),
      watchpoint: (hart, hit) => observer.watchpoint?.(hart, hit) === true && found({ kind: "watchpoint", hart, hit }),
      trap: (hart, trap) => observer.trap?.(hart, trap) === true && found({ kind: "trap", hart, trap }),
    }),
  });
  if (!last) {
    yield* history.seek(history.start);
    return { kind: "start" };
  }
  if (last.event.kind === "watchpoint") finish(history.seek(last.step + 1));
  return last.event;
}
