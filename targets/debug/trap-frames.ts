/** The frames of trap handlers, and the registers of the code that each has interrupted. */
import type { Hart } from "../../src/hart/hart.js";
import { fromLittleEndian } from "../../src/spec/bits.js";
import { TVEC } from "../../src/spec/fields.js";
import { Mode } from "../../src/spec/mode.js";
import { decodeAt, type Range } from "./instructions.js";
import type { DebugTarget } from "./target.js";
import { type HandlerStep, isSame, type Knowledge, readHandler, type Term, unknown } from "./trap-entry-code.js";

const VECTORED_INTERRUPTS = 14;
const MACHINE_CSRS = { epc: 0x341, scratch: 0x340 };
const SUPERVISOR_CSRS = { epc: 0x141, scratch: 0x140 };

/** A mode that takes traps: its CSRs' prefix, the numbers by which its own code knows them, and the modes that see its frames. */
const LEVELS = [
  { prefix: "m", csrs: MACHINE_CSRS, seenFrom: [Mode.M] },
  { prefix: "s", csrs: SUPERVISOR_CSRS, seenFrom: [Mode.M, Mode.S] },
  { prefix: "vs", csrs: SUPERVISOR_CSRS, seenFrom: [Mode.M, Mode.S, Mode.VS] },
] as const;

type Level = (typeof LEVELS)[number];
/** By their numbers. One that is lost is undefined. */
type Registers = readonly (bigint | undefined)[];

export interface Frame {
  readonly pc: bigint;
  readonly x: Registers;
  /** Its pc is a return address. */
  readonly isReturn?: boolean;
}

/** Where a frame is a handler's own. */
export function handlerRanges(target: DebugTarget, hart: Hart): Range[] {
  const ranges: { start: bigint; end: bigint }[] = [];
  for (const [start, { length }] of levelsOf(hart).flatMap((level) => [...handlerOf(target, hart, level)])) {
    const last = ranges.at(-1);
    if (last?.end === start) last.end += BigInt(length);
    else ranges.push({ start, end: start + BigInt(length) });
  }
  return ranges;
}

/** What a handler's frame has interrupted. */
export function interruptedBy(target: DebugTarget, hart: Hart, { pc, x, isReturn }: Frame): Frame | undefined {
  for (const level of levelsOf(hart)) {
    const code = handlerOf(target, hart, level);
    const call = isReturn ? [...code].find(([address, { length }]) => address + BigInt(length) === pc) : undefined;
    const known = call?.[1].returned ?? code.get(pc & ~1n)?.known;
    if (!known) continue;
    const find = finder(hart, known, x, hart.csr[`${level.prefix}scratch`]);
    // A nested trap, or another task's, may have changed the CSR since the handler saved it.
    const epc = find.inMemory(unknown("epc")) ?? hart.csr[`${level.prefix}epc`];
    const original = (term: Term): bigint | undefined => find.inMemory(term) ?? find.inRegister(term);
    return { pc: epc, x: known.x.map((_, index) => (index === 0 ? 0n : original(unknown(`x${index}`)))) };
  }
  return undefined;
}

/** A mode that has never taken a trap has no frames, whatever code its vector leads to. */
function levelsOf(hart: Hart): Level[] {
  return LEVELS.filter(
    ({ prefix, seenFrom }) =>
      seenFrom.some((mode) => mode === hart.mode) &&
      hart.csr[`${prefix}tvec`] !== 0n &&
      (hart.csr[`${prefix}cause`] | hart.csr[`${prefix}epc`] | hart.csr[`${prefix}tval`]) !== 0n,
  );
}

function handlerOf({ machine, symbols }: DebugTarget, hart: Hart, { prefix, csrs }: Level): Map<bigint, HandlerStep> {
  const tvec = hart.csr[`${prefix}tvec`];
  const base = tvec & ~TVEC.MODE;
  const slots = Array.from(
    { length: tvec & TVEC.VECTORED ? VECTORED_INTERRUPTS : 0 },
    (_, cause) => base + BigInt(4 * cause),
  );
  // A table may be shorter than there are causes, and other code follow it.
  const jumps = slots.filter((slot) => decodeAt(machine, hart, slot)?.instruction.flow === "jump");
  const cause = hart.csr[`${prefix}cause`];
  const taken = cause >> BigInt(hart.xlen - 1) ? slots.at(Number(cause & 0xffn)) : undefined;
  const code = {
    csrs,
    wordSize: hart.xlen / 8,
    decode: (address: bigint) => decodeAt(machine, hart, address),
    wrap: (value: bigint) => hart.wrap(value),
    startsFunction(address: bigint): boolean {
      const symbol = symbols.symbolAt(address, hart);
      return symbol?.kind === "function" && symbol.address === address;
    },
  };
  return readHandler(code, [taken ?? base, base, ...jumps]);
}

type Find = (term: Term) => bigint | undefined;

function finder(hart: Hart, known: Knowledge, x: Registers, scratch: bigint): { inRegister: Find; inMemory: Find } {
  const holders = [
    ...known.x.map((term, index) => ({ term, value: index === 0 ? 0n : x[index] })),
    { term: known.scratch, value: scratch },
  ];
  const inRegister: Find = ({ base, offset }) => {
    const holder = holders.find(({ term, value }) => term.base === base && value !== undefined);
    return holder && hart.wrap((holder.value ?? 0n) - holder.term.offset + offset);
  };
  const inMemory: Find = (term) => {
    const size = hart.xlen / 8;
    const isIntact = (store: Knowledge["stores"][number]): boolean =>
      store === known.stores.findLast(({ address }) => isSame(address, store.address));
    for (const store of known.stores.toReversed()) {
      const address = store.value.base === term.base && isIntact(store) ? inRegister(store.address) : undefined;
      const bytes = address === undefined ? [] : hart.mmu.peek(address, size);
      if (bytes.length === size) return hart.wrap(fromLittleEndian(bytes as Uint8Array) - store.value.offset);
    }
    return undefined;
  };
  return { inRegister, inMemory };
}
