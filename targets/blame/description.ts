/** A finding as plain data, with the names, lines and callers of each moment in it. */
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/spec/registers.js";
import type { SourceFrame } from "../../src/symbols/source-frame.js";
import { locate, locateReturn, type Location } from "../debug/location.js";
import { ShadowStack } from "../debug/shadow-stack.js";
import { type Caller, callersOf } from "./callers.js";
import { isCall } from "./code.js";
import type { Cause, Finding } from "./finding.js";
import { type Act, type Actor, type Investigation, isInOwnFrame } from "./investigation.js";
import type { MemoryWrite } from "./memory-writes.js";
import { keyOf, nameOf } from "./places.js";
import { withTailCalls } from "./tail-calls.js";
import type { Link } from "./trail.js";

const SHADOW_ENTRIES = 16;

export interface Blame {
  readonly cause: Cause;
  readonly summary: string;
  readonly details: readonly string[];
  /** With the cause `unknown`, it is only a moment worth seeing. */
  readonly culprit?: Culprit;
  /** Where the bad value was read from. */
  readonly slot?: bigint;
  readonly jump?: Location;
  /** The culprit, and then its callers at that moment. */
  readonly source?: readonly SourceFrame[];
  /** What had put a good value where the culprit wrote. */
  readonly setter?: Moment;
  /** The earliest step comes first. */
  readonly trail: readonly TrailStep[];
}

interface Moment {
  readonly by: Actor;
  readonly step: number;
  readonly stepsAgo: number;
  readonly hart: number;
  readonly pc: Location;
  readonly instruction: string;
}

export interface TrailStep extends Moment {
  /** What it did with the value, such as "loaded it from 0x80125fa8 into ra". */
  readonly text: string;
  /** It only took the value from one register to another. */
  readonly minor: boolean;
  /** Its line, and then those of its callers. */
  readonly source: readonly SourceFrame[];
}

export interface Culprit extends Moment {
  /** `ra` at that moment. */
  readonly link: Location;
  /** The innermost entries at that moment. */
  readonly shadowStack: readonly Location[];
  /** Innermost first. After a trap handler comes the instruction that it has interrupted. */
  readonly callers: readonly (Location & { readonly interrupted?: boolean })[];
  readonly write?: {
    readonly address: bigint;
    readonly physical: bigint;
    readonly size: number;
    /** How many stores, ending in this one, the function took to turn `old` into `new`. */
    readonly stores: number;
    readonly device?: string;
    readonly old: Location;
    readonly new: Location;
  };
}

export function* describe(investigation: Investigation, finding: Finding, now: number): Travel<Blame> {
  const { history, symbols, hart } = investigation;
  const { cause, summary, details, slot, writes = [], trail: links = [] } = finding;
  const mended = writes.slice(-1).map(({ slot: { address }, before }): [bigint, bigint] => [address, before]);

  function* momentOf({ by, step, hart: actor, pc, instruction }: Act): Travel<Moment> {
    yield* history.seek(step);
    return { by, step, stepsAgo: now - step, hart: actor.id, pc: locate(symbols, pc, actor), instruction };
  }
  const locateAll = (callers: readonly Caller[], { hart: viewer }: Act): Culprit["callers"] =>
    callers.map(({ pc, interrupted, jumped }) => ({
      ...(interrupted || jumped ? locate : locateReturn)(symbols, pc, viewer),
      ...(interrupted && { interrupted }),
    }));
  const sourceOf = (...places: Location[]): SourceFrame[] => places.flatMap(({ source = [] }) => source);

  const act = finding.culprit;
  const moment = act && (yield* momentOf(act));
  const callers = act && (yield* withTailCalls(investigation, act, callersOf(investigation, act.hart, mended)));
  const culprit = moment &&
    callers && {
      ...moment,
      link: locateReturn(symbols, act.x[X.ra], act.hart),
      shadowStack: new ShadowStack(history.machine, act.hart)
        .entries(0, SHADOW_ENTRIES)
        .map(({ value }) => locateReturn(symbols, value, act.hart)),
      callers: locateAll(callers, act),
    };
  const setter = finding.setter && (yield* momentOf(finding.setter));
  const trail: TrailStep[] = [];
  for (const link of shortened(links, act).toReversed()) {
    const { write } = link;
    const step = yield* momentOf(write);
    const above = write.step === act?.step ? callers : callersOf(investigation, write.hart);
    const source = sourceOf(step.pc, ...locateAll(above ?? [], write));
    trail.push({ ...step, text: textOf(link), minor: isMove(link), source });
  }
  yield* history.seek(investigation.step);
  return {
    cause,
    summary,
    details,
    culprit: culprit && { ...culprit, write: writes.length > 0 ? writeOf(investigation, writes) : undefined },
    slot,
    jump: finding.jump === undefined ? undefined : locate(symbols, finding.jump, hart),
    source: culprit && sourceOf(culprit.pc, ...culprit.callers),
    setter,
    trail,
  };
}

function writeOf({ symbols, hart }: Investigation, writes: readonly MemoryWrite[]): Culprit["write"] {
  const [{ address, physical, size, after, device }] = writes;
  const old = locate(symbols, writes[writes.length - 1].before, hart);
  return { address, physical, size, stores: writes.length, device, old, new: locate(symbols, after, hart) };
}

/**
 * Leaves out each stretch that only brings the value back to its register, as a callee's save and restore do, and makes
 * one link of a loop that adds to it.
 */
function shortened(links: readonly Link[], culprit: Act | undefined): Link[] {
  const kept: Link[] = [];
  for (const link of links) {
    const { place, value } = link.use;
    const same = kept.findIndex(({ use }) => use.value === value && keyOf(use.place) === keyOf(place));
    const trip = kept.slice(same);
    const isAside =
      trip[0]?.inHandler || trip.every(({ pieces, write }) => !pieces || write.by === "host" || isInOwnFrame(write));
    if (same >= 0 && isAside && !trip.some(({ write }) => write.step === culprit?.step)) kept.length = same;
    const last = kept.at(-1);
    if (link.added && link.from && last?.write.pc === link.write.pc)
      kept[kept.length - 1] = { ...last, from: link.from };
    else kept.push(link);
  }
  return kept;
}

function isMove({ use, from, added }: Link): boolean {
  return !added && [use, from].every((end) => end?.place.file === "x" || end?.place.file === "f");
}

function textOf({ use, from, added, write }: Link): string {
  const [to, source] = [nameOf(use.place), from && nameOf(from.place)];
  if (use.place.file === "memory" && to === source) return "moved it to another page of RAM";
  if (use.place.file === "memory")
    return from?.place.file === "memory" ? `copied it from ${source} to ${to}` : `stored it at ${to}`;
  if (use.place.file === "pc") return from ? `jumped to it, from ${source}` : "went there";
  if (isCall(write.op)) return `made it in ${to}, by a call`;
  if (!from)
    return `${(write.op?.instruction.access ?? write.op?.instruction.elementsOf) ? "read it from a device into" : "made it, in"} ${to}`;
  if (added) return `added ${BigInt.asIntN(8 * from.place.size, use.value - from.value)} to ${source}, into ${to}`;
  if (from.place.file === "pc") return `trapped, which kept it in ${to}`;
  return from.place.file === "memory" ? `loaded it from ${source} into ${to}` : `moved it from ${source} to ${to}`;
}
