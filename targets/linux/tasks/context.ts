/** What the hart holds of a thread. The kernel has no code in the guest, so the hart never leaves U-mode. */
import type { CfiBit } from "../../../src/hart/cfi/dialect.js";
import type { Hart } from "../../../src/hart/hart.js";
import type { VectorState } from "../../../src/hart/vector-unit.js";
import { UnitState } from "../../../src/memory/slots.js";
import { bit, setField } from "../../../src/spec/bits.js";
import { Interrupt } from "../../../src/spec/cause.js";
import { ATP, COUNTER, ENVCFG, STATUS } from "../../../src/spec/fields.js";
import { Mode } from "../../../src/spec/mode.js";
import type { Thread } from "./thread.js";

const REGISTERS = 32;
const SV39 = 8;
const INITIAL = 1;
/** A naturally aligned PMP entry that grants everything. */
const PMP_OPEN = 0x1fn;

/** A thread's registers. */
export interface Context {
  readonly x: BigUint64Array;
  readonly f: BigUint64Array;
  readonly pc: bigint;
  readonly fcsr: number;
  /** Undefined until the thread first uses the vector unit. */
  readonly vector?: VectorState;
  readonly ssp: bigint;
  readonly lplr: bigint;
  readonly elp: boolean;
  readonly lastJump: bigint | undefined;
}

export function blankContext(): Context {
  const [x, f] = [new BigUint64Array(REGISTERS), new BigUint64Array(REGISTERS)];
  return { x, f, pc: 0n, fcsr: 0, ssp: 0n, lplr: 0n, elp: false, lastJump: undefined };
}

export const hasUsedVectors = (hart: Hart): boolean => hart.vectorState === UnitState.Dirty;

export function saveContext(hart: Hart): Context {
  const [x, f] = [new BigUint64Array(REGISTERS), new BigUint64Array(REGISTERS)];
  for (let i = 0; i < REGISTERS; i++) {
    x[i] = hart.x(i);
    f[i] = hart.f(i);
  }
  const { pc, fcsr, ssp, lplr, elp, lastJump } = hart;
  return { x, f, pc, fcsr, vector: hasUsedVectors(hart) ? hart.vector.save() : undefined, ssp, lplr, elp, lastJump };
}

export function loadContext(hart: Hart, context: Context): void {
  for (let i = 0; i < REGISTERS; i++) {
    hart.setX(i, context.x[i]);
    hart.setF(i, context.f[i]);
  }
  if (context.vector) {
    hart.vector.restore(context.vector);
    hart.dirtyVector();
  } else if (hasUsedVectors(hart)) resetVectors(hart);
  if (hart.ssp !== context.ssp) hart.moveSsp(context.ssp, "software");
  ({ pc: hart.pc, fcsr: hart.fcsr, lplr: hart.lplr, elp: hart.elp, lastJump: hart.lastJump } = context);
  hart.dropReservation();
}

/** Gives the hart a thread's address space and protections, and the registers that it was parked with. */
export function loadThread(hart: Hart, thread: Thread): void {
  const { space, asid } = thread.process;
  const { MODE, ASID } = ATP[64];
  writeCsr(hart, "satp", setField(setField(BigInt(space.table.ppn), MODE, SV39), ASID, asid));
  loadProtections(hart, thread);
  loadContext(hart, thread.context);
}

export function loadProtections(hart: Hart, { cfi, maskingMode }: Thread): void {
  const senvcfg = setField(hart.csr.senvcfg, ENVCFG.PMM, maskingMode);
  if (senvcfg !== hart.csr.senvcfg) writeCsr(hart, "senvcfg", senvcfg);
  enable(hart, hart.dialect.shadowStack(Mode.U), cfi.shadowStack.on);
  enable(hart, hart.dialect.landingPads(Mode.U), cfi.landingPads.on);
}

/** Does what firmware and a kernel's start would do, before the first process. */
export function prepareHart(hart: Hart): void {
  const cacheBlocks = ENVCFG.CBZE | ENVCFG.CBCFE;
  const counters = COUNTER.CY | COUNTER.TM | COUNTER.IR;
  writeCsr(hart, "pmpaddr0", hart.wrap(-1n));
  writeCsr(hart, "pmpcfg0", PMP_OPEN);
  writeCsr(hart, "menvcfg", cacheBlocks | hart.dialect.master);
  writeCsr(hart, "senvcfg", cacheBlocks);
  writeCsr(hart, "mcounteren", counters);
  writeCsr(hart, "scounteren", counters);
  writeCsr(hart, "mstatus", hart.peekCsr("mstatus") | STATUS.FS);
  resetVectors(hart);
  writeCsr(hart, "mie", bit(Interrupt.MTI));
  hart.mode = Mode.U;
}

function resetVectors(hart: Hart): void {
  hart.vector.reset();
  writeCsr(hart, "mstatus", setField(hart.peekCsr("mstatus"), STATUS.VS, INITIAL));
}

/** The last of a protection's bits is the one that belongs to U-mode. */
function enable(hart: Hart, bits: readonly CfiBit[] | undefined, on: boolean): void {
  const own = bits?.at(-1);
  if (own && hart.cfiBit(own) !== on) writeCsr(hart, own.csr, setField(hart.peekCsr(own.csr), own.mask, on));
}

function writeCsr(hart: Hart, name: string, value: bigint): void {
  hart.system.csrs.get(name)?.write?.(hart, value);
}
