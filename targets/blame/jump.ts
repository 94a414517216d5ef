/** A hart has come to where it should not be: to no landing pad, or to no code at all. */
import type { Travel } from "../../src/history/travel.js";
import type { Violation } from "../../src/spec/violation.js";
import { isReturn } from "./code.js";
import { actorOf, type Finding, outOfHistory, unknown } from "./finding.js";
import type { Act, Investigation } from "./investigation.js";
import { lastWrite, piecesOf } from "./memory-writes.js";
import { blameUnpadded } from "./never-good.js";
import { registerOf, slotAt, useOf } from "./places.js";
import { blameTarget } from "./pointer.js";
import { blameWildReturn } from "./return-address.js";
import { baseUsedBy, follow, type Link } from "./trail.js";

/** A hart that runs through data traps within so many steps. */
const STEPS_IN_DATA = 4096;

export function* blamePad(investigation: Investigation, kind: Violation["kind"], address?: bigint): Travel<Finding> {
  if (address === undefined)
    return unknown("no indirect jump led here: a direct one, a trap return or the debugger did");
  const step = yield* investigation.lastArrival(address, (hart) => hart === investigation.hart);
  if (step === undefined)
    return {
      ...outOfHistory(investigation, `the jump at ${investigation.place(address)} came before it`),
      jump: address,
    };
  return yield* blameArrival(investigation, step + 1, kind === "missing_pad");
}

/** For an instruction that cannot be fetched, or is illegal. Undefined if the hart is where its program meant it to be. */
export function* blameFetch(investigation: Investigation): Travel<Finding | undefined> {
  const { history, code, listing, hart, stop } = investigation;
  const isLost = !code.isCode(hart, stop.pc);
  let line = yield* listing.before(investigation.step, hart);
  for (let read = 0; line?.op && line.op.instruction.flow !== "indirect" && isLost && read < STEPS_IN_DATA; read++) {
    yield* history.seek(investigation.step);
    if (code.isCode(hart, line.pc)) break;
    line = yield* listing.before(line.step, hart);
  }
  const jumped = line && (!line.op || line.op.instruction.flow === "indirect");
  if (line && jumped && isLost) return yield* blameArrival(investigation, line.step + 1);
  const overwritten = isLost ? undefined : yield* blameOverwrittenCode(investigation);
  yield* history.seek(investigation.step);
  const isInside = !isLost && !code.isFunction(hart, stop.pc) && code.callBefore(hart, stop.pc) === undefined;
  return (
    overwritten ?? (line?.op && jumped && isInside ? yield* blameArrival(investigation, line.step + 1) : undefined)
  );
}

/** Why pc was what it was at `step`. */
function* blameArrival(investigation: Investigation, step: number, lacksPad = false): Travel<Finding> {
  const { history, code, hart } = investigation;
  yield* history.seek(step);
  const isJump = ({ use, write }: Link): boolean => use.place.file === "pc" && write.op?.instruction.name === "jalr";
  const arrival = yield* follow(investigation, useOf(registerOf(hart, "pc")), { until: isJump });
  const last = arrival.links.at(-1);
  if (!last || !isJump(last)) {
    const isGood = (address: bigint): boolean => code.isCode(hart, address);
    return yield* blameTarget(investigation, arrival, "address of code", { isGood, step, lasting: true });
  }
  const finding = yield* blameJump(investigation, last.write, lacksPad);
  yield* history.seek(step);
  return {
    ...finding,
    details: [`${last.write.name} jumped to ${investigation.place(last.use.value)}`, ...finding.details],
    jump: last.write.pc,
    trail: [...arrival.links, ...(finding.trail ?? [])],
  };
}

/** Why an indirect jump, which may not have happened yet, has a bad target. */
export function* blameJump(investigation: Investigation, jump: Act, lacksPad = false): Travel<Finding> {
  if (isReturn(jump.op)) return yield* blameWildReturn(investigation, baseUsedBy(jump));
  const { code } = investigation;
  const { hart, step } = jump;
  const trail = yield* follow(investigation, baseUsedBy(jump));
  const unpadded = lacksPad ? yield* blameUnpadded(investigation, jump, trail) : undefined;
  // A jump that does not link may be a `switch` or a computed `goto`, whose targets are inside its function.
  const isGood = (address: bigint): boolean =>
    code.isFunction(hart, address) || (jump.op?.rd === 0 && code.functionAt(hart, address) === (jump.function ?? 1n));
  return unpadded ?? (yield* blameTarget(investigation, trail, "function pointer", { isGood, step, lasting: true }));
}

function* blameOverwrittenCode(investigation: Investigation): Travel<Finding | undefined> {
  const { history, code, hart, stop } = investigation;
  yield* history.seek(investigation.step);
  const slot = slotAt(hart, stop.pc, 2);
  const write = stop.function === undefined ? undefined : yield* lastWrite(investigation, slot, investigation.step);
  if (!write || write.before === write.after) return undefined;
  const writes = yield* piecesOf(investigation, write);
  // A loader writes code too, but not over that of the same function.
  yield* history.seek(writes[writes.length - 1].step - Number(write.by === "debugger"));
  if (!code.decode(hart, stop.pc) || code.functionAt(hart, stop.pc) !== stop.function) return undefined;
  const summary = `${actorOf(write, "a stray store")} overwrote the instruction`;
  return { cause: "stray-store", summary, details: [], culprit: write, writes, slot: stop.pc };
}
