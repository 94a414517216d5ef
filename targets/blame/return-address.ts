/** Follows a link register that failed its check back to where it went wrong. */
import { hex } from "../../src/bits.js";
import type { ReturnMismatch } from "../../src/cfi/violation.js";
import type { Travel } from "../../src/history/travel.js";
import { X, X_NAMES } from "../../src/isa/registers.js";
import { type Finding, outOfHistory, unknown } from "./finding.js";
import { blameMisplacedLoad, isPush, type Reload, saveBeside, strayStore } from "./frame.js";
import { contentsOf, lastWrite, type MemoryWrite, piecesOf, seriesFrom, type Slot, slotAt } from "./memory-writes.js";
import { lastRegisterWrite, type Use } from "./register-writes.js";
import { type Act, addressOf, type Scene } from "./scene.js";
import { blameShadowSide, shadowOverwritten } from "./shadow-side.js";

export function* blameMismatch(scene: Scene, mismatch: ReturnMismatch): Travel<Finding> {
  const { hart, step } = scene;
  const { actual, expected, linkRegister } = mismatch;
  const entry = slotAt(scene, hart, mismatch.slot);
  const lostCopy = yield* blameLostCopy(scene, mismatch);
  if (lostCopy) return lostCopy;

  let use: Use = { hart, step, register: linkRegister, value: actual };
  let reload: Reload | undefined;
  for (;;) {
    const name = X_NAMES[use.register];
    const source = yield* lastRegisterWrite(scene, use);
    if (!source)
      return yield* blameEntryOr(scene, mismatch, entry, `${name} has held ${scene.place(actual)} throughout`);
    if (isCallThatLinks(source, actual)) return yield* blameShadowSide(scene, entry, source, reload);
    if (!scene.moves("load", source)) return clobbered(scene, source, use);

    const slot = slotAt(scene, source.hart, addressOf(source));
    if (contentsOf(scene, slot) !== actual) return unknown(`${name} is not what ${scene.name(source)} loaded`);

    // One search for both slots settles the usual cases, however long ago the function was called.
    const latest = yield* lastWrite(scene, [slot, entry], source.step);
    if (latest?.slot === entry && !isPush(latest)) {
      const series = yield* seriesFrom(scene, actual, latest, [entry]);
      if (series) return shadowOverwritten(scene, series);
    }
    const store = latest?.slot === entry ? yield* lastWrite(scene, [slot], latest.step) : latest;
    if (!store || !scene.moves("store", store) || store.op?.rs2 !== use.register) {
      const series = store && store === latest && (yield* seriesFrom(scene, expected, store, [slot, entry]));
      return series ? strayStore(scene, source, series) : yield* blameLoad(scene, entry, source, slot, store);
    }
    // The register was only saved and restored, so it had its value before.
    if (!source.inHandler) reload ??= { load: source, save: store };
    use = { ...use, hart: store.hart, step: store.step };
  }
}

function isCallThatLinks({ op, pc }: Act, address: bigint): boolean {
  return op?.instruction.flow !== undefined && pc + BigInt(op.length) === address;
}

/** The draft compares two registers, so the one that `sspop` filled may be the wrong one. */
function* blameLostCopy(scene: Scene, { linkRegister, expected }: ReturnMismatch): Travel<Finding | undefined> {
  const { hart, step, machine } = scene;
  if (machine.dialect.name !== "draft") return undefined;
  const use = { hart, step, register: linkRegister === X.ra ? X.t0 : X.ra, value: expected };
  const source = yield* lastRegisterWrite(scene, use);
  // What a trap handler restores is what it found.
  if (!source || source.inHandler || source.op?.instruction.name === "sspop") return undefined;
  return clobbered(scene, source, use);
}

function clobbered(scene: Scene, culprit: Act, { register, value }: Use): Finding {
  return {
    cause: "clobbered-register",
    summary: `${X_NAMES[register]} was clobbered: no store is to blame`,
    details: [`${scene.name(culprit)} set it to ${scene.place(value)}`],
    culprit,
  };
}

/** The slot was not seen to hold the right address, so the load may have read the wrong one. */
function* blameLoad(scene: Scene, entry: Slot, load: Act, slot: Slot, store: MemoryWrite | undefined): Travel<Finding> {
  const push = yield* lastWrite(scene, [entry], scene.step);
  const save = push && isPush(push) ? yield* saveBeside(scene, push) : undefined;
  if (save && addressOf(save) !== slot.address) return yield* blameMisplacedLoad(scene, load, save);

  const loaded = `${scene.name(load)} loaded the return address from ${hex(slot.address)}`;
  const writes = store && (yield* piecesOf(scene, store));
  if (writes && save && store.step >= save.step) return strayStore(scene, load, writes);
  const facts = { culprit: store, writes, slot: slot.address };
  if (save) return { ...unknown(loaded, "that address has been mapped to other memory since the save"), ...facts };
  const written = store ? `${loaded}, which may not be where it was saved` : `${loaded}, which nothing has written`;
  return { ...(push ? unknown(written) : outOfHistory(scene, written)), ...facts };
}

/** The link register is older than history, which may yet show what became of the shadow stack's entry. */
function* blameEntryOr(scene: Scene, { actual }: ReturnMismatch, entry: Slot, fact: string): Travel<Finding> {
  const write = yield* lastWrite(scene, [entry], scene.step);
  const series = write && !isPush(write) && (yield* seriesFrom(scene, actual, write, [entry]));
  return series ? shadowOverwritten(scene, series) : outOfHistory(scene, fact);
}
