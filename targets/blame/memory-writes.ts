import type { Hart } from "../../src/hart/hart.js";
import type { Watchpoint } from "../../src/hart/stop.js";
import { findLast, type Found, rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { type Act, type Actor, inSameFunction, type Investigation } from "./investigation.js";
import { contentsOf, type Slot } from "./places.js";

/** The stores that write one value piecemeal come at most so many steps apart. */
const PIECES_GAP = 1 << 16;

interface Access {
  readonly hart: Hart;
  /** As the writer named it, which may be through another mapping than the slot's. */
  readonly address: bigint;
  readonly physical: bigint;
  readonly size: number;
  /** The name of the device that wrote, if one did. */
  readonly device?: string;
}

export interface MemoryWrite extends Act, Access {
  readonly slot: Slot;
  /** The whole slot's contents. */
  readonly before: bigint;
  readonly after: bigint;
}

/** The last write to `slot` before `step`, by whatever means, and no earlier than `since`. */
export function* lastWrite(
  investigation: Investigation,
  slot: Slot,
  step: number,
  since = 0,
): Travel<MemoryWrite | undefined> {
  const { history, machine } = investigation;
  yield* history.seek(step);
  const contents = contentsOf(slot);
  let write = yield* lastSeenWrite(investigation, slot, step, since);
  // A device is shown as writing all of its buffer, though its reply may be shorter.
  while (write?.by === "device" && write.before === write.after)
    write = yield* lastSeenWrite(investigation, slot, write.step, since);
  const settled = write ? write.step + Number(write.by !== "debugger") : Math.max(since, history.start);
  if (write?.after === contents) return write;
  yield* history.seek(settled);
  if (contentsOf(slot) === contents) return write;

  // Not all that the host writes is shown to watchpoints, but it leaves a change that nothing else explains.
  yield* history.seek(step);
  yield* rewindUntil(history, () => contentsOf(slot) !== contents, settled);
  const event = { hart: machine.current, address: slot.address, physical: slot.bytes[0], size: slot.size };
  return yield* writeAt(investigation, slot, { step: machine.steps, event }, "host");
}

/** The last store to `slot` before `step` that found a value there of which `holds` is true. */
export function* lastWriteOver(
  investigation: Investigation,
  slot: Slot,
  holds: (value: bigint) => boolean,
  step: number,
  since: number,
): Travel<MemoryWrite | undefined> {
  yield* investigation.history.seek(step);
  const store = yield* lastStore(investigation, slot, since, () => holds(contentsOf(slot)));
  return store && (yield* writeAt(investigation, slot, store));
}

/** `last`, and then the earlier stores with which its function wrote the slot's other bytes. */
export function* piecesOf(investigation: Investigation, last: MemoryWrite): Travel<MemoryWrite[]> {
  const pieces = [last];
  for (const written = new Set(bytesWritten(last)); written.size < last.slot.size && last.by !== "debugger";) {
    const { step } = pieces[pieces.length - 1];
    const earlier = yield* lastWrite(investigation, last.slot, step, step - PIECES_GAP);
    if (!earlier || !isSameWriter(earlier, last) || bytesWritten(earlier).some((byte) => written.has(byte))) break;
    pieces.push(earlier);
    for (const byte of bytesWritten(earlier)) written.add(byte);
  }
  return pieces;
}

/** Which of its slot's bytes a write covers. */
export function bytesWritten({ slot, address, physical, size }: MemoryWrite): number[] {
  const within = (byte: bigint, start: bigint): boolean => start <= byte && byte < start + BigInt(size);
  return slot.bytes.flatMap((byte, i) =>
    within(byte, physical) || within(slot.address + BigInt(i), address) ? [i] : [],
  );
}

export function isSameWriter(a: Act, b: Act): boolean {
  return a.by === b.by && a.hart === b.hart && inSameFunction(a, b);
}

function* lastSeenWrite(
  investigation: Investigation,
  slot: Slot,
  step: number,
  since: number,
): Travel<MemoryWrite | undefined> {
  yield* investigation.history.seek(step);
  const edit = investigation.edits.lastToMemory(step, slot.bytes);
  const store = yield* lastStore(investigation, slot, Math.max(since, edit?.step ?? 0));
  if (store) return yield* writeAt(investigation, slot, store);
  if (!edit || edit.step < since) return undefined;
  const event = { hart: investigation.hart, address: edit.address, physical: edit.address, size: edit.size };
  return yield* writeAt(investigation, slot, { step: edit.step, event }, "debugger");
}

function* lastStore(
  { history, machine }: Investigation,
  { bytes }: Slot,
  since: number,
  counts = (): boolean => true,
): Travel<Found<Access> | undefined> {
  const pages = [...new Set(bytes.map((byte) => machine.ram.pageIndex(byte)))].filter((page) => page !== undefined);
  try {
    for (const watchpoint of watchpointsOn(bytes)) machine.watchpoints.add(watchpoint);
    return yield* findLast<Access>(history, {
      since,
      pages,
      observe: (found) => ({
        watchpoint: (hart, { address, physical, size, device }) =>
          counts() && found({ hart, address, physical, size, device }),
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
  investigation: Investigation,
  slot: Slot,
  { step, event }: Found<Access>,
  unseenBy?: Actor,
): Travel<MemoryWrite> {
  const { history } = investigation;
  // The debugger writes between steps, and is done by the time that the machine is at the later one.
  const first = unseenBy === "debugger" ? step - 1 : step;
  yield* history.seek(first);
  const before = contentsOf(slot);
  const own = yield* investigation.actAt(step, event.hart);
  const { retired } = event.hart;
  yield* history.seek(first + 1);
  const after = contentsOf(slot);
  const isHost = event.hart.retired === retired || own.op?.instruction.name === "ebreak";
  const by = unseenBy ?? (event.device ? "device" : isHost ? "host" : "instruction");
  const act = by === "instruction" ? own : yield* investigation.actAt(step, event.hart, by);
  return { ...act, ...event, slot, before, after };
}
