/** What the guard can tell about the place where a jump lands. */
import type { Arena } from "../../memory/arena.js";
import { AT, SIZES } from "../../memory/layout.js";
import { fromLittleEndian, hashOf, PAGE_SIZE } from "../../spec/bits.js";
import { Cause } from "../../spec/cause.js";
import type { Fields } from "../../spec/encoding.js";
import { isVirtual, Mode, privilegeOf } from "../../spec/mode.js";
import { X } from "../../spec/registers.js";
import type { Hart } from "../hart.js";
import { Trap } from "../trap.js";

/** Targets that have passed are kept in pairs, so that two that are often used do not drive each other out. */
export const PASSED_BITS = Math.log2(SIZES.guardTargets / 16);

export class Targets {
  /** Why a call, or another jump, should not land on `address`, as far as symbols tell. */
  whyNoEntry: (hart: Hart, address: bigint, isCall: boolean) => string | undefined = () => undefined;
  /** Under a kernel on the host: whether a fetch would bring the page in. */
  wouldMap: ((hart: Hart, fault: Trap) => boolean) | undefined;

  /** By `tagOf`. It only saves time, and so is no part of the machine's state. */
  private readonly passed: BigUint64Array;

  constructor({ buffer }: Arena) {
    this.passed = new BigUint64Array(buffer, AT.guardTargets, SIZES.guardTargets / 8);
  }

  /** What is wrong with `address` as the target of the `jalr` at pc, wherever that came from. */
  whyNot(hart: Hart, op: Fields, address: bigint, expectsPad: boolean): string | undefined {
    const { passed } = this;
    const isCall = op.rd === X.ra;
    const offset = hart.mmu.locateCode(address);
    if (this.hasPassed(address, offset, isCall)) return undefined;
    // A landing pad is the better check of where a jump may land.
    const reason = followsAuipc(hart, op)
      ? undefined
      : (this.whyNoCode(hart, address) ?? (expectsPad ? undefined : this.whyNoEntry(hart, address, isCall)));
    if (reason !== undefined || offset === undefined) return reason;
    const at = pairOf(address);
    [passed[at], passed[at + 1]] = [tagOf(address, offset, isCall), passed[at]];
    return undefined;
  }

  /** `offset` is its place in RAM, if it can be fetched at once. */
  hasPassed(address: bigint, offset: number | undefined, isCall: boolean): boolean {
    if (offset === undefined) return false;
    const [tag, at] = [tagOf(address, offset, isCall), pairOf(address)];
    return this.passed[at] === tag || this.passed[at + 1] === tag;
  }

  whyNoCode(hart: Hart, address: bigint): string | undefined {
    const fault = hart.mmu.peekInstruction(address, hart.mode);
    // A fetch from shadow memory is a violation of its own.
    if (!(fault instanceof Trap) || fault.violation) return undefined;
    return (this.wouldMap ?? guestMayMap)(hart, fault) ? undefined : fault.reason;
  }
}

const pairOf = (address: bigint): number => 2 * hashOf(Number(BigInt.asIntN(32, address)), PASSED_BITS);

/** An address with its place in RAM, and in bit 0 whether it was called. */
function tagOf(address: bigint, offset: number, isCall: boolean): bigint {
  return BigInt.asUintN(64, address + BigInt(isCall) + (BigInt(offset + 1) << 32n));
}

/** A guest's kernel pages its processes on demand. Of its own code it does so only in the upper half, as for modules. */
function guestMayMap(hart: Hart, { cause, tval: address }: Trap): boolean {
  const { mmu, mode, pc, xlen } = hart;
  if (cause !== Cause.InstructionPageFault) return cause === Cause.InstructionGuestPageFault;
  if (!mmu.scheme(isVirtual(mode) ? "VS" : "S")?.covers(address)) return false;
  if (mmu.probe(address) !== undefined) return !mmu.isWritableData(address);
  const isUpper = (at: bigint): boolean => BigInt.asIntN(xlen, at) < 0n;
  return privilegeOf(mode) === Mode.U ? address >= PAGE_SIZE : isUpper(pc) && isUpper(address);
}

const wordBefore = ({ mmu }: Hart, address: bigint, length: number): number | undefined => {
  const bytes = address < length ? [] : mmu.peek(address - BigInt(length), length);
  return bytes.length < length ? undefined : Number(fromLittleEndian(bytes as Uint8Array));
};

/** Such a pair is a direct jump. */
export function followsAuipc(hart: Hart, { rs1 }: Fields): boolean {
  const before = hart.system.decode(wordBefore(hart, hart.pc, 4) ?? 0);
  return before?.instruction.name === "auipc" && before.rd === rs1;
}

/** True as well where the code cannot be read just now. */
export function followsCall(hart: Hart, address: bigint): boolean {
  return [2, 4].some((length) => {
    const word = wordBefore(hart, address, length);
    if (word === undefined) return hart.system.guard?.targets.whyNoCode(hart, address) === undefined;
    const op = hart.system.decode(word);
    return op?.length === length && op.rd !== 0 && ["jal", "jalr"].includes(op.instruction.name);
  });
}
