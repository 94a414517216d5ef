/**
 * A kernel's hot code is full of instructions that are written in TypeScript. For the commonest, the compiler has a
 * shortcut: a body for the usual case, in a mode that it knows. A CSR's comes from its row in the table. Any other case
 * falls back to the interpreter, which has no shortcuts, so the tests that compare the tiers hold the two forms together.
 */
import { reaches } from "../hart/csrs/access.js";
import { type Csr, type Plain, slotOf, type Stored } from "../hart/csrs/csr.js";
import { vectorFields } from "../hart/csrs/vector.js";
import { type Hart, UNITS } from "../hart/hart.js";
import { CACHE_BLOCK_SIZE } from "../isa/cache-block.js";
import type { Body, Decoded, Instruction } from "../isa/instruction.js";
import { csrFormOf, writesCsr } from "../isa/zicsr.js";
import { AT } from "../memory/layout.js";
import { UnitState, NOWHERE, Slot } from "../memory/slots.js";
import { bit } from "../spec/bits.js";
import { ENVCFG, STATUS } from "../spec/fields.js";
import { isVirtual, Mode } from "../spec/mode.js";
import { call, type I32, type I64, select, when } from "../wasm/code.js";
import { i32, i64 } from "../wasm/ops.js";
import type { BlockBuilder } from "./block-builder.js";
import { SHOW_SUM } from "./core-functions.js";

type Shortcut = (b: BlockBuilder) => void;
/** Gives a CSR's new value from its old one. */
type Update = (b: BlockBuilder, old: I64) => I64;

const n = i64.const;
const has = (value: I64, mask: bigint): I32 => i64.ne(i64.and(value, n(mask)), n(0));
const hasAll = (value: I64, mask: bigint): I32 => i64.eq(i64.and(value, n(mask)), n(mask));
const isSet = (b: BlockBuilder, csr: Stored, mask: bigint): I32 => has(b.get(slotOf(csr)), mask);

/** `op`, with a body if there is a shortcut for it in the hart's mode. */
export function withShortcut(hart: Hart, op: Decoded): Decoded {
  const traits = isVirtual(hart.mode) ? undefined : (BY_NAME.get(op.instruction.name)?.(hart, op) ?? forCsr(hart, op));
  return traits ? { ...op, instruction: { ...op.instruction, ...traits } } : op;
}

const asTraits = (shortcut: Shortcut, endsFacts = false): Partial<Instruction> => ({
  body: shortcut as Body,
  endsFacts,
});

/** As `enabledByEnvcfg`. */
function requireEnvcfg(b: BlockBuilder, mode: Mode, field: bigint): void {
  if (mode !== Mode.M) b.fallBackIf(i32.eqz(isSet(b, "menvcfg", field)));
  if (mode === Mode.U) b.fallBackIf(i32.eqz(isSet(b, "senvcfg", field)));
}

type Maker = (hart: Hart, op: Decoded) => Partial<Instruction> | undefined;

const zeroBlock: Maker = ({ mode }) =>
  asTraits((b) => {
    requireEnvcfg(b, mode, ENVCFG.CBZE);
    const [offset, pointer] = b.locateBlock(i64.and(b.rs1, n(-CACHE_BLOCK_SIZE)), CACHE_BLOCK_SIZE);
    for (let at = 0; at < CACHE_BLOCK_SIZE; at += 8) b.write(i64.cell.store(offset + at, n(0), pointer));
  });

const fenceTranslations: Maker = ({ mode }) =>
  mode === Mode.U
    ? undefined
    : asTraits((b) => {
        if (mode === Mode.S) b.fallBackIf(isSet(b, "mstatus", STATUS.TVM));
        b.set(Slot.reservation, n(NOWHERE));
      });

/** A kernel ends each trap with one that is meant to fail. Nothing watches what compiled code can store to, so that one writes back what is there. */
const storeConditional =
  (cell: typeof i64.cell): Maker =>
  () =>
    asTraits((b) => {
      b.fallBackIf(i32.and(i32.wrap(b.rs1), i32.const(cell.size - 1)));
      const fails = b.let(i64.ne(b.get(Slot.reservation), b.rs1));
      b.store(cell, select(fails, b.load(cell), b.rs2));
      b.set(Slot.reservation, n(NOWHERE));
      b.setRd(i64.extendU(fails));
    });

const BY_NAME = new Map<string, Maker>([
  ["cbo.zero", zeroBlock],
  ["sfence.vma", fenceTranslations],
  ["sc.w", storeConditional(i64.s32)],
  ["sc.d", storeConditional(i64.cell)],
]);

function forCsr(hart: Hart, op: Decoded): Partial<Instruction> | undefined {
  const form = csrFormOf(op);
  const csr = form && hart.system.csrs.get(op.imm);
  if (!form || !csr || (csr.readOnly && writesCsr(form, op)) || !reaches(hart.mode, csr.number)) return undefined;
  const update: Update | undefined = writesCsr(form, op)
    ? (b, old) => b.x.unsigned(form.update.code(old, form.source === "rs1" ? b.rs1 : n(op.rs1)))
    : undefined;
  if (csr.name === "ssp") return forSsp(hart, update);
  if (csr.name === "vlenb" || vectorFields(hart.isa.vlen).some(({ name }) => name === csr.name))
    return forVectorCsr(hart, csr, update);
  const { plain } = csr;
  if (!plain || csr.check || (update && plain.quiet === 0n)) return undefined;
  const isStatus = plain.slot === slotOf("mstatus");
  // An immediate reaches no further than the interrupt enables.
  const reach = form.source === "zimm" && op.instruction.name !== "csrrwi" ? BigInt(op.rs1) : bit(hart.xlen) - 1n;
  return asTraits(
    (b) => {
      const held = b.get(plain.slot);
      const mask = maskOf(b, hart, plain);
      const old = b.let(i64.or(i64.and(held, mask), isStatus ? restOfStatus(b, csr, held) : n(0)));
      b.setRd(b.x.signed(old));
      if (!update) return;
      const changed = b.let(i64.and(i64.xor(held, update(b, old)), i64.and(mask, n(reach))));
      if (plain.mask & reach & ~plain.quiet) b.fallBackIf(has(changed, ~plain.quiet));
      const value = b.let(i64.xor(held, changed));
      b.set(plain.slot, value);
      if (isStatus) followStatus(b, changed, value, reach);
    },
    isStatus && update !== undefined && (reach & STATUS.FS) !== 0n,
  );
}

function maskOf(b: BlockBuilder, { dialect }: Hart, { mask, gated }: Plain): I64 {
  return gated ? b.let(select(isSet(b, "menvcfg", dialect.master), n(mask), n(mask & ~gated))) : n(mask);
}

/** The widths, and SD. */
function restOfStatus(b: BlockBuilder, { plain }: Csr, held: I64): I64 {
  const fixed = plain?.fixed ?? 0n;
  return select(i32.or(hasAll(held, STATUS.FS), hasAll(held, STATUS.VS)), n(fixed | bit(b.xlen - 1)), n(fixed));
}

/** As `Hart.setStatus`. Only the bits of `reach` can have changed. */
function followStatus(b: BlockBuilder, changed: I64, value: I64, reach: bigint): void {
  b.fallBackIf(i32.and(has(i64.and(changed, value), STATUS.SIE | STATUS.MIE), i32.cell.load(AT.interruptAwaited)));
  for (const { slot, field } of UNITS) {
    const whileOn = select(hasAll(value, field), n(UnitState.Dirty), n(UnitState.On));
    if (reach & field) b.set(slot, select(has(value, field), whileOn, n(UnitState.Off)));
  }
  if (reach & STATUS.SUM) b.write(when(has(changed, STATUS.SUM), call(SHOW_SUM, has(value, STATUS.SUM))));
}

function forVectorCsr({ isa }: Hart, { name }: Csr, update: Update | undefined): Partial<Instruction> {
  const row = vectorFields(isa.vlen).find((each) => each.name === name);
  return asTraits(
    (b) => {
      b.fallBackIf(i64.ltU(b.get(Slot.vectorState), n(update ? UnitState.Dirty : UnitState.On)));
      if (!row) return b.setRd(n(isa.vlen / 8));
      const [held, field] = [b.get(row.slot), n(row.field)];
      const shift = n(Math.log2(Number(row.field & -row.field)));
      const old = b.let(i64.shrU(i64.and(held, field), shift));
      b.setRd(old);
      if (update) b.set(row.slot, i64.xor(held, i64.and(i64.xor(held, i64.shl(update(b, old), shift)), field)));
    },
    name === "vstart" && update !== undefined,
  );
}

/** Reads, and the writes by which a kernel parks `ssp` and takes it up again: see `Hart.moveSsp`. */
function forSsp({ mode, dialect }: Hart, update: Update | undefined): Partial<Instruction> | undefined {
  if (mode !== Mode.S) return undefined;
  return asTraits((b) => {
    b.fallBackIf(i32.eqz(isSet(b, "menvcfg", dialect.master)));
    const old = b.get(Slot.ssp);
    b.setRd(old);
    if (!update) return;
    const value = b.let(b.x.signed(i64.and(update(b, old), n(dialect.alignsSsp ? -b.xlen / 8 : -1))));
    const parks = i32.and(isSet(b, "satp", -1n), i32.or(i64.eqz(old), i64.eqz(value)));
    b.fallBackIf(i32.or(i32.eqz(parks), i32.cell.load(AT.sspObserved)));
    b.set(Slot.ssp, value);
  });
}
