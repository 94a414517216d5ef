/** Why a register, or some memory, holds what it does. Nothing says that the value is bad, unless it replaced a pointer. */
import type { Travel } from "../../src/history/travel.js";
import { findDamage } from "./damage.js";
import { type Finding, outOfHistory } from "./finding.js";
import { type Investigation, isInOwnFrame } from "./investigation.js";
import { bytesWritten, lastWrite } from "./memory-writes.js";
import { nameOf, type Place, slotAt, type Use, useOf } from "./places.js";
import { spoiled } from "./pointer.js";
import { follow, type Link, sinceMade } from "./trail.js";

/** Of more bytes than these, the search follows those that were written last. */
const WIDEST = 8;

export function* blameValue(investigation: Investigation, place: Place): Travel<Finding> {
  const { history, code, width, step } = investigation;
  const use = yield* narrowed(investigation, place);
  const { hart } = place;
  const trail = yield* follow(investigation, use);
  yield* history.seek(step);
  const isReturn = (value: bigint): boolean => code.isCode(hart, value) && code.callBefore(hart, value) !== undefined;
  const isGood = (value: bigint): boolean => code.isFunction(hart, value) || isReturn(value);
  if (use.place.size === width && use.value !== 0n && !isGood(use.value)) {
    const damage = yield* findDamage(investigation, trail.links, { isGood, step });
    if (damage) return spoiled(investigation, damage, "address of code");
  }

  const name = nameOf(place);
  const { links, rest } = sinceMade(trail);
  const isOlder = rest !== undefined && trail.unwritten && history.start > 0;
  if (links.length === 0) {
    if (isOlder) return outOfHistory(investigation, `nothing has written ${name} in that time`);
    return { cause: "unknown", summary: `${name} is as the program was loaded: nothing has written it`, details: [] };
  }
  // What a user wonders about has mostly replaced something else.
  const replaces = ({ pieces, write, use: { value }, before }: Link): boolean =>
    pieces !== undefined && before !== 0n && before !== value && !isInOwnFrame(write);
  const first = links.findLast(replaces) ?? links.findLast(({ pieces }) => pieces) ?? links[links.length - 1];
  const source =
    rest && `before that, it was in ${nameOf(rest.place)} ${isOlder ? "when history begins" : "from the start"}`;
  return {
    cause: "unknown",
    summary: `this is how ${name} came to hold ${investigation.place(use.value)}; nothing shows that it is wrong`,
    details: source && trail.unwritten ? [source] : [],
    culprit: first.write,
    writes: first.pieces,
    trail: trail.links,
  };
}

function* narrowed(investigation: Investigation, place: Place): Travel<Use> {
  const { history, step } = investigation;
  const write =
    place.file === "memory" && place.size > WIDEST ? yield* lastWrite(investigation, place, step) : undefined;
  yield* history.seek(step);
  if (!write) return useOf(place);
  const written = bytesWritten(write).slice(0, WIDEST);
  return useOf(slotAt(place.hart, write.slot.address + BigInt(written[0] ?? 0), written.length || 1));
}
