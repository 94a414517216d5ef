/** What an exception means to the thread that raised it: a page to bring in, or a signal. */
import type { Hart } from "../../../src/hart/hart.js";
import type { Trap } from "../../../src/hart/trap.js";
import { Cause } from "../../../src/spec/cause.js";
import type { AddressSpace, Refusal } from "../memory/address-space.js";
import { PROT } from "../memory/regions.js";
import { CODE, faultSignal, SIG, type Signal } from "./signal.js";

const PAGE_FAULTS: Record<number, number | undefined> = {
  [Cause.InstructionPageFault]: PROT.EXEC,
  [Cause.LoadPageFault]: PROT.READ,
  [Cause.StorePageFault]: PROT.WRITE,
};
const MISALIGNED: readonly number[] = [Cause.InstructionMisaligned, Cause.LoadMisaligned, Cause.StoreMisaligned];
const FAILED_CHECKS: readonly string[] = ["return_mismatch", "missing_pad", "wrong_label", "misaligned_pad"];

const REFUSALS: Record<Refusal, [signal: number, code: number]> = {
  unmapped: [SIG.SEGV, CODE.MAPERR],
  forbidden: [SIG.SEGV, CODE.ACCERR],
  "past-end": [SIG.BUS, CODE.ADRERR],
};

const ADJECTIVES: Record<number, string> = {
  [PROT.READ]: "readable",
  [PROT.WRITE]: "writable",
  [PROT.EXEC]: "executable",
};
/** A fault so near below the stack is taken for its overflow. */
const OVERFLOW_REACH = 2 ** 20;

function explain({ regions }: AddressSpace, address: number, access: number, refusal: Refusal): string {
  const name = regions.at(address)?.name ?? "an anonymous mapping";
  if (refusal === "past-end") return `it is past the end of ${name}`;
  if (refusal === "forbidden") return `it is in ${name}, in a page that is not ${ADJECTIVES[access]}`;
  const isBelowStack = regions.overlapping(address, address + OVERFLOW_REACH).at(0)?.name === "[stack]";
  return isBelowStack ? "the stack has overflowed" : "nothing is mapped there";
}

/** Undefined for a page fault that touching the page will mend. */
export function signalOfFault(hart: Hart, space: AddressSpace, { cause, tval, violation }: Trap): Signal | undefined {
  const access = PAGE_FAULTS[cause];
  if (access !== undefined) {
    const address = Number(tval);
    // Only once a shadow-stack page is there can the hart tell whether the access is a lawful one.
    const isShadow = space.regions.at(address)?.shadowStack;
    const refusal = isShadow ? (space.entryAt(address) ? "forbidden" : undefined) : space.refusal(address, access);
    return refusal && faultSignal(...REFUSALS[refusal], tval, explain(space, address, access, refusal));
  }
  if (violation && FAILED_CHECKS.includes(violation.kind)) return faultSignal(SIG.SEGV, CODE.CPERR, hart.pc);
  if (cause === Cause.IllegalInstruction) return faultSignal(SIG.ILL, CODE.ILLOPC, hart.pc);
  if (cause === Cause.Breakpoint) return faultSignal(SIG.TRAP, CODE.BRKPT, hart.pc);
  return MISALIGNED.includes(cause)
    ? faultSignal(SIG.BUS, CODE.ADRALN, hart.pc)
    : faultSignal(SIG.SEGV, CODE.ACCERR, hart.pc);
}
