/** What the interpreter and compiled code agree on. */
import type { Decoded } from "../isa/instruction.js";
import { PAGE_BITS } from "../spec/bits.js";
import { isFloatSlot, Slot, SLOT_SIZE } from "../memory/slots.js";
import { Feature } from "../spec/encoding.js";
import { isLinkRegister } from "../spec/registers.js";
import { AT, type Layout, SIZES, TLB_ENTRY_SIZE } from "../memory/layout.js";
import { type Code, type Expr, type I32, type I64, Type } from "../wasm/code.js";
import type { Signature } from "../wasm/module.js";
import { type Cell, f64, i32, i64 } from "../wasm/ops.js";

/**
 * Guest calls are WebAssembly calls, and every such function takes and returns the fuel: the slice's budget in its
 * low half, and in its high half how many more calls may nest. A function returns with the guest's pc in its slot.
 * With no budget left, every caller finds that it must return too, so that is how the engine unwinds.
 */
export const FUEL = { perCall: 2 ** 32, deepest: 400 } as const;

export const depthOf = (fuel: I64): I64 => i64.and(fuel, i64.const(-FUEL.perCall));

export const SIGNATURES = {
  /** A compiled region: (fuel) */
  region: { params: [Type.i64], results: [Type.i64] },
  /** `dispatch` and `interpret`: (pc, fuel) */
  resume: { params: [Type.i64, Type.i64], results: [Type.i64] },
  /** `step`, which has TypeScript do one instruction: (pc, raw, bytes to add to pc, fuel) */
  step: { params: [Type.i64, Type.i32, Type.i32, Type.i64], results: [Type.i64] },
} satisfies Record<string, Signature>;

/** How a jump treats the call stack, by the hints that its registers give. */
export function linkageOf({ instruction, rd, rs1 }: Decoded): "call" | "return" | undefined {
  if (!instruction.body || (instruction.flow !== "jump" && instruction.flow !== "indirect")) return undefined;
  if (isLinkRegister(rd)) return "call";
  return instruction.flow === "indirect" && isLinkRegister(rs1) ? "return" : undefined;
}

/** Whether `op` may run while ELP is set. */
export function isLandingSite(op: Decoded | undefined, features: number): boolean {
  return op?.instruction.pad === true || !(features & Feature.LandingPads);
}

function slotCell(slot: number): Cell {
  return isFloatSlot(slot) ? f64.cell : i64.cell;
}

export const slotAddress = (slot: number): number => AT.slots + slot * SLOT_SIZE;
export const loadSlot = (slot: number): Expr => slotCell(slot).load(slotAddress(slot));
export const storeSlot = (slot: number, value: Expr): Code => slotCell(slot).store(slotAddress(slot), value);
export const loadPc = (): I64 => i64.cell.load(slotAddress(Slot.pc));

const TO_ENTRY = i64.const(PAGE_BITS - Math.log2(TLB_ENTRY_SIZE));
const TO_ENTRY_32 = i32.wrap(TO_ENTRY);

/** The TLB's entry for `address`, in the table at `table` + `base`. See hart/mmu/tlb-tables.ts. */
export function tlbAddend(layout: Layout, address: I64, table: number, base?: I32): I64 {
  const shifted =
    layout.span < 2 ** 32 ? i32.shrU(i32.wrap(address), TO_ENTRY_32) : i32.wrap(i64.shrU(address, TO_ENTRY));
  const index = i32.and(shifted, i32.const(layout.tableSize - TLB_ENTRY_SIZE));
  return i64.cell.load(table, base ? i32.add(index, base) : index);
}

/** Whether an address plus its addend is no offset in RAM, or is not a multiple of `alignment`. */
export function isMiss(layout: Layout, offset: I64, alignment = 1): I32 {
  return i64.ne(i64.and(offset, i64.const(-layout.span + alignment - 1)), i64.const(0));
}

/** A ring of the latest indirect jumps, from which the compiler learns their targets. */
export const JUMP_LOG = { source: 0, target: 8, size: 16 } as const;

export function logJump(source: I64, target: I64): Code {
  const written = i32.cell.load(AT.jumpCount);
  const entry = i32.and(i32.mul(written, i32.const(JUMP_LOG.size)), i32.const(SIZES.jumps - 1));
  return [
    i64.cell.store(AT.jumps + JUMP_LOG.source, source, entry),
    i64.cell.store(AT.jumps + JUMP_LOG.target, target, entry),
    i32.cell.store(AT.jumpCount, i32.add(written, i32.const(1))),
  ];
}

/** What `dispatch` reads about a compiled region. Regions whose entries share a head are chained. */
export const REGION_RECORD = { pc: 0, offset: 8, next: 12, context: 14, pad: 15, size: 16 } as const;

/** One 16-bit head and one 16-bit count of visits for each halfword of RAM, modulo their tables' size. */
export const HALFWORD_MASK = SIZES.regionHeads - 2;

/** Above its count of visits, a halfword has a bit for each way that the interpreter has seen a branch there go. */
export const VISITS = { count: 0x3fff, passed: 0x4000, taken: 0x8000 } as const;

/** The filter has a nonzero byte for each pc that may be a breakpoint. */
export const FILTER_MASK = SIZES.breakpointFilter - 1;

/** The visits after which code is compiled along with hot code near it, since a module costs more than a function. */
export const warmAfter = (hotAfter: number): number => Math.floor(hotAfter / 4);
