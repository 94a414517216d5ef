/** Chooses what to compile when a hart's pc has become hot. */
import { warmAfter } from "./abi.js";
import type { CodeCache, Compiled } from "./code-cache.js";
import type { CodeReader, Place } from "./code-reader.js";
import { findRegion, type Profile, type Region } from "./region.js";

/** A batch is compiled in one go, so its size bounds the pause. */
export const MOST_REGIONS = 96;
const MOST_NEIGHBOURS = 64;
/** The compiler is several times slower until V8 has optimised it, so batches grow with the instructions that it has done. */
const INSTRUCTIONS = { first: 300, growth: 1 / 16, most: 3000 };

export const roomAfter = (compiled: number): number =>
  Math.min(INSTRUCTIONS.first + compiled * INSTRUCTIONS.growth, INSTRUCTIONS.most);

export interface Batch {
  /** By their entries. */
  readonly fresh: ReadonlyMap<Place, Region>;
  /** What they call that is compiled already. */
  readonly linked: ReadonlyMap<Place, Compiled>;
  /** The places that need no more thought, as they are compiled or inside something that is. */
  readonly settled: readonly Place[];
}

export const calleesOf = ({ steps }: Region): Place[] => steps.flatMap(({ callees }) => callees);

/** The batch holds `hot`, the `warm` places nearest to it, and the warm functions that they call. Past `room` instructions, it takes no more. */
export function planBatch(
  reader: CodeReader,
  seen: Omit<Profile, "copiesOf">,
  cache: CodeCache,
  hot: Place,
  warm: readonly Place[],
  { hotAfter, room }: { hotAfter: number; room: number },
): Batch {
  const fresh = new Map<Place, Region>();
  const linked = new Map<Place, Compiled>();
  /** A loop in a function that is being compiled gets an entry of its own only if it becomes hot again. */
  const inside = new Set<Place>();
  const called = new Set<Place>();
  const settled: Place[] = [];
  let size = 0;

  const compiledAt = (at: Place): Compiled | undefined => {
    const offset = reader.offset(at);
    return offset === undefined ? undefined : cache.find(reader.address(at), offset, reader.context);
  };
  const profile: Profile = {
    ...seen,
    copiesOf(at) {
      const offset = reader.offset(at);
      return (offset === undefined ? 0 : cache.copiesAt(offset)) + (inside.has(at) ? 1 : 0);
    },
  };
  const isWarm = (at: Place): boolean => {
    const offset = reader.offset(at);
    return offset !== undefined && cache.visitsAt(offset) >= warmAfter(warmAfter(hotAfter));
  };
  const hasRoom = (): boolean => fresh.size < MOST_REGIONS - 1 && size < room;

  const add = (start: Place): void => {
    settled.push(start);
    if (fresh.has(start) || (inside.has(start) && !called.has(start)) || compiledAt(start)) return;
    const region = findRegion(reader, profile, start);
    if (!region) return;
    fresh.set(start, region);
    size += region.steps.length;
    for (const step of region.steps) if (step !== region.entry) inside.add(step.at);
    for (const at of calleesOf(region)) {
      called.add(at);
      const compiled = compiledAt(at);
      if (compiled) linked.set(at, compiled);
      else if (hasRoom() && isWarm(at)) add(at);
    }
  };

  // A function's entry lies a little before its loops, so those places come first.
  const near = warm.toSorted((a, b) => Math.abs(a - hot) - Math.abs(b - hot)).slice(0, MOST_NEIGHBOURS);
  const own = near.filter((at) => at < hot).slice(0, 4);
  for (const at of own.reverse()) if (hasRoom()) add(at);
  add(hot);
  for (const at of near.sort((a, b) => a - b)) if (hasRoom()) add(at);

  for (const at of fresh.keys()) if (inside.has(at) && !called.has(at) && at !== hot) fresh.delete(at);
  return { fresh, linked, settled };
}
