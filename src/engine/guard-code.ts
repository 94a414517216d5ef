/** What both tiers add to instructions while the guard or the audit is on. hart/guard/guard.ts has the model. */
import { CALLS, RECORD, SPREAD } from "../hart/guard/calls.js";
import { Oddity } from "../hart/guard/guard.js";
import { PASSED_BITS } from "../hart/guard/targets.js";
import type { Builder } from "../isa/builder.js";
import type { Instruction } from "../isa/instruction.js";
import { writesRd } from "../isa/operands.js";
import { AT, type Layout } from "../memory/layout.js";
import { NOWHERE, Slot } from "../memory/slots.js";
import { GOLDEN_RATIO } from "../spec/bits.js";
import { X } from "../spec/registers.js";
import { type Code, type I32, type I64, select, when } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import { isMiss, tlbAddend } from "./abi.js";

export interface Checks {
  readonly guard: boolean;
  readonly audit: boolean;
}

export interface CheckingBuilder extends Builder {
  /** It is known that the instruction before this one is an `auipc` into rs1. */
  readonly followsAuipc: boolean;
  /** If `condition` holds, the host looks at the jump first, and may end the run before it. */
  consultIf(condition: I32): void;
  /** Whether the guard has yet to see where the jump goes. `lookUp` finds that out, where nothing cheaper is known. */
  isNewTarget(target: I64, lookUp: () => I32): I32;
  write(effect: Code): void;
}

const n = i32.const;
const NO = n(0);
const is = (b: Builder, field: "rd" | "rs1" | "rs2", register: number): I32 => i32.eq(b.field(field), n(register));
const oddities = (b: Builder): I32 => i32.wrap(b.get(Slot.guardOddities));

/** Runs the instruction's body, with the checks around it. */
export function buildChecked(
  b: CheckingBuilder,
  instruction: Instruction,
  layout: Layout,
  { guard, audit }: Checks,
): void {
  const { flow } = instruction;
  if (audit && flow === "indirect") b.consultIf(i32.eqz(i32.and(is(b, "rd", X.zero), is(b, "rs1", X.ra))));
  if (guard && (flow === "jump" || flow === "indirect")) return guardJump(b, instruction, layout, audit);
  instruction.body?.(b);
  if (guard && writesRd(instruction)) noteOddities(b, instruction);
}

function guardJump(b: CheckingBuilder, instruction: Instruction, layout: Layout, audit: boolean): void {
  const indirect = instruction.flow === "indirect";
  const calls = is(b, "rd", X.ra);
  const returns = indirect ? i32.and(is(b, "rd", X.zero), is(b, "rs1", X.ra)) : NO;
  const links = i32.or(calls, returns);
  const key = links.constant === 0 ? i64.const(0) : b.let(i64.add(b.get(X.sp), b.get(Slot.guardSpace)));
  const record = links.constant === 0 ? NO : b.let(recordOf(key));
  const field = (index: number): I64 => i64.cell.load(AT.guardCalls + 8 * index, record);
  const put = (index: number, value: I64): Code => i64.cell.store(AT.guardCalls + 8 * index, value, record);

  const target = indirect ? b.let(b.x.unsigned(i64.and(i64.add(b.rs1, b.imm), i64.const(~1)))) : i64.const(0);
  const isUnknown = i32.or(i64.ne(field(RECORD.key), key), i64.ne(field(RECORD.target), target));
  const byHand = links.constant
    ? NO
    : select(calls, NO, i32.and(oddities(b), n(Oddity.labelled | (indirect ? Oddity.switched : 0))));
  const isOpen = indirect && !returns.constant && !b.followsAuipc;
  const isNew = isOpen ? b.isNewTarget(target, () => hasNotPassed(b, layout, target, calls)) : NO;
  // Compiled code leaves this case to the interpreter.
  const isLawful = returns.constant === undefined ? i32.and(wasTakenOver(b, key, field), i32.eqz(isNew)) : NO;
  // The audit has shown the host every other indirect jump already.
  b.consultIf(select(returns, i32.and(isUnknown, i32.eqz(isLawful)), audit && indirect ? NO : i32.or(byHand, isNew)));
  instruction.body?.(b);
  if (links.constant === 0) return;

  const innermost = returns.constant ? i64.const(0) : b.get(Slot.guardCall);
  b.set(Slot.guardCall, b.let(select(calls, key, select(returns, field(RECORD.outer), innermost))));
  const kept = links.constant ? i64.const(0) : select(returns, i64.const(0), b.get(Slot.guardOddities));
  b.set(Slot.guardOddities, select(calls, i64.const(Oddity.unsaved), kept));
  const writeIf = (condition: I32, ...code: Code[]): void => {
    if (condition.constant !== 0) b.write(condition.constant ? code : when(condition, code));
  };
  // A function that calls with no frame of its own takes over the record of its own call.
  const link = when(i64.ne(innermost, key), put(RECORD.outer, innermost));
  writeIf(calls, put(RECORD.key, key), put(RECORD.target, b.x.unsigned(b.next)), link);
  writeIf(returns, put(RECORD.target, i64.const(NOWHERE)));
}

/** A function with no frame has made a call, whose return closed the record of both. Its own may go to any code. */
function wasTakenOver(b: Builder, key: I64, field: (index: number) => I64): I32 {
  return [
    i64.eq(field(RECORD.key), key),
    i64.eq(field(RECORD.target), i64.const(NOWHERE)),
    i64.eq(field(RECORD.outer), b.get(Slot.guardCall)),
    i32.eqz(i32.and(oddities(b), n(Oddity.fromFrame))),
  ].reduce(i32.and);
}

/** As `indexOf` in calls.ts, in bytes. */
function recordOf(key: I64): I32 {
  const [low, high] = [i32.wrap(key), i32.wrap(i64.shrU(key, i64.const(32)))];
  const far = i32.mul(i32.shrU(low, n(SPREAD.farShift)), n(SPREAD.factor));
  const index = i32.add(i32.add(i32.shrU(low, n(SPREAD.shift)), far), high);
  return i32.mul(i32.and(index, n(CALLS - 1)), n(8 * RECORD.size));
}

/** Unless its page is in the fetch table, and it has passed before: see `Targets.whyNot`. */
function hasNotPassed(b: Builder, layout: Layout, target: I64, calls: I32): I32 {
  const offset = b.let(i64.add(target, tlbAddend(layout, target, 0, i32.cell.load(AT.fetchTables))));
  const pair = b.let(i32.shl(i32.shrU(i32.mul(i32.wrap(target), n(GOLDEN_RATIO)), n(32 - PASSED_BITS)), n(4)));
  const place = i64.shl(i64.add(offset, i64.const(1)), i64.const(32));
  const tag = b.let(i64.add(i64.add(target, i64.extendU(calls)), place));
  const isOther = (at: number): I32 => i64.ne(i64.cell.load(AT.guardTargets + at, pair), tag);
  return i32.or(isMiss(layout, offset), i32.and(isOther(0), isOther(8)));
}

/** For an instruction that is no jump, and may write `sp` or `ra`. */
function noteOddities(b: Builder, { name, access, pattern }: Instruction): void {
  const [toSp, toRa] = [is(b, "rd", X.sp), is(b, "rd", X.ra)];
  if (i32.or(toSp, toRa).constant === 0) return;
  const from = (register: number): I32 =>
    (["rs1", "rs2"] as const)
      .filter((field) => pattern.fields.includes(field))
      .reduce((any, field) => i32.or(any, is(b, field, register)), NO);
  const { switched, unwound, fromFrame, unsaved, labelled } = Oddity;

  const isArithmetic = ["addi", "andi", "add", "sub"].includes(name);
  const [moved, framed] = isArithmetic ? [from(X.sp), from(X.s0)] : [NO, NO];
  const spSets = select(
    moved,
    n(pattern.fields.includes("imm") ? 0 : unwound),
    select(framed, n(fromFrame), n(switched)),
  );
  const spClears = select(i32.and(framed, i32.eqz(moved)), n(switched), NO);

  const restored = access?.kind === "load" ? is(b, "rs1", X.sp) : NO;
  const raSets = select(restored, NO, n(name === "auipc" ? unsaved | labelled : unsaved));
  const raClears = select(restored, n(unwound | unsaved | labelled), n(name === "addi" ? 0 : labelled));

  const sets = select(toSp, spSets, select(toRa, raSets, NO));
  const clears = select(toSp, spClears, select(toRa, raClears, NO));
  if (sets.constant === 0 && clears.constant === 0) return;
  b.set(Slot.guardOddities, i64.extendU(i32.or(i32.and(oddities(b), i32.xor(clears, n(-1))), sets)));
}
