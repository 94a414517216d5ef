/** A function that ends in a jump to another leaves nothing on either stack, but the history shows it. */
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/spec/registers.js";
import type { Caller } from "./callers.js";
import type { Act, Investigation } from "./investigation.js";

/** Each costs a search, so only the innermost frames are looked at, if they began lately. */
const LOOKED_AT = { frames: 4, steps: 1 << 20, jumps: 8 };

/** The callers of `act`, and among them the functions that have left by such a jump. */
export function* withTailCalls(investigation: Investigation, act: Act, callers: readonly Caller[]): Travel<Caller[]> {
  const { history, code, listing } = investigation;
  const { hart } = act;
  const all: Caller[] = [];
  let { pc, step } = act;
  for (const [depth, caller] of callers.entries()) {
    for (let jumps = 0; depth < LOOKED_AT.frames && jumps < LOOKED_AT.jumps && !caller.interrupted; jumps++) {
      yield* history.seek(act.step);
      const entry = code.functionAt(hart, pc);
      const call = code.callBefore(hart, caller.pc);
      const op = call === undefined ? undefined : code.decode(hart, call);
      if (entry === undefined || (op?.instruction.name === "jal" && call === entry - BigInt(op.imm))) break;
      const isOurs = (any: Act["hart"]): boolean => any === hart && hart.x(X.ra) === caller.pc;
      const entered = yield* investigation.lastArrival(entry, isOurs, step - LOOKED_AT.steps, step);
      const jump = entered === undefined ? undefined : yield* listing.before(entered, hart);
      if (!jump?.op?.instruction.flow || jump.op.rd !== X.zero || jump.op.instruction.trap) break;
      ({ pc, step } = jump);
      // A loop may begin at the function's entry, and a linker's stub is no function.
      if ((code.functionAt(hart, pc) ?? entry) !== entry) all.push({ pc, jumped: true });
    }
    all.push(caller);
    pc = caller.pc - BigInt(!caller.interrupted);
  }
  yield* history.seek(act.step);
  return all;
}
