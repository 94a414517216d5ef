import { fromLittleEndian } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import { findLast, type Found, rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import type { Watchpoint } from "../../src/stop.js";
import type { Act, Scene } from "./scene.js";

/** A pointer may be overwritten piecemeal. Such a series is short, and its stores come close together. */
const SERIES = { stores: 16, gap: 1 << 16 };

/** A pointer in memory. */
export interface Slot {
  readonly address: bigint;
  /** The physical address of each byte, as a misaligned pointer may lie across two pages. */
  readonly bytes: readonly bigint[];
}

interface Access {
  readonly hart: Hart;
  /** As the writer named it, which may be through another mapping than the slot's. */
  readonly address: bigint;
  readonly physical: bigint;
  readonly size: number;
}

export interface MemoryWrite extends Act, Access {
  readonly slot: Slot;
  /** The whole slot's contents. */
  readonly before: bigint;
  readonly after: bigint;
}

/** The slot at `address`, as `hart` sees it now. */
export function slotAt({ width }: Scene, hart: Hart, address: bigint): Slot {
  const bytes = Array.from({ length: width }, (_, i) => hart.mmu.probe(address + BigInt(i)));
  return { address, bytes: bytes.filter((byte) => byte !== undefined) };
}

export function contentsOf({ machine }: Scene, { bytes }: Slot): bigint {
  return fromLittleEndian(Uint8Array.from(bytes, (byte) => machine.bus.peek(byte, 1)[0] ?? 0));
}

/** The last write to any of `slots` before `step`, by whatever means, and no earlier than `since`. */
export function* lastWrite(
  scene: Scene,
  slots: readonly Slot[],
  step: number,
  since = 0,
): Travel<MemoryWrite | undefined> {
  const { history, machine } = scene;
  yield* history.seek(step);
  const contents = slots.map((slot) => contentsOf(scene, slot));
  const changed = (): Slot | undefined => slots.find((slot, i) => contentsOf(scene, slot) !== contents[i]);

  const write = yield* lastSeenWrite(scene, slots, step, since);
  const settled = write ? write.step + Number(write.by === "instruction") : Math.max(since, history.start);
  yield* history.seek(settled);
  if (!changed()) return write;

  // No watchpoint sees what the host writes, but it leaves a change that nothing else explains.
  yield* history.seek(step);
  yield* rewindUntil(history, () => changed() !== undefined, settled);
  const slot = changed() ?? slots[0];
  const event = { hart: machine.current, address: slot.address, physical: slot.bytes[0], size: scene.width };
  return yield* writeAt(scene, slots, "host", { step: machine.steps, event });
}

/** The writes that took a slot from `good` to what `last` left in it, latest first. Undefined if it did not hold `good`. */
export function* seriesFrom(
  scene: Scene,
  good: bigint,
  last: MemoryWrite,
  slots: readonly Slot[],
): Travel<MemoryWrite[] | undefined> {
  const series = [last];
  for (let write = last; write.before !== good; series.push(write)) {
    if (series.length === SERIES.stores || write.by === "debugger") return undefined;
    const earlier = yield* lastWrite(scene, slots, write.step, write.step - SERIES.gap);
    if (earlier?.slot !== last.slot) return undefined;
    write = earlier;
  }
  return series;
}

/** `last`, after the stores with which its function wrote the slot's other bytes. */
export function* piecesOf(scene: Scene, last: MemoryWrite): Travel<MemoryWrite[]> {
  const pieces = [last];
  for (let size = last.size; size < scene.width && last.by === "instruction";) {
    const { step } = pieces[pieces.length - 1];
    const earlier = yield* lastWrite(scene, [last.slot], step, step - SERIES.gap);
    if (!earlier || !isSameWriter(scene, earlier, last) || size + earlier.size > scene.width) break;
    pieces.push(earlier);
    size += earlier.size;
  }
  return pieces;
}

export function isSameWriter(scene: Scene, a: Act, b: Act): boolean {
  return a.by === b.by && a.hart === b.hart && scene.inSameFunction(a.pc, b.pc);
}

function* lastSeenWrite(
  scene: Scene,
  slots: readonly Slot[],
  step: number,
  since: number,
): Travel<MemoryWrite | undefined> {
  const bytes = slots.flatMap((slot) => slot.bytes);
  const edit = scene.edits.lastToMemory(step, bytes);
  const store = yield* lastStore(scene, bytes, Math.max(since, edit?.step ?? 0));
  if (store) return yield* writeAt(scene, slots, "instruction", store);
  if (!edit || edit.step < since) return undefined;
  const event = { hart: scene.hart, address: edit.address, physical: edit.address, size: edit.size };
  return yield* writeAt(scene, slots, "debugger", { step: edit.step, event });
}

function* lastStore(
  { history, machine }: Scene,
  bytes: readonly bigint[],
  since: number,
): Travel<Found<Access> | undefined> {
  const pages = bytes.map((byte) => machine.ram.pageIndex(byte)).filter((page) => page !== undefined);
  try {
    for (const watchpoint of watchpointsOn(bytes)) machine.watchpoints.add(watchpoint);
    return yield* findLast<Access>(history, {
      since,
      pages,
      observe: (found) => ({
        watchpoint: (hart, { address, physical, size }) => found({ hart, address, physical, size }),
      }),
    });
  } finally {
    machine.watchpoints.clear();
  }
}

/** One for each run of adjacent bytes. */
function watchpointsOn(bytes: readonly bigint[]): Watchpoint[] {
  const starts = bytes.flatMap((byte, i) => (bytes[i - 1] === byte - 1n ? [] : [i]));
  return starts.map((start, i) => {
    const length = (starts[i + 1] ?? bytes.length) - start;
    return { kind: "write", address: bytes[start], length, physical: true };
  });
}

function* writeAt(
  scene: Scene,
  slots: readonly Slot[],
  by: Act["by"],
  { step, event }: Found<Access>,
): Travel<MemoryWrite> {
  const end = event.physical + BigInt(event.size);
  const slot = slots.find(({ bytes }) => bytes.some((byte) => event.physical <= byte && byte < end)) ?? slots[0];
  // The debugger writes between steps, and is done by the time that the machine is at the later one.
  const first = by === "debugger" ? step - 1 : step;
  yield* scene.history.seek(first);
  const before = contentsOf(scene, slot);
  const act = yield* scene.actAt(step, event.hart, by);
  yield* scene.history.seek(first + 1);
  return { ...act, ...event, slot, before, after: contentsOf(scene, slot) };
}
