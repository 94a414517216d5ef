/** Why a pointer is bad: the target of an indirect jump, or the address of a load or a store. */
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/spec/registers.js";
import { blameIndex } from "./bad-index.js";
import { type Damage, findDamage, type Goal } from "./damage.js";
import { actorOf, type Finding, outOfHistory, unknown } from "./finding.js";
import { type Act, addressOf, inSameFunction, type Investigation } from "./investigation.js";
import { lastWrite } from "./memory-writes.js";
import { blameNeverGood } from "./never-good.js";
import { isX, nameOf, slotAt, wordAt } from "./places.js";
import { baseUsedBy, follow, isLoad, type Link, readsOf, type Trail, upTo } from "./trail.js";

/** So many of a trail's loads are suspected of reading the wrong place. */
const SUSPECT_LOADS = 3;

/** A store that runs over its object has written the word before within so many steps. */
const NEIGHBOUR_STEPS = 256;

/** `trail` is that of an address of code, which should have met `goal`. */
export function* blameTarget(investigation: Investigation, trail: Trail, noun: string, goal: Goal): Travel<Finding> {
  const { links } = trail;
  const damage = yield* findHarm(investigation, links, goal);
  if (damage && !(yield* isAssignment(investigation, damage))) return spoiled(investigation, damage, noun);

  // What an assignment has read is the more likely to be wrong.
  const reads = readsOf(links).filter((read) => !damage?.links.includes(read));
  for (const [index, read] of reads.slice(0, SUSPECT_LOADS).entries()) {
    const misread = yield* blameMisread(investigation, read.write, goal, index === 0);
    if (misread) return { ...misread, trail: [...upTo(links, read), ...(misread.trail ?? [])] };
  }
  const passesOnNothing = reads.length > 0 && links.at(-1)?.use.value === 0n;
  if (damage && !passesOnNothing) return spoiled(investigation, damage, noun);
  return yield* blameNeverGood(investigation, trail, noun);
}

/** The address of a load or a store that has faulted. */
export function* blameAddress(investigation: Investigation, access: Act): Travel<Finding> {
  const { hart, step, op } = access;
  const base = baseUsedBy(access);
  const { links, unwritten } = yield* follow(investigation, base);
  const isGood = (address: bigint): boolean => wordAt(hart, address + BigInt(op?.imm ?? 0)) !== undefined;
  const damage = yield* findHarm(investigation, links, { isGood, step });
  if (damage && !(yield* isRoutine(investigation, damage, links))) return spoiled(investigation, damage, "pointer");
  const index = yield* blameIndex(investigation, access, links, true);
  if (index) return { ...index, trail: links };
  const name = nameOf(base.place);
  const isOlder = unwritten && investigation.history.start > 0;
  const finding = isOlder
    ? outOfHistory(investigation, `the address in ${name} is older`)
    : unknown(`no store was seen to spoil the address in ${name}`);
  return { ...finding, trail: links };
}

export function spoiled(investigation: Investigation, { links, writes, setter, other }: Damage, noun: string): Finding {
  const [culprit] = writes;
  const load = links.findLast(isLoad)?.write;
  return {
    cause: "pointer-store",
    summary: `${actorOf(culprit, "this store")} overwrote a good ${noun}`,
    details: [
      ...(load ? [`${load.name} loaded it from ${investigation.place(culprit.slot.address)}`] : []),
      ...(other ? [`${other.name} wrote there too, ${other.step < culprit.step ? "first" : "later"}`] : []),
    ],
    culprit,
    writes,
    setter,
    slot: culprit.slot.address,
    trail: links,
  };
}

/** What `load` found is intact, but it may have looked in the wrong place. */
function* blameMisread(
  investigation: Investigation,
  load: Act,
  goal: Goal,
  isLast: boolean,
): Travel<Finding | undefined> {
  const { hart, step } = load;
  const base = baseUsedBy(load);
  const { links } = yield* follow(investigation, base);
  const isGood = (address: bigint): boolean => goal.isGood(wordAt(hart, address + addressOf(load) - base.value) ?? 1n);
  const damage = yield* findHarm(investigation, links, { isGood, step });
  if (damage && !(yield* isRoutine(investigation, damage, links))) return spoiled(investigation, damage, "pointer");
  return yield* blameIndex(investigation, load, links, isLast);
}

/**
 * Zeros over a good pointer do no harm if its block has been freed and handed out again. That is so if the reader has
 * the block's address from a function that returned it after the pointer was set, and before it was cleared.
 */
function* findHarm(investigation: Investigation, links: readonly Link[], goal: Goal): Travel<Damage | undefined> {
  const damage = yield* findDamage(investigation, links, goal);
  const load = damage?.links.findLast(isLoad)?.write;
  if (!load || !damage?.setter) return damage;
  const { setter } = damage;
  const [store] = damage.writes;
  if (store.after !== 0n || investigation.code.objectAt(load.hart, store.slot.address)) return damage;
  const base = yield* follow(investigation, baseUsedBy(load), { since: setter.step });
  const isHandedOut = base.links.some(({ use, write }, index) => {
    const user = base.links[index - 1]?.write ?? load;
    const isResult = isX(use.place, X.a0) && !inSameFunction(write, user) && write.x[X.sp] <= user.x[X.sp];
    return isResult && write.step < store.step && !inSameFunction(write, setter);
  });
  return isHandedOut ? undefined : damage;
}

/**
 * Its program meant to replace the old value: it is one store of a whole pointer that is no part of a longer run, or the
 * copy of an empty entry in a table of functions.
 */
function* isAssignment(investigation: Investigation, { writes: [store] }: Damage): Travel<boolean> {
  const { hart, slot, step } = store;
  if (store.by !== "instruction" || store.size !== slot.size || store.address !== slot.address) return false;
  yield* investigation.history.seek(step);
  const below = slotAt(hart, slot.address - BigInt(slot.size));
  const neighbour = yield* lastWrite(investigation, below, step, step - NEIGHBOUR_STEPS);
  return !neighbour || (store.after === 0n && investigation.code.isFunction(hart, neighbour.after));
}

/** Pointers to data are stepped along arrays and lists all the time, and the step that goes too far is no stray store. */
function* isRoutine(investigation: Investigation, damage: Damage, links: readonly Link[]): Travel<boolean> {
  const isRead = readsOf(links).some((read) => !damage.links.includes(read));
  return isRead && (yield* isAssignment(investigation, damage));
}
