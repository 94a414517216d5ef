/** Follows a bad return address back to where it went wrong. */
import type { Travel } from "../../src/history/travel.js";
import { hex } from "../../src/spec/bits.js";
import { X } from "../../src/spec/registers.js";
import { isCall } from "./code.js";
import { findDamage, type Goal } from "./damage.js";
import { type Finding, outOfHistory, unknown } from "./finding.js";
import { blameMisplacedLoad, blameSp, isPush, isSave, returnOf, saveNear, strayStore } from "./frame.js";
import { type Act, addressOf, inSameFunction, type Investigation } from "./investigation.js";
import { lastWrite, type MemoryWrite } from "./memory-writes.js";
import { nameOf, registerOf, type Slot, slotAt, type Use, wordAt } from "./places.js";
import { lastRegisterWrite } from "./register-writes.js";
import { blameShadowSide, overwrittenEntry } from "./shadow-side.js";
import { follow, isLoad, type Link, sinceMade, type Trail } from "./trail.js";

/** A return that would not go back to its call. */
export interface BadReturn {
  readonly expected: bigint;
  readonly actual: bigint;
  readonly linkRegister: number;
  /** The shadow stack's entry, if `expected` comes from one. */
  readonly slot?: bigint;
}

/** How the function that returns put its return address away. */
interface Prologue {
  /** The last write to its entry on the shadow stack, which should be its push. */
  readonly entryWrite?: MemoryWrite;
  readonly save?: Act;
  /** The history has it. */
  readonly seen: boolean;
}

export function* blameReturn(investigation: Investigation, bad: BadReturn): Travel<Finding> {
  const { hart, step } = investigation;
  const entry = bad.slot === undefined ? undefined : slotAt(hart, bad.slot);
  const lostCopy = entry && (yield* blameLostCopy(investigation, bad));
  if (lostCopy) return lostCopy;

  const use = { place: registerOf(hart, "x", bad.linkRegister), step, value: bad.actual };
  const goal = { isGood: (address: bigint) => address === bad.expected, step, lasting: true, untouchable: true };
  const { trail, stray } = yield* followReturn(investigation, use, goal);
  if (stray) return stray;
  const { links } = trail;
  const load = firstUnsaved(links);
  const origin = links.at(-1)?.write;
  const isGenuine = !trail.rest && origin && isCall(origin.op) && load < 0;
  if (!isGenuine && !trail.rest && load < 0) return clobbered(investigation, links);

  const overwritten = entry && !isGenuine && (yield* overwrittenEntry(investigation, entry, bad.actual));
  if (overwritten) return overwritten;
  if (!isGenuine && load < 0) {
    const held = `${nameOf(trail.rest?.place ?? use.place)} has held ${investigation.place(bad.actual)} throughout`;
    return { ...outOfHistory(investigation, held), trail: links };
  }
  const prologue = yield* prologueOf(investigation, bad.expected, entry);
  const finding = yield* isGenuine
    ? blameGenuine(investigation, links, prologue, entry)
    : blameLoad(investigation, links, load, prologue);
  return { trail: links, ...finding };
}

/** A return has gone astray, and nothing tells where it should have gone. */
export function* blameWildReturn(investigation: Investigation, use: Use): Travel<Finding> {
  const { code, hart } = investigation;
  const isGood = (address: bigint): boolean => code.callBefore(hart, address) !== undefined;
  const goal = { isGood, step: use.step, lasting: true, untouchable: true };
  const { trail, stray } = yield* followReturn(investigation, use, goal);
  if (stray) return stray;
  const { links } = trail;
  const index = firstUnsaved(links);
  if (index < 0 && !trail.rest) return clobbered(investigation, links);

  const load = links[index]?.write;
  if (load?.op?.rs1 === X.sp) {
    const offset = BigInt(load.op.imm);
    const holdsOne = (sp: bigint): boolean => isGood(wordAt(hart, sp + offset) ?? 1n);
    const moved = yield* blameSp(investigation, links.slice(0, index + 1), { isGood: holdsOne, step: load.step });
    // Stacks are full of old return addresses, so only a store that spoiled a pointer to one is evidence enough.
    if (moved.writes) return moved;
  }
  const fact = "no store was seen to overwrite a return address";
  const isOlder = trail.unwritten && investigation.history.start > 0;
  return { ...(isOlder ? outOfHistory(investigation, fact) : unknown(fact)), trail: links };
}

/** Saving a link register only copies it, wherever it lands. The first other store over a good address is the culprit. */
function* followReturn(
  investigation: Investigation,
  start: Use,
  goal: Goal,
): Travel<{ trail: Trail; stray?: Finding }> {
  const isSuspect = ({ pieces, write }: Link): boolean => pieces !== undefined && !isSave(write);
  const links: Link[] = [];
  for (let use = start, trail: Trail; ; use = trail.rest) {
    trail = yield* follow(investigation, use, { until: isSuspect });
    links.push(...trail.links);
    const last = trail.links.at(-1);
    const suspects = last && isSuspect(last) ? [last] : [];
    const damage = yield* findDamage(investigation, links, goal, suspects);
    const load = damage?.links.findLast(isLoad)?.write ?? investigation.stop;
    if (damage) return { trail, stray: strayStore(load, damage) };
    if (!trail.rest || trail.unwritten || suspects.length === 0) return { trail: sinceMade({ ...trail, links }) };
  }
}

/** The latest load that did not find a saved link register, or -1. */
function firstUnsaved(links: readonly Link[]): number {
  const isKept = (store: Link | undefined): boolean =>
    !!store && (isSave(store.write) || (store.write.by === "host" && !!store.from));
  return links.findIndex((link, index) => isLoad(link) && !isKept(links.at(index + 1)));
}

/** The draft compares two registers, so the one that `sspop` filled may be the wrong one. */
function* blameLostCopy(
  investigation: Investigation,
  { linkRegister, expected }: BadReturn,
): Travel<Finding | undefined> {
  const { hart, step, machine } = investigation;
  if (machine.dialect.name !== "draft") return undefined;
  const use = { place: registerOf(hart, "x", linkRegister === X.ra ? X.t0 : X.ra), step, value: expected };
  const write = yield* lastRegisterWrite(investigation, use);
  // What a trap handler restores is what it found.
  if (!write || write.inHandler || write.by === "host" || write.op?.instruction.name === "sspop") return undefined;
  return clobbered(investigation, [{ use, write, before: write.x[use.place.index] }]);
}

function clobbered(investigation: Investigation, links: readonly Link[]): Finding {
  const { write, use } = links[links.length - 1];
  return {
    cause: "clobbered-register",
    summary: `${nameOf(links[0].use.place)} was clobbered: no store is to blame`,
    details: [`${write.name} set ${nameOf(use.place)} to ${investigation.place(use.value)}`],
    culprit: write,
    trail: links,
  };
}

function* prologueOf(investigation: Investigation, expected: bigint, entry: Slot | undefined): Travel<Prologue> {
  const { history, code, hart, stop } = investigation;
  if (entry) {
    const entryWrite = yield* lastWrite(investigation, entry, investigation.step);
    const seen = entryWrite !== undefined;
    return {
      entryWrite,
      seen,
      save: seen && isPush(entryWrite) ? yield* saveNear(investigation, entryWrite, expected) : undefined,
    };
  }
  yield* history.seek(investigation.step);
  const call = code.callBefore(hart, expected);
  if (call === undefined) return { seen: false };
  // A spoiled frame pointer leaves `sp` elsewhere than at the call.
  const sp = investigation.machine.guard?.openCalls(hart, 1).at(0)?.sp ?? stop.x[X.sp];
  const step = yield* investigation.lastArrival(call, (any) => any.x(X.sp) === sp);
  if (step === undefined) return { seen: false };
  const act = yield* investigation.actAt(step, investigation.machine.current);
  return { seen: true, save: yield* saveNear(investigation, act, expected) };
}

/** The slot was not seen to hold the right address, so the load may have read the wrong one. */
function* blameLoad(
  investigation: Investigation,
  links: readonly Link[],
  index: number,
  { save, seen }: Prologue,
): Travel<Finding> {
  const load = links[index].write;
  const slot = addressOf(load);
  if (save && addressOf(save) !== slot)
    return yield* blameMisplacedLoad(investigation, links.slice(0, index + 1), save);

  const writes = links[index + 1]?.pieces;
  if (writes && save && writes[0].step >= save.step)
    return strayStore(load, { links: links.slice(0, index + 2), writes });
  const loaded = `${load.name} loaded the return address from ${hex(slot)}`;
  const facts = { culprit: writes?.[0], writes, slot };
  if (save) return { ...unknown(loaded, "that address has been mapped to other memory since the save"), ...facts };
  const written = writes ? `${loaded}, which may not be where it was saved` : `${loaded}, which nothing has written`;
  return {
    ...(seen || investigation.history.start === 0 ? unknown(written) : outOfHistory(investigation, written)),
    ...facts,
  };
}

/** A call made the address, and it has only been saved and restored since. It is another call's, or the check is wrong. */
function* blameGenuine(
  investigation: Investigation,
  links: readonly Link[],
  prologue: Prologue,
  entry: Slot | undefined,
): Travel<Finding> {
  const { stop } = investigation;
  const { save, entryWrite } = prologue;
  const call = links[links.length - 1].write;
  const index = links.findIndex((link) => isLoad(link) && !link.inHandler);
  const [load, store] = index < 0 ? [] : [links[index].write, links[index + 1]];
  const misplaced =
    load && save && addressOf(load) !== addressOf(save)
      ? () => blameMisplacedLoad(investigation, links.slice(0, index + 1), save)
      : undefined;

  // The function that returns made this save, but the slot that it read is another function's.
  if (misplaced && save && store && inSameFunction(save, stop) && !inSameFunction(store.write, stop))
    return yield* misplaced();

  // The address belongs to no call that this hart is in.
  const returned = yield* returnOf(investigation, call);
  if (returned !== undefined && !(load && store && store.write.step < returned && returned <= load.step)) {
    return {
      cause: "clobbered-register",
      summary: `${nameOf(links[links.length - 1].use.place)} was clobbered by a call, and not restored`,
      details: [`${call.name} left its own return address there`],
      culprit: call,
    };
  }
  // Its own save is where it looked, and somebody else's has landed on it.
  if (
    load &&
    store?.pieces &&
    save &&
    !misplaced &&
    store.write.step > save.step &&
    store.before === save.x[save.op?.rs2 ?? 0]
  )
    return strayStore(load, { links: links.slice(0, index + 2), writes: store.pieces });
  if (returned !== undefined)
    return misplaced
      ? yield* misplaced()
      : unknown(`the address that was loaded is that of ${call.name}, which had returned already`);
  if (!entry) return unknown(`the address is that of ${call.name}, which has not returned yet`);
  return yield* blameShadowSide(investigation, { entry, write: entryWrite, call, misplaced });
}
