import type { ReturnMismatch, Violation, ViolationKind } from "../../src/cfi/violation.js";
import { causeName } from "../../src/hart/cause.js";
import type { Hart } from "../../src/hart/hart.js";
import { modeName } from "../../src/hart/mode.js";
import type { Trap } from "../../src/hart/trap.js";
import { X, X_NAMES } from "../../src/isa/registers.js";
import type { SymbolTable } from "../../src/loader/symbols.js";
import type { Machine } from "../../src/machine.js";
import { disassembleAt } from "./instructions.js";
import { locate, type Location } from "./location.js";
import { ShadowStack } from "./shadow-stack.js";
import { signalOf, type Signal } from "./signals.js";

/** A violation or another trap, as plain data. */
export interface Report {
  readonly kind: ViolationKind | "trap";
  readonly signal: Signal;
  readonly title: string;
  readonly hart: number;
  readonly mode: string;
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
  readonly skipped?: SkippedFrames;

  readonly jump?: Location;
  readonly jumpInstruction?: string;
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
  readonly symbols: SymbolTable;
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
};

/** How deep to look for the actual address. A guest may violate in a loop, so a report must stay cheap. */
const MAX_SKIPPED_FRAMES = 4096;

/** The hart must not have taken the trap yet. */
export function reportOf(program: Program, { hart, trap, vector, reason }: TrapStop): Report {
  const { violation } = trap;
  const unhandled = vector === undefined || reason === undefined ? undefined : { vector, reason };
  return {
    kind: violation?.kind ?? "trap",
    signal: signalOf(trap),
    title: violation ? TITLES[violation.kind] : `${unhandled ? "unhandled" : "caught"} trap: ${causeName(trap)}`,
    hart: hart.id,
    mode: modeName(hart.mode),
    pc: locate(program.symbols, hart.pc),
    instruction: disassembleAt(program.machine, hart, hart.pc)?.text ?? "fetch",
    cause: trap.cause,
    causeName: causeName(trap),
    interrupt: trap.interrupt,
    tval: trap.tval,
    ssp: hart.ssp,
    ...(violation ? detailsOf(program, hart, violation) : { reason: trap.reason }),
    unhandled,
  };
}

function detailsOf({ machine, symbols }: Program, hart: Hart, violation: Violation): Partial<Report> {
  if (violation.kind === "return_mismatch") {
    return {
      expected: locate(symbols, violation.expected),
      actual: locate(symbols, violation.actual),
      slot: violation.slot,
      linkRegister: X_NAMES[violation.linkRegister],
      skipped: skippedFrames(machine, hart, violation),
    };
  }
  if ("address" in violation) return { address: locate(symbols, violation.address), reason: violation.reason };
  const { jump } = violation;
  return {
    ...(jump !== undefined && {
      jump: locate(symbols, jump),
      jumpInstruction: disassembleAt(machine, hart, jump)?.text,
    }),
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
    copyRegister: checked.popped ? X_NAMES[mismatch.linkRegister === X.ra ? X.t0 : X.ra] : undefined,
  };
}
