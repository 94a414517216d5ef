import { isOfGuard, type ReturnMismatch, type Violation, type ViolationKind } from "../../src/spec/violation.js";
import { causeName } from "../../src/spec/cause.js";
import type { Hart } from "../../src/hart/hart.js";
import { modeName } from "../../src/spec/mode.js";
import type { Trap } from "../../src/hart/trap.js";
import { X, X_NAMES } from "../../src/spec/registers.js";
import { fromLittleEndian } from "../../src/spec/bits.js";
import type { Machine } from "../../src/machine/machine.js";
import { linuxSignalOf, type TraceeSignal, type TraceeThread } from "../linux/tracee.js";
import type { Symbols } from "../symbols/symbols.js";
import { disassembleAt } from "./instructions.js";
import { locate, locateReturn, type Location } from "./location.js";
import { isBuiltWithoutPads } from "./missing-pads.js";
import { ShadowStack } from "./shadow-stack.js";
import { signalOf, type Signal } from "./signals.js";

/** A violation or another trap, as plain data. */
export interface Report {
  readonly kind: ViolationKind | "trap";
  readonly signal: Signal;
  readonly title: string;
  readonly hart: number;
  readonly mode: string;
  /** Of a Linux program. */
  readonly thread?: Pick<TraceeThread, "pid" | "tid" | "name">;
  readonly pc: Location;
  readonly instruction: string;
  readonly cause: number;
  readonly causeName: string;
  readonly interrupt: boolean;
  readonly tval: bigint;
  readonly ssp: bigint;

  readonly expected?: Location;
  readonly actual?: Location;
  readonly slot?: bigint;
  readonly linkRegister?: string;
  /** In the draft, the register that holds `expected`, if that is not what `slot` has. */
  readonly changedCopy?: string;
  readonly skipped?: SkippedFrames;

  readonly jump?: Location;
  readonly jumpInstruction?: string;
  /** The jump went to the entry of a function that was built without landing pads. */
  readonly builtWithoutPads?: true;
  readonly expectedLabel?: number;
  readonly actualLabel?: number;

  readonly address?: Location;
  readonly reason?: string;
  /** Why the guest cannot take the trap. */
  readonly unhandled?: { readonly vector: bigint; readonly reason: string };
}

interface SkippedFrames {
  readonly frames: number;
  /** Where `ssp` would be had the frames been unwound. */
  readonly ssp: bigint;
  /** In the draft, the register that the wrong entry was popped into. */
  readonly copyRegister?: string;
}

interface Program {
  readonly machine: Machine;
  readonly symbols: Symbols;
}

export interface TrapStop {
  readonly hart: Hart;
  readonly trap: Trap;
  readonly vector?: bigint;
  readonly reason?: string;
}

const TITLES: Record<ViolationKind, string> = {
  return_mismatch: "shadow stack violation: return address mismatch",
  missing_pad: "landing pad violation: missing landing pad",
  wrong_label: "landing pad violation: wrong label",
  misaligned_pad: "landing pad violation: misaligned landing pad",
  shadow_write: "shadow stack violation: ordinary store to shadow memory",
  shadow_fetch: "shadow stack violation: instruction fetch from shadow memory",
  shadow_access: "shadow stack violation: shadow access refused",
  shadow_misaligned: "shadow stack violation: misaligned shadow access",
  guard_return: "guard violation: a return does not go back to its call",
  guard_jump: "guard violation: an indirect jump has a bad target",
};

/** How deep to look for the actual address. A guest may violate in a loop, so a report must stay cheap. */
const MAX_SKIPPED_FRAMES = 4096;

/** The hart must not have taken the trap yet. */
export function reportOf(program: Program, { hart, trap, vector, reason }: TrapStop): Report {
  const { violation } = trap;
  const linux = linuxSignalOf(program.machine, trap);
  const unhandled = vector === undefined || reason === undefined ? undefined : { vector, reason };
  return {
    kind: violation?.kind ?? "trap",
    signal: (linux?.name as Signal | undefined) ?? signalOf(trap),
    title: violation ? TITLES[violation.kind] : titleOf(trap, unhandled !== undefined, linux),
    hart: hart.id,
    mode: modeName(hart.mode),
    ...(linux && { thread: { pid: linux.thread.pid, tid: linux.thread.tid, name: linux.thread.name } }),
    pc: locate(program.symbols, hart.pc, hart),
    instruction: disassembleAt(program.machine, hart, hart.pc)?.text ?? "fetch",
    cause: trap.cause,
    causeName: causeName(trap),
    interrupt: trap.interrupt,
    tval: trap.tval,
    ssp: hart.ssp,
    ...(violation ? detailsOf(program, hart, violation) : { reason: linux?.reason ?? trap.reason }),
    unhandled,
  };
}

function titleOf(trap: Trap, unhandled: boolean, signal: TraceeSignal | undefined): string {
  if (!signal) return `${unhandled ? "unhandled" : "caught"} trap: ${causeName(trap)}`;
  const isFatal = signal.action === "dump" || signal.action === "kill";
  return `${isFatal ? "fatal " : ""}signal: ${signal.name}${trap.interrupt ? "" : ` (${causeName(trap)})`}`;
}

function detailsOf(program: Program, hart: Hart, violation: Violation): Partial<Report> {
  const { machine, symbols } = program;
  if (violation.kind === "return_mismatch") {
    const { expected, actual, slot } = violation;
    const changed = slot < hart.ssp && fromLittleEndian(hart.mmu.peek(slot, hart.xlen / 8)) !== expected;
    const skipped = changed ? undefined : skippedFrames(machine, hart, violation);
    return {
      expected: locateReturn(symbols, expected, hart),
      // Unless frames were skipped, no call is known to stand before it.
      actual: (skipped ? locateReturn : locate)(symbols, actual, hart),
      slot,
      linkRegister: X_NAMES[violation.linkRegister],
      changedCopy: changed ? copyRegisterOf(violation) : undefined,
      skipped,
    };
  }
  if (isOfGuard(violation)) {
    const { kind, expected, actual, reason } = violation;
    return {
      expected: expected === undefined ? undefined : locateReturn(symbols, expected, hart),
      actual: locate(symbols, actual, hart),
      linkRegister: kind === "guard_return" ? X_NAMES[X.ra] : undefined,
      reason,
    };
  }
  if ("address" in violation) return { address: locate(symbols, violation.address, hart), reason: violation.reason };
  const { jump } = violation;
  return {
    ...(jump !== undefined && {
      jump: locate(symbols, jump, hart),
      jumpInstruction: disassembleAt(machine, hart, jump)?.text,
    }),
    ...(violation.kind === "missing_pad" && isBuiltWithoutPads(program, hart, hart.pc) && { builtWithoutPads: true }),
    ...(violation.kind === "wrong_label" && {
      expectedLabel: violation.expectedLabel,
      actualLabel: violation.actualLabel,
    }),
  };
}

function skippedFrames(machine: Machine, hart: Hart, mismatch: ReturnMismatch): SkippedFrames | undefined {
  const [checked, ...deeper] = new ShadowStack(machine, hart, mismatch).entries(0, 1 + MAX_SKIPPED_FRAMES);
  const match = deeper.find(({ value }) => value === mismatch.actual);
  if (!match) return undefined;
  return {
    frames: match.index,
    ssp: hart.ssp + (match.slot - checked.slot),
    copyRegister: checked.popped ? copyRegisterOf(mismatch) : undefined,
  };
}

function copyRegisterOf({ linkRegister }: ReturnMismatch): string {
  return X_NAMES[linkRegister === X.ra ? X.t0 : X.ra];
}
