import { writesX } from "../../src/engine/operands.js";
import type { Hart } from "../../src/hart/hart.js";
import { rewindHart } from "../../src/history/reverse.js";
import { rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import type { Act, Scene } from "./scene.js";

/** So many steps are read one by one. Further back, the search is for the step at which the value changed. */
const STEPS_READ = 512;

const TRAP_RETURNS = ["mret", "sret"];

/** A register that holds `value` when `hart` is about to take `step`. */
export interface Use {
  readonly hart: Hart;
  readonly step: number;
  readonly register: number;
  readonly value: bigint;
}

export interface RegisterWrite extends Act {
  /** A trap handler did it, and has returned since. */
  readonly inHandler: boolean;
}

/** What gave a register its value, if history reaches that far. */
export function* lastRegisterWrite(scene: Scene, use: Use): Travel<RegisterWrite | undefined> {
  const { history, machine, edits } = scene;
  const { hart, register, value } = use;
  const edited = edits.lastToRegister(use.step, hart.id, register);
  let inHandler = false;
  yield* history.seek(use.step);
  for (let read = 0; ; read++) {
    const reading = read < STEPS_READ;
    const moved = yield* reading
      ? rewindHart(history, hart, edited)
      : rewindUntil(history, () => hart.x(register) !== value, edited);
    if (!moved) break;
    const step = machine.steps;
    const resumed = edits.beforeCalls(step + 1);
    if (resumed <= step) {
      yield* history.seek(resumed);
      read = 0;
      continue;
    }
    const op = scene.decode(hart);
    inHandler ||= TRAP_RETURNS.includes(op?.instruction.name ?? "");
    const writes = op !== undefined && writesX(op, register) && (yield* retires(scene));
    if (writes || !reading) return { ...(yield* scene.actAt(step, hart, writes ? "instruction" : "host")), inHandler };
  }
  return edited === undefined ? undefined : { ...(yield* scene.actAt(edited, hart, "debugger")), inHandler };
}

/** Whether the next step runs its instruction, rather than taking a trap. */
function* retires({ history, machine }: Scene): Travel<boolean> {
  const step = machine.steps;
  const stop = yield* history.replayTo(step + 1, { trap: () => true });
  yield* history.seek(step);
  return stop.kind !== "trap";
}
