/**
 * A value's trail is the chain of writes by which it came to a place. Each link is found from the one after it: the last
 * write to the place, and the place from which that write took the value. The chain passes through moves, loads, stores,
 * CSRs, traps and offsets from one base, and ends at the write that made the value. Nothing here knows good from bad.
 */
import type { Travel } from "../../src/history/travel.js";
import { toLittleEndian } from "../../src/spec/bits.js";
import { beforeHostSet, beforeHostWrote } from "./handovers.js";
import { type Act, type Investigation, isInOwnFrame } from "./investigation.js";
import { bytesWritten, lastWrite, type MemoryWrite, piecesOf } from "./memory-writes.js";
import {
  bytesOf,
  contentsOf,
  isInRam,
  keyOf,
  type Register,
  registerOf,
  type Slot,
  slotAt,
  type Use,
  useOf,
} from "./places.js";
import { lastRegisterWrite } from "./register-writes.js";
import { type Source, sourceOfRegister, sourceOfStore } from "./sources.js";

const MOST_LINKS = 256;

/** An instruction that has changed the value so often is a loop that counts, and the value is of its making. */
const MOST_CHANGES = 8;

export interface Link {
  /** The place that was written, and what it held from then on. */
  readonly use: Use;
  readonly write: Act;
  /** What the place held until then. */
  readonly before: bigint;
  /** For memory: `write`, and then the earlier stores with which its function wrote the rest of the value. */
  readonly pieces?: readonly MemoryWrite[];
  /** Undefined if `write` made the value. */
  readonly from?: Use;
  readonly added?: Source["added"];
  /** A trap handler did it, and has returned since. */
  readonly inHandler?: boolean;
}

export interface Trail {
  /** The latest comes first. */
  readonly links: readonly Link[];
  /** Where the value was before the earliest link, unless that made it. */
  readonly rest?: Use;
  /** Nothing in the history has written `rest`. */
  readonly unwritten?: boolean;
}

export interface Bounds {
  /** The earliest step to look at. */
  readonly since?: number;
  /** True makes `link` the last. */
  readonly until?: (link: Link) => boolean;
}

export function* follow(investigation: Investigation, start: Use, { since, until }: Bounds = {}): Travel<Trail> {
  const links: Link[] = [];
  for (let use = start; ;) {
    const link = yield* linkTo(investigation, use, since);
    if (!link) return { links, rest: use, unwritten: true };
    const { write, from } = link;
    const repeats = links.filter((later) => later.write.pc === write.pc && later.write.by === write.by);
    const counts = link.added && repeats.filter((later) => later.use.value !== use.value).length >= MOST_CHANGES;
    links.push(counts ? { ...link, from: undefined } : link);
    if (!from || counts) return { links };
    if (until?.(link) || links.length === MOST_LINKS) return { links, rest: from };
    const same = repeats.findLast(
      (later) => later.use.value === use.value && keyOf(later.use.place) === keyOf(use.place),
    );
    const repeated = same && write.op && from.place.file !== "memory";
    use = repeated ? yield* beforeRepeats(investigation, write, from, same.write.step, since) : from;
  }
}

/** The part of a trail that begins with the write that gave the value its final form. */
export function sinceMade(trail: Trail): Trail {
  const made = trail.links.findIndex(({ added }) => added);
  return made < 0 ? trail : { links: trail.links.slice(0, made + 1) };
}

export function isLoad({ use, from }: Link): boolean {
  return use.place.file !== "memory" && from?.place.file === "memory";
}

/** The loads among `links`, but for those that take back what their own frame has put aside. */
export function readsOf(links: readonly Link[]): Link[] {
  return links.filter((link, index) => {
    const [load, store] = [link.write, links.at(index + 1)?.write];
    const isSameSlot = store !== undefined && load.op?.rs1 === store.op?.rs1 && load.op?.imm === store.op?.imm;
    return isLoad(link) && !(isSameSlot && isInOwnFrame(load) && isInOwnFrame(store));
  });
}

/** The links from the stop back to `link`. */
export function upTo(links: readonly Link[], link: Link): Link[] {
  return links.slice(0, links.indexOf(link) + 1);
}

/** The register that holds the address of a load, a store or a jump. */
export function baseUsedBy({ hart, op, step, x }: Act): Use {
  const index = op?.rs1 ?? 0;
  return { place: registerOf(hart, "x", index), step, value: x[index] };
}

function linkTo(investigation: Investigation, use: Use, since = 0): Travel<Link | undefined> {
  const { place } = use;
  return place.file === "memory"
    ? linkToSlot(investigation, { ...use, place }, since)
    : linkToRegister(investigation, { ...use, place }, since);
}

function* linkToRegister(investigation: Investigation, use: Use<Register>, since: number): Travel<Link | undefined> {
  const write = yield* lastRegisterWrite(investigation, use, since);
  if (!write) return undefined;
  if (write.by === "debugger") yield* investigation.history.seek(write.step - 1);
  const link = { use, write, before: contentsOf(use.place), inHandler: write.inHandler };
  if (write.by === "host") return { ...link, from: yield* beforeHostSet(investigation, write, use) };
  const source = write.by === "instruction" ? sourceOfRegister(write, use) : undefined;
  if (source) return { ...link, from: useOf(source.place), added: source.added };

  // Code that may not load a misaligned value puts it together from pieces.
  const { place, value } = use;
  if (write.op?.instruction.name !== "or" || value === 0n || place.size === 1) return link;
  const index = toLittleEndian(value, place.size).findIndex((byte) => byte !== 0);
  const byte = { ...place, offset: place.offset + index, size: 1 };
  const piece = { place: byte, step: write.step + 1, value: bytesOf(value, index, 1) };
  return { ...link, from: yield* wholeBehind(investigation, use, piece, index) };
}

function* linkToSlot(investigation: Investigation, use: Use<Slot>, since: number): Travel<Link | undefined> {
  const write = yield* lastWrite(investigation, use.place, use.step, since);
  if (!write) return undefined;
  const pieces = yield* piecesOf(investigation, write);
  const link = { use, write, pieces, before: pieces[pieces.length - 1].before };
  if (write.by === "host") return { ...link, from: yield* beforeHostWrote(investigation, write, use) };
  // A byte of zero could have come from anywhere.
  const tells = (piece: MemoryWrite): boolean => bytesWritten(piece).some((i) => bytesOf(use.value, i, 1) !== 0n);
  const store = pieces.find(tells) ?? write;
  if (store.op) yield* investigation.history.seek(store.step);
  const register = sourceOfStore(store);
  if (!register) return link;
  const stored = useOf(register);
  if (register.size === use.place.size) return { ...link, from: stored };
  return { ...link, from: yield* wholeBehind(investigation, use, stored, bytesWritten(store)[0]) };
}

/** Where the whole value of `use` was, if it has been copied piecemeal. `piece` has its bytes from `index` on. */
function* wholeBehind(investigation: Investigation, use: Use, piece: Use, index: number): Travel<Use | undefined> {
  const { links, rest } = yield* follow(investigation, piece, { until: (link) => isLoad(link) || !!link.added });
  if (!rest || links.length === 0) return undefined;
  const { place } = rest;

  yield* investigation.history.seek(rest.step);
  if (place.file !== "memory") return undefined;
  const whole = useOf(slotAt(place.hart, place.address - BigInt(index), use.place.size));
  return isInRam(whole.place) && whole.value === use.value ? whole : undefined;
}

/**
 * `write` has passed the same value on twice, as when a loop calls a function that saves and restores its register.
 * This goes back over such rounds in growing strides, to an early one.
 */
function* beforeRepeats(investigation: Investigation, write: Act, from: Use, later: number, since = 0): Travel<Use> {
  const floor = Math.max(since, investigation.history.start);
  const round = later - write.step;
  let { step } = write;
  for (let stride = 2 * round, growing = true; stride >= round && step > floor && from.step === write.step;) {
    const start = Math.max(floor, step - stride);
    const earlier = yield* investigation.firstArrival(write.pc, (hart) => hart === write.hart, start, step);
    const same = earlier !== undefined && contentsOf(from.place) === from.value;
    if (same) step = earlier;
    growing &&= same;
    stride = growing ? 2 * stride : Math.floor(stride / 2);
  }
  return from.step === write.step ? { ...from, step } : from;
}
