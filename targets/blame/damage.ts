/**
 * The culprit is the write that turned a good value into the bad one. A trail may hold several stores over good values,
 * since a copy of the bad value can land on one too. So the earliest counts, and none counts that found a value which
 * was no longer needed: one left in a finished frame, or in a variable that its own code assigns anew.
 */
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/spec/registers.js";
import { callersOf } from "./callers.js";
import { isInOwnFrame, isJustAbove, type Investigation } from "./investigation.js";
import { bytesWritten, isSameWriter, lastWrite, lastWriteOver, type MemoryWrite } from "./memory-writes.js";
import { type Link, upTo } from "./trail.js";

/** How far before a store the search goes for the good value, and for the write that had put it there. */
const REACH = 1 << 25;

/** What the value at the end of a trail should have been. */
export interface Goal {
  readonly isGood: (value: bigint) => boolean;
  /** `isGood` is to be asked with the machine at this step. */
  readonly step: number;
  /** Good values are rare and `isGood` holds at any step, so one that a slot held before other stores is a sign too. */
  readonly lasting?: boolean;
  /** The slot must not be written at all, so the first store over the good value is the guilty one. */
  readonly untouchable?: boolean;
}

export interface Damage {
  /** The links from the stop back to the damaged place. */
  readonly links: readonly Link[];
  /** The culprit, and then the earlier stores with which its function wrote the same slot. */
  readonly writes: readonly MemoryWrite[];
  /** What had put the good value there. */
  readonly setter?: MemoryWrite;
  /** Other code that wrote the slot after the good value, before the culprit or after it. */
  readonly other?: MemoryWrite;
}

/** Whether the trail would have ended well, had the place of `link` kept `value`. */
export function wouldDo(links: readonly Link[], link: Link, value: bigint, { isGood }: Goal): boolean {
  const later = links.slice(0, links.indexOf(link));
  const added = later.reduce((sum, { added, use, from }) => (added && from ? sum + use.value - from.value : sum), 0n);
  return value !== link.use.value && isGood(link.use.place.hart.wrap(value + added));
}

/** Only `suspects` can be the culprit. */
export function* findDamage(
  investigation: Investigation,
  links: readonly Link[],
  goal: Goal,
  suspects = links,
): Travel<Damage | undefined> {
  const stores = suspects.flatMap((link) => (link.pieces ? [{ link, pieces: link.pieces }] : [])).toReversed();

  yield* investigation.history.seek(goal.step);
  for (const { link, pieces } of stores.filter(({ link }) => wouldDo(links, link, link.before, goal))) {
    const needed = yield* neededValue(investigation, pieces[pieces.length - 1], link);
    if (needed) return { links: upTo(links, link), writes: pieces, ...needed };
  }

  for (const { link, pieces } of goal.lasting ? stores : []) {
    const [last] = pieces;
    if (isInOwnFrame(last) || last.before === last.after) continue;
    const wasGood = (value: bigint): boolean => wouldDo(links, link, value, goal);
    const first = yield* lastWriteOver(investigation, last.slot, wasGood, last.step, last.step - REACH);
    const needed = first && (yield* neededValue(investigation, first, link));
    if (!needed) continue;
    const facts = { links: upTo(links, link), ...needed };
    if (isSameWriter(first, last))
      return { ...facts, writes: [...pieces.filter(({ step }) => step > first.step), first] };
    // A whole new value means that the memory has a new use. Anything less only adds to the harm.
    const isReused = !goal.untouchable && bytesWritten(last).length === last.slot.size;
    return isReused ? { ...facts, writes: pieces, other: first } : { ...facts, writes: [first], other: last };
  }
  return undefined;
}

/** Undefined if the value that `store` overwrote was no longer needed. */
function* neededValue(
  investigation: Investigation,
  store: MemoryWrite,
  { use }: Link,
): Travel<Pick<Damage, "setter"> | undefined> {
  if (store.by === "debugger") return {};
  const setter = yield* lastWrite(investigation, store.slot, store.step, store.step - REACH);
  if (!setter) return {};
  yield* investigation.history.seek(use.step);
  // It was read from below the stack, so whoever read it did need it after its frame had ended.
  const dangles = isJustAbove(use.place.hart.x(X.sp) - 1n, store.slot.address);
  const callers = yield* callersAt(investigation, setter);
  if (setter.pc === store.pc && store.by === "instruction") {
    const [caller] = yield* callersAt(investigation, store);
    if (caller?.pc === callers[0]?.pc) return undefined;
  }
  if (!isJustAbove(setter.address, setter.x[X.sp]) || dangles) return { setter };

  const isAssignment = [setter, store].every(isInOwnFrame) && setter.x[X.sp] === store.x[X.sp];
  if (isAssignment && setter.op?.rs2 !== X.ra && setter.size === store.size) return undefined;
  const owner = callers.find(({ sp }) => sp !== undefined && sp > setter.address);
  if (!owner) return { setter };
  const returns = investigation.firstArrival(owner.pc, (hart) => hart.x(X.sp) === owner.sp, setter.step, store.step);
  return (yield* returns) === undefined ? { setter } : undefined;
}

function* callersAt(investigation: Investigation, { step, hart }: MemoryWrite): Travel<ReturnType<typeof callersOf>> {
  yield* investigation.history.seek(step);
  return callersOf(investigation, hart);
}
