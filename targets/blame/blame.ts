import type { Violation } from "../../src/cfi/violation.js";
import type { Hart } from "../../src/hart/hart.js";
import type { History } from "../../src/history/history.js";
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/isa/registers.js";
import type { SymbolTable } from "../../src/loader/symbols.js";
import { locate, type Location } from "../debug/location.js";
import { type Cause, type Finding, outOfHistory } from "./finding.js";
import { blamePad } from "./pointer.js";
import { blameMismatch } from "./return-address.js";
import { type Act, type Actor, Scene } from "./scene.js";
import { switchedSspTo } from "./shadow-side.js";
import { lastSspChange } from "./ssp-writes.js";

/** A shadow access to where `ssp` was just set fails this soon after. */
const RECENT_STEPS = 1 << 20;

/** What lies behind a violation, as plain data. */
export interface Blame {
  readonly cause: Cause;
  readonly summary: string;
  readonly details: readonly string[];
  readonly culprit?: Culprit;
  /** Where the bad value was read from. */
  readonly slot?: bigint;
  readonly jump?: Location;
}

export interface Culprit {
  readonly by: Actor;
  readonly step: number;
  readonly stepsAgo: number;
  readonly hart: number;
  readonly pc: Location;
  readonly instruction: string;
  /** `ra` at that moment. A leaf function pushes nothing, so only this names its caller. */
  readonly link: Location;
  /** The innermost entries at that moment. */
  readonly shadowStack: readonly Location[];
  readonly write?: {
    readonly address: bigint;
    readonly physical: bigint;
    readonly size: number;
    /** How many stores, ending in this one, the function took to turn `old` into `new`. */
    readonly stores: number;
    readonly old: Location;
    readonly new: Location;
  };
}

/** Explains the violation that `hart` is stopped before. The machine ends where it was, also if this is given up. */
export function* blame(history: History, hart: Hart, violation: Violation, symbols: SymbolTable): Travel<Blame> {
  const { breakpoints, watchpoints, steps } = history.machine;
  const scene = new Scene(history, hart, symbols);
  const users = { breakpoints: [...breakpoints], watchpoints: [...watchpoints] };
  try {
    breakpoints.clear();
    watchpoints.clear();
    const { cause, summary, details, slot, jump, ...finding } = yield* history.visit(investigate(scene, violation));
    const culprit = finding.culprit && culpritOf(finding.culprit, finding.writes, steps, symbols);
    return { cause, summary, details, culprit, slot, jump: jump === undefined ? undefined : locate(symbols, jump) };
  } finally {
    for (const address of users.breakpoints) breakpoints.add(address);
    for (const watchpoint of users.watchpoints) watchpoints.add(watchpoint);
  }
}

function* investigate(scene: Scene, violation: Violation): Travel<Finding> {
  if ("address" in violation) return yield* blameShadowFault(scene, violation.kind, violation.reason);
  if (!scene.history.enabled) return outOfHistory(scene, "nothing of the past is recorded");
  return yield* violation.kind === "return_mismatch"
    ? blameMismatch(scene, violation)
    : blamePad(scene, violation.jump);
}

function* blameShadowFault(scene: Scene, kind: Violation["kind"], reason: string): Travel<Finding> {
  const { history, machine, hart } = scene;
  const fault = yield* scene.actAt(machine.steps, hart);
  if (kind === "shadow_access" || kind === "shadow_misaligned") {
    const change = yield* lastSspChange(scene, Math.max(history.start, scene.step - RECENT_STEPS));
    const usesSsp = fault.op?.instruction.access === undefined;
    if (usesSsp && change?.to === fault.ssp) {
      const finding = switchedSspTo(scene, change);
      return {
        ...finding,
        summary: "ssp was switched to where no shadow stack can be",
        details: [...finding.details, reason],
      };
    }
  }
  const summary = "the faulting instruction was stopped before it did any harm";
  return { cause: "faulting-instruction", summary, details: [reason], culprit: fault };
}

function culpritOf(act: Act, writes: Finding["writes"], now: number, symbols: SymbolTable): Culprit {
  const place = (address: bigint): Location => locate(symbols, address);
  return {
    by: act.by,
    step: act.step,
    stepsAgo: now - act.step,
    hart: act.hart.id,
    pc: place(act.pc),
    instruction: act.instruction,
    link: place(act.x[X.ra]),
    shadowStack: act.shadowStack.map(place),
    write: writes && {
      address: writes[0].address,
      physical: writes[0].physical,
      size: writes[0].size,
      stores: writes.length,
      old: place(writes[writes.length - 1].before),
      new: place(writes[0].after),
    },
  };
}
