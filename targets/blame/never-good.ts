/**
 * A jump's target that has replaced no good one: it was wrong from the start, or was never set. What a pointer that was
 * never set holds is a leftover, which nobody is to blame for: zero, a return address, or data in memory that has had
 * other uses.
 */
import type { Travel } from "../../src/history/travel.js";
import { isBuiltWithoutPads } from "../debug/missing-pads.js";
import { isCall } from "./code.js";
import { actorOf, type Finding, outOfHistory, unknown } from "./finding.js";
import { type Act, inSameFunction, type Investigation } from "./investigation.js";
import { nameOf } from "./places.js";
import { type Link, readsOf, sinceMade, type Trail, upTo } from "./trail.js";

export function* blameNeverGood(investigation: Investigation, whole: Trail, noun: string): Travel<Finding> {
  const { history, code, hart } = investigation;
  const { links, rest, unwritten } = sinceMade(whole);
  const reads = readsOf(links);
  const stores = reads.map((read) => links[links.indexOf(read) + 1]).filter((link) => link?.pieces);
  const value = (links.at(0)?.use ?? rest)?.value ?? 0n;
  yield* history.seek(investigation.step);
  const source = reads.at(0)?.from?.place;
  const slot = source?.file === "memory" ? source.address : undefined;
  const details =
    slot === undefined ? [] : [`${reads[0].write.name} loaded the pointer from ${investigation.place(slot)}`];
  const facts = { details, slot, trail: links };
  const unset = {
    ...facts,
    ...unknown(...details, `no store was seen to spoil the ${noun}; it may never have been set`),
  };

  if (rest && !unwritten) return { ...facts, ...unknown(...details, "its trail is too long to follow") };
  if (rest && history.start > 0)
    return { ...facts, ...outOfHistory(investigation, `${nameOf(rest.place)} has held the pointer throughout`) };
  if (value === 0n && reads.length > 0) return unset;
  if (rest && stores.length === 0) {
    const summary = "the pointer is as the program was loaded, so no store is to blame";
    return { ...facts, cause: "pointer-constant", summary };
  }

  const origin = rest ? undefined : links.at(-1);
  const isStatic = ({ use: { place } }: Link): boolean =>
    place.file === "memory" && !!code.objectAt(hart, place.address);
  if (code.isCode(hart, value) ? isCall(origin?.write.op) : !stores.every(isStatic)) return unset;
  const first = stores.at(-1);
  const isConstant = origin !== undefined && madeFromConstants(investigation, origin, whole);
  if (origin && isConstant && !(first && inSameFunction(origin.write, first.write))) {
    return {
      cause: "pointer-constant",
      summary: `the target ${first ? "was wrong from the start" : "was not loaded from memory"}, so no store is to blame`,
      details: [...details, `${origin.write.name} put it in ${nameOf(origin.use.place)}`],
      culprit: origin.write,
      slot,
      trail: links,
    };
  }
  // Of several copies, any could be the one that went to the wrong place.
  if (!first?.pieces || (stores.length > 1 && !isConstant)) return unset;
  return {
    cause: "pointer-store",
    summary: `${actorOf(first.write, "this store")} ${first === stores[0] ? "last" : "first"} wrote the ${noun}`,
    details,
    culprit: first.write,
    writes: first.pieces,
    slot: first.pieces[0].slot.address,
    trail: upTo(links, first),
  };
}

/** The entry of a function that was built without landing pads, whose address the program itself has taken. */
export function* blameUnpadded(investigation: Investigation, jump: Act, trail: Trail): Travel<Finding | undefined> {
  const { history, code, symbols, stop } = investigation;
  const { hart, pc } = stop;
  const origin = trail.links.at(-1);
  const isTaken = origin?.write.by !== "debugger" && (trail.rest !== undefined || origin?.use.place.file === "x");
  yield* history.seek(stop.step);
  if (!isTaken || !isBuiltWithoutPads(investigation, hart, pc)) return undefined;
  // Within one file that has no pads anywhere, nothing sets the target apart.
  const [target, caller] = [pc, jump.pc].map((address) => symbols.sourceAt(address, hart).at(-1)?.file);
  if (target !== undefined && target === caller && !code.hasPad(hart, jump.function ?? jump.pc)) return undefined;
  return {
    cause: "pointer-constant",
    summary: `${symbols.locate(pc, hart)?.name} was built without landing pads, so no store is to blame`,
    details: ["the pointer holds its entry; rebuild it with pads, or point to a function of your own that calls it"],
    trail: sinceMade(trail).links,
  };
}

/** Other arithmetic only passes on the fault of whatever it was given. An offset from a good address is its own. */
function madeFromConstants({ code }: Investigation, { use, write, from }: Link, { links, rest }: Trail): boolean {
  if (use.place.file !== "x") return false;
  if (write.by === "debugger" || (from && code.isFunction(write.hart, from.value))) return true;
  const { op } = links[links.length - 1].write;
  return (
    !rest &&
    readsOf(links.filter((link) => link.write.step < write.step)).length === 0 &&
    /^(lui|auipc|addi|jalr?)$/.test(op?.instruction.name ?? "")
  );
}
