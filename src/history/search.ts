import type { Observer } from "../hart/stop.js";
import type { History } from "./history.js";
import { finish, type Travel } from "./travel.js";

/** What is looked for is mostly near, so a search starts small. */
const WINDOW = { first: 1024, growth: 8 };

/** Only the last event counts, so it is quicker to skip ahead than to see more than these. */
const MAX_EVENTS = 64;

export interface Found<Event> {
  /** The step in which it happens. */
  readonly step: number;
  readonly event: Event;
}

export interface Search<Event> {
  /** Makes an observer that passes events to `found`, and returns what that returns. */
  observe(found: (event: Event) => boolean): Observer;
  /** The earliest step to look at. */
  readonly since?: number;
  /** Every event writes to one of these pages of RAM. */
  readonly pages?: readonly number[];
}

/**
 * The last event before the current step, found by replaying ever earlier windows. It leaves the machine at that event's
 * step, if there is one. Given up, it leaves it where another search can go on without missing an event.
 */
export function* findLast<Event>(history: History, search: Search<Event>): Travel<Found<Event> | undefined> {
  const { machine, checkpoints } = history;
  let floor = Math.max(search.since ?? 0, history.start);
  let upper = machine.steps;
  let size = WINDOW.first;
  let last: Found<Event> | undefined;
  let givenUp = true;
  try {
    for (;;) {
      if (search.pages && !last) upper = checkpoints.unwrittenSince(search.pages, upper);
      if (upper <= floor) break;
      const lower = Math.max(floor, upper - size, checkpoints.before(upper));
      let events = 0;
      const observer = search.observe((event) => {
        last = { step: machine.steps, event };
        return ++events > MAX_EVENTS;
      });
      yield* history.seek(lower);
      yield* history.replayTo(upper, observer);
      if (events > 0) floor = machine.steps;
      else upper = lower;
      size = last ? Math.ceil((upper - floor) / 2) : size * WINDOW.growth;
    }
    if (last) yield* history.seek(last.step);
    givenUp = false;
    return last;
  } finally {
    if (givenUp) finish(history.seek(upper));
  }
}

/**
 * Goes back to a step at which `holds` is true and after which it is false, as it is now. That is the last such step if
 * it changes only once. Where there is none to be found, it goes to `since` and returns false.
 */
export function* rewindUntil(history: History, holds: () => boolean, since = 0): Travel<boolean> {
  const floor = Math.max(since, history.start);
  let upper = history.machine.steps;
  let lower = upper;
  for (let distance = 1; !holds(); distance *= WINDOW.growth) {
    if (lower <= floor) return false;
    upper = lower;
    lower = Math.max(floor, upper - distance);
    yield* history.seek(lower);
  }
  while (upper - lower > 1) {
    const middle = Math.floor((lower + upper) / 2);
    yield* history.seek(middle);
    if (holds()) lower = middle;
    else upper = middle;
  }
  yield* history.seek(lower);
  return true;
}
