/**
 * Blame works backwards from a stop. It follows the value behind it to where that was made (trail.ts), and then looks on
 * that trail for the write that turned a good value into the bad one (damage.ts). Where there is none, the value may be
 * intact and have been read from the wrong place, so it does the same for the address. No log of writes is kept: each
 * question is answered by replaying ever earlier stretches of history under a watchpoint or a breakpoint, or by bisecting
 * on a register's value. Afterwards the machine returns to where it was.
 */
import type { Hart } from "../../src/hart/hart.js";
import type { History } from "../../src/history/history.js";
import type { Travel } from "../../src/history/travel.js";
import type { Symbols } from "../symbols/symbols.js";
import { type Blame, describe } from "./description.js";
import { Investigation } from "./investigation.js";
import { answer, type Question } from "./questions.js";

export type { Blame };

/** Answers a question about `hart` as it is now. The machine ends where it was, also if this is given up. */
export function blame(history: History, hart: Hart, question: Question, symbols: Symbols): Travel<Blame> {
  return undisturbed(history, investigate(history, hart, question, symbols));
}

/** The same, within a trip that began at step `now`. */
export function* investigate(
  history: History,
  hart: Hart,
  question: Question,
  symbols: Symbols,
  now = history.machine.steps,
): Travel<Blame> {
  const investigation = new Investigation(history, hart, symbols);
  return yield* describe(investigation, yield* answer(investigation, question), now);
}

/** Makes a trip without the user's breakpoints and watchpoints, and comes back. */
export function* undisturbed<Result>(history: History, trip: Travel<Result>): Travel<Result> {
  const { breakpoints, watchpoints } = history.machine;
  const users = { breakpoints: [...breakpoints], watchpoints: [...watchpoints] };
  try {
    breakpoints.clear();
    watchpoints.clear();
    return yield* history.visit(trip);
  } finally {
    for (const address of users.breakpoints) breakpoints.add(address);
    for (const watchpoint of users.watchpoints) watchpoints.add(watchpoint);
  }
}
