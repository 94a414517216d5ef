/** Follows the target of an indirect jump back to the store that wrote it. */
import type { Travel } from "../../src/history/travel.js";
import { X, X_NAMES } from "../../src/isa/registers.js";
import { type Finding, outOfHistory, unknown } from "./finding.js";
import { contentsOf, lastWrite, piecesOf, slotAt } from "./memory-writes.js";
import { lastRegisterWrite } from "./register-writes.js";
import { type Act, addressOf, type Scene } from "./scene.js";

export function* blamePad(scene: Scene, address: bigint | undefined): Travel<Finding> {
  if (address === undefined)
    return unknown("no indirect jump led here: a direct one, a trap return or the debugger did");
  const step = yield* scene.lastArrival(address, (hart) => hart === scene.hart);
  const jump = step === undefined ? undefined : yield* scene.actAt(step, scene.hart);
  if (!jump?.op) return { ...outOfHistory(scene, `the jump at ${scene.place(address)} came before it`), jump: address };
  const finding = yield* blamePointer(scene, jump, jump.op.rs1);
  return {
    ...finding,
    details: [`${scene.name(jump)} jumped to ${scene.place(scene.pc)}`, ...finding.details],
    jump: address,
  };
}

/** Where the pointer came from that `user` finds in `register`. */
function* blamePointer(scene: Scene, first: Act, firstRegister: number): Travel<Finding> {
  for (let user = first, register = firstRegister; ;) {
    const name = X_NAMES[register];
    const value = user.x[register];
    const source = yield* lastRegisterWrite(scene, { hart: user.hart, step: user.step, register, value });
    if (!source) return outOfHistory(scene, `${name} has held the pointer throughout`);
    const copied = copiedRegister(source);
    if (copied !== undefined) {
      [user, register] = [source, copied];
      continue;
    }
    if (!scene.moves("load", source)) return neverStored(scene, source, name);

    const slot = slotAt(scene, source.hart, addressOf(source));
    if (contentsOf(scene, slot) !== value) return unknown(`${name} is not what ${scene.name(source)} loaded`);
    const details = [`${scene.name(source)} loaded the pointer from ${scene.place(slot.address)}`];
    const store = yield* lastWrite(scene, [slot], source.step);
    if (!store) return { ...neverWritten(scene, details[0]), slot: slot.address };

    // A callee or a trap handler that saves and restores the register does not write the pointer.
    const elsewhere = source.inHandler || !scene.inSameFunction(source.pc, user.pc);
    const saves = scene.moves("store", store) && store.op?.rs2 === register && store.op.rs1 === source.op?.rs1;
    if (elsewhere && saves && (source.inHandler || source.op?.rs1 === X.sp)) {
      user = store;
      continue;
    }
    const writer = store.by === "instruction" ? "this store" : `the ${store.by}`;
    const writes = yield* piecesOf(scene, store);
    return {
      cause: "pointer-store",
      summary: `${writer} last wrote the function pointer`,
      details,
      culprit: store,
      writes,
      slot: slot.address,
    };
  }
}

/** The source of a `mv`, which is one of two instructions. */
function copiedRegister({ op }: Act): number | undefined {
  if (op?.instruction.name === "addi" && op.imm === 0 && op.rs1 !== 0) return op.rs1;
  if (op?.instruction.name === "add" && op.rs1 === 0) return op.rs2;
  return undefined;
}

function neverStored(scene: Scene, culprit: Act, register: string): Finding {
  return {
    cause: "pointer-constant",
    summary: "the target was not loaded from memory, so no store is to blame",
    details: [`${scene.name(culprit)} put it in ${register}`],
    culprit,
  };
}

function neverWritten(scene: Scene, loaded: string): Finding {
  if (scene.history.start > 0) return outOfHistory(scene, `${loaded}, which nothing has written in that time`);
  const summary = "the pointer is as the program was loaded, so no store is to blame";
  return { cause: "pointer-constant", summary, details: [loaded] };
}
