/**
 * The guard checks returns and indirect jumps in programs that have no CFI. Generated code settles the usual case: a
 * return whose call is in the table (see calls.ts), or a jump to code that has passed before. Any other is brought here.
 *
 * Much lawful code returns to where no call was made, so a miss is judged by how `sp` and `ra` came by their values
 * since the last call or return. These are the Oddities. Where the guard cannot be sure, it lets the jump happen.
 */
import { Slot, NOWHERE } from "../../memory/slots.js";
import type { Fields } from "../../spec/encoding.js";
import { ATP } from "../../spec/fields.js";
import { isVirtual, Mode, privilegeOf } from "../../spec/mode.js";
import { X } from "../../spec/registers.js";
import type { GuardReturn, GuardViolation } from "../../spec/violation.js";
import { GOLDEN_RATIO } from "../../spec/bits.js";
import { slotOf } from "../csrs/csr.js";
import type { Hart } from "../hart.js";
import type { System } from "../system.js";
import { type Call, CALLS, Calls, indexOf, RECORD, TRAPS } from "./calls.js";
import { followsAuipc, followsCall, Targets } from "./targets.js";

export const Oddity = {
  /** `sp` was loaded, or copied from another register, as in `longjmp` or a task switch. */
  switched: 1,
  /** `sp` was moved by a register's value after `ra` was restored, as an unwinder does. */
  unwound: 2,
  /** `sp` came from the frame pointer. */
  fromFrame: 4,
  /** `ra` has not come from the stack: it is as a call or a system call left it, or was copied or computed. */
  unsaved: 8,
  /** `ra` was pointed at a label, so the next jump is a call by hand. */
  labelled: 16,
} as const;

/** With either of these, a return may go to any frame. */
const NONLOCAL = Oddity.switched | Oddity.unwound;

/** A trap's handler resumes at the instruction, or at the next. */
const LONGEST_INSTRUCTION = 4;
const [SATP, VSATP, HGATP] = (["satp", "vsatp", "hgatp"] as const).map((name) => 2 * slotOf(name));

/** A call that has not returned. */
export interface OpenCall {
  readonly returnAddress: bigint;
  readonly sp: bigint;
}

export class Guard {
  readonly calls: Calls;
  readonly targets: Targets;

  constructor(system: System) {
    this.calls = new Calls(system.arena);
    this.targets = new Targets(system.arena);
  }

  /** What is wrong with the `jalr` that the hart is about to run, which goes to `actual`. The machine's state stays. */
  judge(hart: Hart, op: Fields, actual: bigint, expectsPad: boolean): GuardViolation | undefined {
    if (isReturn(op)) return this.judgeReturn(hart, op, actual);
    const reason = this.targets.whyNot(hart, op, actual & ~1n, expectsPad);
    return reason === undefined ? undefined : { kind: "guard_jump", actual, reason };
  }

  /** Makes the table ready for a jump that generated code could not settle, and that is now going to happen. */
  admit(hart: Hart, op: Fields, target: bigint, indirect: boolean): void {
    const { slots } = hart.csr;
    const key = keyOf(hart);
    const oddities = Number(slots[Slot.guardOddities]);
    if (indirect && isReturn(op)) {
      const [own, innermost] = [this.calls.find(key), slots[Slot.guardCall]];
      const ended = oddities & NONLOCAL || own?.outer === innermost ? own : this.calls.find(innermost);
      this.calls.put({ key, target, outer: ended?.outer ?? NOWHERE });
    } else if (op.rd !== X.ra) {
      if (indirect && oddities & Oddity.switched) this.enter(hart);
      else if (oddities & Oddity.labelled) this.callByHand(hart);
    }
  }

  /** A debugger calls a function by moving pc, with `ra` at a breakpoint that follows no call. */
  noteMove(hart: Hart): void {
    if (keyOf(hart) !== hart.csr.slots[Slot.guardCall] && !followsCall(hart, hart.x(X.ra))) this.callByHand(hart);
  }

  /** The calls that have not returned, the innermost first. */
  openCalls(hart: Hart, most: number): OpenCall[] {
    const space = hart.csr.slots[Slot.guardSpace];
    const found = new Map<bigint, OpenCall>();
    let call = this.open(hart.csr.slots[Slot.guardCall]);
    for (; call && !found.has(call.key) && found.size < most; call = this.open(call.outer))
      found.set(call.key, { returnAddress: call.target, sp: hart.wrap(call.key - space) });
    return [...found.values()];
  }

  /** Notes where a trap interrupts the hart. Like `resume`, it runs at each system call, and so makes no BigInt. */
  suspend(hart: Hart): void {
    const { halves } = hart;
    const table = this.calls.halves;
    const at = this.trapRecord(hart);
    table[at + 2 * RECORD.key] = halves[2 * X.sp] + hart.mode;
    table[at + 2 * RECORD.key + 1] = highOfKey(hart);
    table[at + 2 * RECORD.target] = halves[2 * Slot.pc];
    table[at + 2 * RECORD.outer] = halves[2 * Slot.guardCall];
    table[at + 2 * RECORD.outer + 1] = halves[2 * Slot.guardCall + 1];
    table[at + 2 * RECORD.oddities] = halves[2 * Slot.guardOddities];
  }

  /** The hart has entered a trap's handler. */
  beginHandler(hart: Hart): void {
    hart.halves[2 * Slot.guardSpace + 1] = spaceOf(hart);
    hart.csr.slots[Slot.guardCall] = NOWHERE;
    hart.csr.slots[Slot.guardOddities] = 0n;
  }

  /** The hart has come back from a trap: to where one interrupted it, or else to something new. */
  resume(hart: Hart): void {
    if (!this.recall(hart)) this.enter(hart);
  }

  /** Gives the hart what the guard knew of it when a trap interrupted it here, if one did. It writes no record. */
  recall(hart: Hart): boolean {
    const { halves } = hart;
    const table = this.calls.halves;
    halves[2 * Slot.guardSpace + 1] = spaceOf(hart);
    const at = this.trapRecord(hart);
    const known =
      table[at + 2 * RECORD.key] === ((halves[2 * X.sp] + hart.mode) | 0) &&
      table[at + 2 * RECORD.key + 1] === highOfKey(hart);
    const skipped = (halves[2 * Slot.pc] - table[at + 2 * RECORD.target]) >>> 0;
    if (!known || skipped > LONGEST_INSTRUCTION) {
      hart.csr.slots[Slot.guardCall] = NOWHERE;
      return false;
    }
    halves[2 * Slot.guardCall] = table[at + 2 * RECORD.outer];
    halves[2 * Slot.guardCall + 1] = table[at + 2 * RECORD.outer + 1];
    // During a system call, others may have called with this sp.
    halves[2 * Slot.guardOddities] = table[at + 2 * RECORD.oddities] | (skipped ? Oddity.unsaved : 0);
    return true;
  }

  private trapRecord(hart: Hart): number {
    return 2 * RECORD.size * (CALLS + ((indexOf(hart.halves[2 * X.sp], highOfKey(hart)) + hart.mode) % TRAPS));
  }

  /** The hart is somewhere that no call has led to, such as a signal's handler or a new task. It may return to `ra`. */
  private enter(hart: Hart): void {
    const [key, target] = [keyOf(hart), hart.x(X.ra) & ~1n];
    if (this.calls.find(key)?.target !== target) this.calls.put({ key, target, outer: NOWHERE });
    hart.csr.slots[Slot.guardCall] = NOWHERE;
    hart.csr.slots[Slot.guardOddities] = 0n;
  }

  private callByHand(hart: Hart): void {
    const { slots } = hart.csr;
    const [key, innermost] = [keyOf(hart), slots[Slot.guardCall]];
    const outer = key === innermost ? (this.calls.find(key)?.outer ?? NOWHERE) : innermost;
    this.calls.put({ key, target: hart.x(X.ra) & ~1n, outer });
    slots[Slot.guardCall] = key;
    slots[Slot.guardOddities] = BigInt(Oddity.unsaved);
  }

  private open(key: bigint): Call | undefined {
    const call = this.calls.find(key);
    return call?.target === NOWHERE ? undefined : call;
  }

  private judgeReturn(hart: Hart, op: Fields, actual: bigint): GuardReturn | undefined {
    const target = actual & ~1n;
    const oddities = Number(hart.csr.slots[Slot.guardOddities]);
    const own = this.open(keyOf(hart));
    if (own?.target === target) return undefined;
    const innermost = this.open(hart.csr.slots[Slot.guardCall]);
    // A spoilt frame pointer gives a wrong sp, under which there is no call.
    const call = oddities & Oddity.fromFrame ? (innermost ?? own) : own;
    const expected = oddities & NONLOCAL ? undefined : (call ?? innermost)?.target;
    const reason = this.targets.whyNot(hart, op, target, false);
    const violation = { kind: "guard_return", expected, actual, reason } as const;
    if (reason !== undefined) return violation;
    if (!call || expected === undefined || expected === target || followsAuipc(hart, op)) return undefined;
    // Otherwise the record may be a dead frame's, or that of another user of this sp, such as the child of `vfork`.
    const isSure = own && own.key === innermost?.key && !(oddities & Oddity.unsaved);
    return (isSure && !mayBeOfAnother(hart)) || !followsCall(hart, target) ? violation : undefined;
  }
}

/** Calls through t0 are millicode, which shares its caller's `sp`, so only those through `ra` are kept. */
const isReturn = ({ rd, rs1 }: Fields): boolean => rd === X.zero && rs1 === X.ra;

const keyOf = ({ csr: { slots } }: Hart): bigint => BigInt.asUintN(64, slots[X.sp] + slots[Slot.guardSpace]);
const highOfKey = ({ halves }: Hart): number => (halves[2 * X.sp + 1] + halves[2 * Slot.guardSpace + 1]) | 0;

/** A kernel's stacks are the same in all its address spaces, so only user mode counts `satp`. */
function spaceOf({ halves, mode }: Hart): number {
  const mix = (hash: number, at: number): number =>
    Math.imul(Math.imul(hash ^ halves[at], GOLDEN_RATIO) ^ halves[at + 1], GOLDEN_RATIO);
  const guest = isVirtual(mode) ? mix(1, HGATP) : 0;
  return privilegeOf(mode) === Mode.U ? mix(guest, isVirtual(mode) ? VSATP : SATP) : guest;
}

/** With no ASID, a new process may have the `satp` of a dead one, whose calls it finds when it returns from `fork`. */
function mayBeOfAnother({ mode, csr, xlen }: Hart): boolean {
  const atp = isVirtual(mode) ? csr.vsatp : csr.satp;
  return privilegeOf(mode) === Mode.U && (atp & ATP[xlen].MODE) !== 0n && !(atp & ATP[xlen].ASID);
}
