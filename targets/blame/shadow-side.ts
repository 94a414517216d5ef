/** Why a genuine return address does not match the shadow stack. */
import { hex } from "../../src/bits.js";
import type { Travel } from "../../src/history/travel.js";
import { X_NAMES } from "../../src/isa/registers.js";
import { ShadowStack } from "../debug/shadow-stack.js";
import { count, type Finding, unknown } from "./finding.js";
import { blameMisplacedLoad, isPush, type Reload, returnOf, saveBeside, strayStore } from "./frame.js";
import { isSameWriter, lastWrite, type MemoryWrite, piecesOf, type Slot } from "./memory-writes.js";
import { type Act, addressOf, type Scene } from "./scene.js";
import { lastSspChange, type SspChange } from "./ssp-writes.js";

/** `call` made the address that failed its check against `entry`. */
export function* blameShadowSide(scene: Scene, entry: Slot, call: Act, reload: Reload | undefined): Travel<Finding> {
  const write = yield* lastWrite(scene, [entry], scene.step);
  const push = write && isPush(write) ? write : undefined;
  const save = push && (yield* saveBeside(scene, push));
  const misplaced = reload && save && addressOf(reload.load) !== addressOf(save);

  // The function that checks made this entry, but the slot that it read is another function's.
  if (misplaced && scene.inSameFunction(save.pc, scene.pc) && !scene.inSameFunction(reload.save.pc, scene.pc)) {
    return yield* blameMisplacedLoad(scene, reload.load, save);
  }

  // The address belongs to no call that this hart is in.
  const returned = yield* returnOf(scene, call);
  const isForeign = returned !== undefined || call.hart !== scene.hart;
  if (returned !== undefined && !(reload && reload.save.step < returned && returned <= reload.load.step)) {
    return clobberedByCall(scene, call);
  }
  if (isForeign && reload && save && !misplaced && reload.save.step > save.step) {
    return strayStore(scene, reload.load, [reload.save]);
  }
  if (returned !== undefined) {
    if (misplaced) return yield* blameMisplacedLoad(scene, reload.load, save);
    return unknown(`the address that was loaded is that of ${scene.name(call)}, which had returned already`);
  }

  // The called function pushes its return address here.
  const due = call.ssp - BigInt(scene.width);
  if (due === entry.address) {
    if (write && write.step > call.step) return shadowOverwritten(scene, yield* piecesOf(scene, write));
    return unknown(`nothing was pushed to ${hex(due)} since ${scene.name(call)}, or it is mapped to other memory now`);
  }

  const isAbandoned = push !== undefined && push.step > call.step;
  const frames = yield* framesBetween(scene, entry.address, due);
  const change = yield* lastSspChange(scene, call.step);
  // After an unwinding that stayed within the call, frames can still be skipped.
  const unwound = change && isAbandoned && change.step < push.step && entry.address < change.to && change.to <= due;
  if (change && !(unwound && frames)) return switchedSsp(scene, change, entry, due);
  if (frames && isAbandoned) return skippedFrames(scene, frames, push, due);
  if (misplaced && isAbandoned) return yield* blameMisplacedLoad(scene, reload.load, save);
  return unknown(
    `${scene.name(call)} made the return address, so its entry belongs at ${hex(due)}, not at ${hex(entry.address)}`,
    "nothing set ssp since, so the function's pushes and pops do not balance",
  );
}

export function shadowOverwritten(scene: Scene, series: readonly MemoryWrite[]): Finding {
  const [last] = series;
  const { slot, address, size, by } = last;
  const direct = address < slot.address + BigInt(scene.width) && slot.address < address + BigInt(size);
  const alias = by === "instruction" && !direct;
  return {
    cause: "shadow-overwritten",
    summary: `the shadow stack was ${alias ? "written through an alias" : "overwritten"}: the return address is right`,
    details: [
      `its entry at ${hex(slot.address)} is at physical address ${hex(slot.bytes[0])}`,
      ...(alias ? [`${hex(address)} maps the same memory`] : []),
    ],
    culprit: last,
    writes: series.filter((write) => isSameWriter(scene, write, last)),
    slot: slot.address,
  };
}

export function switchedSspTo(scene: Scene, change: SspChange): Finding {
  return {
    cause: "switched-ssp",
    summary: "ssp was switched, and not switched back",
    details: [`${scene.name(change)} set ssp to ${hex(change.to)}`],
    culprit: change,
  };
}

function switchedSsp(scene: Scene, change: SspChange, entry: Slot, due: bigint): Finding {
  const finding = switchedSspTo(scene, change);
  const detail = `the return address is right, but its entry is at ${hex(due)}, and the check read ${hex(entry.address)}`;
  return { ...finding, details: [...finding.details, detail] };
}

function clobberedByCall(scene: Scene, call: Act): Finding {
  return {
    cause: "clobbered-register",
    summary: `${X_NAMES[call.op?.rd ?? 0]} was clobbered by a call, and not restored`,
    details: [`${scene.name(call)} left its own return address there`],
    culprit: call,
  };
}

function skippedFrames(scene: Scene, frames: number, push: MemoryWrite, due: bigint): Finding {
  return {
    cause: "skipped-frames",
    summary: `${count(frames, "frame")} skipped without unwinding ssp, as by longjmp or GDB's return`,
    details: [
      `the return address is right, and its entry is at ${hex(due)}`,
      `${scene.name(push)} pushed the entry at ${hex(push.slot.address)}, and its function never returned`,
    ],
    culprit: push,
  };
}

/** How many entries `due` is deeper than `checked`, if it is on the same shadow stack. */
function* framesBetween(scene: Scene, checked: bigint, due: bigint): Travel<number | undefined> {
  const { hart, machine, width } = scene;
  yield* scene.history.seek(scene.step);
  const base = hart.ssp + BigInt(new ShadowStack(machine, hart).depth * width);
  return checked < due && due < base ? Number(due - checked) / width : undefined;
}
