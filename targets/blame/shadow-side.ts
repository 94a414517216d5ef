/** Why a genuine return address does not match the shadow stack. */
import { rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { hex } from "../../src/spec/bits.js";
import { X } from "../../src/spec/registers.js";
import { ShadowStack } from "../debug/shadow-stack.js";
import { count, type Finding, unknown } from "./finding.js";
import { isPush } from "./frame.js";
import { type Act, type Investigation } from "./investigation.js";
import { lastWrite, type MemoryWrite, piecesOf } from "./memory-writes.js";
import type { Slot } from "./places.js";
import { lastSspChange, type SspChange } from "./ssp-writes.js";

interface Check {
  readonly entry: Slot;
  /** The last write to `entry`. */
  readonly write: MemoryWrite | undefined;
  /** It made the address that failed its check against `entry`, and has not returned. */
  readonly call: Act;
  /** The finding that the address was loaded from another slot than the one beside `write`, if it was. */
  readonly misplaced: (() => Travel<Finding>) | undefined;
}

export function* blameShadowSide(
  investigation: Investigation,
  { entry, write, call, misplaced }: Check,
): Travel<Finding> {
  const push = write && isPush(write) ? write : undefined;
  const change = yield* lastSspChange(investigation, call.step);
  const unswitched = push && !change ? yield* blameUnswitched(investigation, call, push) : undefined;
  if (unswitched) return unswitched;

  // The called function pushes its return address here.
  const due = call.ssp - BigInt(investigation.width);
  if (due === entry.address) {
    if (write && write.step > call.step) return shadowOverwritten(investigation, yield* piecesOf(investigation, write));
    return unknown(`nothing was pushed to ${hex(due)} since ${call.name}, or it is mapped to other memory now`);
  }

  const isAbandoned = push !== undefined && push.step > call.step;
  const frames = yield* framesBetween(investigation, entry.address, due);
  // After an unwinding that stayed within the call, frames can still be skipped.
  const unwound = change && isAbandoned && change.step < push.step && entry.address < change.to && change.to <= due;
  if (change && !(unwound && frames)) return switchedSsp(change, entry, due);
  if (frames && isAbandoned) return skippedFrames(frames, push, due);
  if (misplaced && isAbandoned) return yield* misplaced();
  return unknown(
    `${call.name} made the return address, so its entry belongs at ${hex(due)}, not at ${hex(entry.address)}`,
    "nothing set ssp since, so the function's pushes and pops do not balance",
  );
}

/** The finding that something has overwritten `entry`, which held `actual` until then. */
export function* overwrittenEntry(
  investigation: Investigation,
  entry: Slot,
  actual: bigint,
): Travel<Finding | undefined> {
  const write = yield* lastWrite(investigation, entry, investigation.step);
  const pieces = write && !isPush(write) ? yield* piecesOf(investigation, write) : [];
  return pieces.at(-1)?.before === actual ? shadowOverwritten(investigation, pieces) : undefined;
}

export function switchedSspTo(change: SspChange): Finding {
  return {
    cause: "switched-ssp",
    summary: "ssp was switched, and not switched back",
    details: [`${change.name} set ssp to ${hex(change.to)}`],
    culprit: change,
  };
}

function shadowOverwritten(investigation: Investigation, writes: readonly MemoryWrite[]): Finding {
  const [last] = writes;
  const { slot, address, size, by } = last;
  const direct = address < slot.address + BigInt(investigation.width) && slot.address < address + BigInt(size);
  const alias = by === "instruction" && !direct;
  return {
    cause: "shadow-overwritten",
    summary: `the shadow stack was ${alias ? "written through an alias" : "overwritten"}: the return address is right`,
    details: [
      `its entry at ${hex(slot.address)} is at physical address ${hex(slot.bytes[0])}`,
      ...(alias ? [`${hex(address)} maps the same memory`] : []),
    ],
    culprit: last,
    writes,
    slot: slot.address,
  };
}

function switchedSsp(change: SspChange, entry: Slot, due: bigint): Finding {
  const finding = switchedSspTo(change);
  const detail = `the return address is right, but its entry is at ${hex(due)}, and the check read ${hex(entry.address)}`;
  return { ...finding, details: [...finding.details, detail] };
}

/** Skipped frames grew from the checked one on its own stack. These entries were pushed by code on another. */
function* blameUnswitched(investigation: Investigation, call: Act, push: Act): Travel<Finding | undefined> {
  const { stop, hart } = investigation;
  if (call.hart !== hart || push.hart !== hart) return undefined;
  const [earlier, later] = push.step < call.step ? [push, call] : [call, push];
  const away = yield* stackSwitch(investigation, earlier, later);
  if (!away) return undefined;
  const back =
    later === push ? yield* stackSwitch(investigation, push, { ...stop, step: investigation.step }) : undefined;
  const culprit = back ?? away;
  return {
    cause: "unswitched-ssp",
    summary: "the stack was switched, and ssp was not",
    details: [
      `${push.name} pushed the checked entry with sp at ${hex(push.x[X.sp])}, on another stack`,
      `${culprit.name} switched stacks; each of them needs a shadow stack of its own`,
    ],
    culprit,
  };
}

/** The instruction that took `sp` from near where it was at `from` to near where it was at `to`, unless by growth. */
function* stackSwitch(investigation: Investigation, from: Act, to: Act): Travel<Act | undefined> {
  const { history, machine, hart } = investigation;
  const distance = ({ x }: Act): bigint => (hart.x(X.sp) - x[X.sp]) ** 2n;
  yield* history.seek(to.step);
  if (!(yield* rewindUntil(history, () => distance(from) < distance(to), from.step))) return undefined;
  const act = yield* investigation.actAt(machine.steps, hart);
  const { op } = act;
  const grows =
    !op || (!op.instruction.access && /^(add|sub|and)/.test(op.instruction.name) && [op.rs1, op.rs2].some(isOwn));
  return grows ? undefined : act;
}

function isOwn(register: number): boolean {
  return register === X.sp || register === X.s0;
}

function skippedFrames(frames: number, push: MemoryWrite, due: bigint): Finding {
  return {
    cause: "skipped-frames",
    summary: `${count(frames, "frame")} skipped without unwinding ssp, as by longjmp or GDB's return`,
    details: [
      `the return address is right, and its entry is at ${hex(due)}`,
      `${push.name} pushed the entry at ${hex(push.slot.address)}, and its function never returned`,
    ],
    culprit: push,
  };
}

/** How many entries `due` is deeper than `checked`, if it is on the same shadow stack. */
function* framesBetween(investigation: Investigation, checked: bigint, due: bigint): Travel<number | undefined> {
  const { hart, machine, width } = investigation;
  yield* investigation.history.seek(investigation.step);
  const base = hart.ssp + BigInt(new ShadowStack(machine, hart).depth * width);
  return checked < due && due < base ? Number(due - checked) / width : undefined;
}
