/** Which value stands behind each kind of stop. */
import type { Trap } from "../../src/hart/trap.js";
import type { Travel } from "../../src/history/travel.js";
import { Cause } from "../../src/spec/cause.js";
import { X } from "../../src/spec/registers.js";
import { type GuardViolation, isOfGuard, type Violation } from "../../src/spec/violation.js";
import { type Finding, outOfHistory, unknown } from "./finding.js";
import type { Investigation } from "./investigation.js";
import { blameFetch, blameJump, blamePad } from "./jump.js";
import type { Place } from "./places.js";
import { blameAddress } from "./pointer.js";
import { blameReturn } from "./return-address.js";
import { switchedSspTo } from "./shadow-side.js";
import { lastSspChange } from "./ssp-writes.js";
import { blameValue } from "./value.js";

/** A shadow access to where `ssp` was just set fails this soon after. */
const RECENT_STEPS = 1 << 20;

const FETCH_FAULTS: readonly number[] = [
  Cause.InstructionMisaligned,
  Cause.InstructionAccessFault,
  Cause.InstructionPageFault,
  Cause.InstructionGuestPageFault,
  Cause.IllegalInstruction,
];

/** What the hart is stopped before, or a place whose value is to be explained. */
export type Question = Violation | { readonly trap: Trap } | { readonly place: Place };

export function* answer(investigation: Investigation, question: Question): Travel<Finding> {
  const asked = "trap" in question ? (question.trap.violation ?? question) : question;
  if ("address" in asked) return yield* blameShadowFault(investigation, asked.kind, asked.reason);
  if (!investigation.history.enabled) return outOfHistory(investigation, "nothing of the past is recorded");
  if ("place" in asked) return yield* blameValue(investigation, asked.place);
  if ("trap" in asked) return yield* blameTrap(investigation, asked.trap);
  if (isOfGuard(asked)) return yield* blameHijack(investigation, asked);
  return yield* "expected" in asked
    ? blameReturn(investigation, asked)
    : blamePad(investigation, asked.kind, asked.jump);
}

function* blameTrap(investigation: Investigation, trap: Trap): Travel<Finding> {
  const { stop, step } = investigation;
  if (trap.interrupt) return unknown("an interrupt comes from outside the program, so there is no value to follow");
  const finding = FETCH_FAULTS.includes(trap.cause)
    ? yield* blameFetch(investigation)
    : stop.op?.instruction.access && (yield* blameAddress(investigation, { ...stop, step }));
  const summary = "no bad value led here: the instruction itself traps";
  return finding ?? { cause: "faulting-instruction", summary, details: [], culprit: stop };
}

/** The guard stops before the jump. */
function* blameHijack(investigation: Investigation, hijack: GuardViolation): Travel<Finding> {
  const jump = { ...investigation.stop, step: investigation.step };
  if (hijack.kind === "guard_jump" || hijack.expected === undefined)
    return { ...(yield* blameJump(investigation, jump)), jump: jump.pc };
  const { expected, actual } = hijack;
  const finding = yield* blameReturn(investigation, { expected, actual, linkRegister: jump.op?.rs1 ?? X.ra });
  if (finding.writes && finding.cause !== "unknown") return finding;
  // After a `longjmp`, or with a wrong `sp`, the guard's record is that of another call.
  const wild = yield* blameJump(investigation, jump);
  return wild.writes ? wild : finding;
}

function* blameShadowFault(investigation: Investigation, kind: Violation["kind"], reason: string): Travel<Finding> {
  const { history, stop } = investigation;
  if (kind === "shadow_fetch" && history.enabled) {
    const jump = yield* blameFetch(investigation);
    if (jump?.culprit && jump.cause !== "unknown") return { ...jump, details: [...jump.details, reason] };
  }
  if (kind === "shadow_access" || kind === "shadow_misaligned") {
    const change = yield* lastSspChange(investigation, Math.max(history.start, investigation.step - RECENT_STEPS));
    const usesSsp = stop.op?.instruction.access === undefined;
    if (usesSsp && change?.to === stop.ssp) {
      const finding = switchedSspTo(change);
      const summary = "ssp was switched to where no shadow stack can be";
      return { ...finding, summary, details: [...finding.details, reason] };
    }
  }
  const summary = "the faulting instruction was stopped before it did any harm";
  return { cause: "faulting-instruction", summary, details: [reason], culprit: stop };
}
