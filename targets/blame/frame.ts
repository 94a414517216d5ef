/** Where a function kept its return address, and why it looked for it elsewhere. */
import { hex } from "../../src/bits.js";
import { rewindHart } from "../../src/history/reverse.js";
import type { Travel } from "../../src/history/travel.js";
import { X, X_NAMES } from "../../src/isa/registers.js";
import type { Finding } from "./finding.js";
import { isSameWriter, type MemoryWrite } from "./memory-writes.js";
import { lastRegisterWrite } from "./register-writes.js";
import { type Act, addressOf, type Scene } from "./scene.js";

/** No prologue has more instructions between its push and its save. */
const PROLOGUE = 64;

/** How many writes to `sp` are looked through for the one that set it afresh. */
const SP_WRITES = 4;

/** A link register's round trip through the data stack. */
export interface Reload {
  readonly save: MemoryWrite;
  readonly load: Act;
}

export function isPush({ op }: Act): boolean {
  return op?.instruction.name === "sspush";
}

/** The store that saves what `push` pushes, in the straight run of code around it. */
export function* saveBeside(scene: Scene, push: MemoryWrite): Travel<Act | undefined> {
  for (const move of [forward, back]) {
    yield* scene.history.seek(push.step);
    for (let distance = 0; distance < PROLOGUE && (yield* move(scene, push)); distance++) {
      const op = scene.decode(push.hart);
      const saves = op && scene.moves("store", { op }) && push.hart.x(op.rs2) === push.after;
      if (saves) return yield* scene.actAt(scene.machine.steps, push.hart);
    }
  }
  return undefined;
}

export function strayStore(scene: Scene, load: Act, series: readonly MemoryWrite[]): Finding {
  const [last] = series;
  const others = series.findIndex((write) => !isSameWriter(scene, write, last));
  const first = series[series.length - 1];
  return {
    cause: "stray-store",
    summary: `${last.by === "instruction" ? "a stray store" : `the ${last.by}`} overwrote the saved return address`,
    details: [
      `${scene.name(load)} loaded it from ${hex(last.slot.address)}`,
      ...(others < 0 ? [] : [`it was first overwritten by ${scene.name(first)}, on hart ${first.hart.id}`]),
    ],
    culprit: last,
    writes: others < 0 ? series : series.slice(0, others),
    slot: last.slot.address,
  };
}

/** `load` did not read the slot that `save` wrote. */
export function* blameMisplacedLoad(scene: Scene, load: Act, save: Act): Travel<Finding> {
  const slot = addressOf(load);
  const details = [
    `${scene.name(save)} saved the return address at ${hex(addressOf(save))}`,
    `${scene.name(load)} loaded it from ${hex(slot)}`,
  ];
  if (load.op?.rs1 !== X.sp || load.x[X.sp] === save.x[X.sp]) {
    const summary = `${X_NAMES[load.op?.rd ?? 0]} was clobbered by a load from the wrong place`;
    return { cause: "clobbered-register", summary, details, culprit: load, slot };
  }
  return {
    cause: "changed-sp",
    summary: "sp changed, so the return address was loaded from the wrong slot",
    details: [...details, `sp was ${hex(save.x[X.sp])} at the save, and ${hex(load.x[X.sp])} at the load`],
    culprit: yield* spChanger(scene, load, save),
    slot,
  };
}

/** Whether the hart came back from `call`, to the instruction after it, and if so, when. */
export function* returnOf(scene: Scene, call: Act): Travel<number | undefined> {
  const link = call.pc + BigInt(call.op?.length ?? 0);
  yield* scene.history.seek(scene.step);
  if (scene.pc === link && scene.hart.ssp === call.ssp) return scene.step;
  return yield* scene.lastArrival(link, (hart) => hart === call.hart && hart.ssp === call.ssp, call.step);
}

/** The last write to `sp` that found it as it was at the save, or that set it afresh. */
function* spChanger(scene: Scene, load: Act, save: Act): Travel<Act | undefined> {
  let use = load;
  for (let writes = 0; writes < SP_WRITES; writes++) {
    const write = yield* lastRegisterWrite(scene, {
      hart: load.hart,
      step: use.step,
      register: X.sp,
      value: use.x[X.sp],
    });
    if (!write || write.step < save.step) break;
    const adjusts = write.op?.instruction.name === "addi" && write.op.rs1 === X.sp;
    if (!adjusts) return write.inHandler ? undefined : write;
    // A callee's epilogue is an adjustment too, but there only its prologue knows what is right.
    if (write.x[X.sp] === save.x[X.sp] && write.ssp === load.ssp) return write;
    use = write;
  }
  return undefined;
}

/** Takes the hart's next step. False unless it leads to the next instruction. */
function* forward(scene: Scene, { hart }: Act): Travel<boolean> {
  const { history, machine } = scene;
  const { executed, pc } = hart;
  const next = pc + BigInt(scene.decode(hart)?.length ?? 0);
  while (hart.executed === executed && machine.steps < scene.step) {
    history.run(1, {}, { stepping: hart.id });
    yield;
  }
  return hart.pc === next;
}

/** Undoes the hart's last step. False unless that was the instruction before. */
function* back(scene: Scene, { hart }: Act): Travel<boolean> {
  const { pc } = hart;
  return (yield* rewindHart(scene.history, hart)) && hart.pc + BigInt(scene.decode(hart)?.length ?? 0) === pc;
}
