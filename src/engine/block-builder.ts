import { PAGE_SIZE, type Xlen } from "../spec/bits.js";
import { dataModeIn, featuresIn, modeIn } from "../memory/context.js";
import { isFloatSlot, Slot, SLOT_COUNT } from "../memory/slots.js";
import type { Fact } from "../isa/builder.js";
import { Feature } from "../spec/encoding.js";
import type { VectorBuilder } from "../isa/vector/code.js";
import { X } from "../spec/registers.js";
import { type Layout, Table } from "../memory/layout.js";
import { isMiss, loadSlot, storeSlot, tlbAddend } from "./abi.js";
import { BaseBuilder } from "./base-builder.js";
import type { CodeReader, Place } from "./code-reader.js";
import { LOCATE_MARKED } from "./core-functions.js";
import { buildChecked, type CheckingBuilder, type Checks } from "./guard-code.js";
import type { LoopWindows } from "./loop-windows.js";
import { type AccessGroup, groupAccesses } from "./access-groups.js";
import type { Step } from "./region.js";
import { call, type Code, Expr, type F64, type I32, type I64, type Local, rarely, Type } from "../wasm/code.js";
import type { Frame } from "../wasm/module.js";
import { type Cell, i32, i64 } from "../wasm/ops.js";

/** What holds at a point of compiled code. */
export interface Knowledge {
  /** The slots whose locals are current, and the facts that have been checked. */
  readonly values: Set<number | Fact>;
  /** The code pages whose mapping has been checked. Nothing changes one without ending the slice. */
  readonly pages: Set<Place>;
  /** What has been used up, but not yet taken from the fuel. */
  spent: number;
}

export function forgetFacts({ values }: Knowledge): void {
  for (const value of values) if (typeof value !== "number") values.delete(value);
}

export interface Surroundings {
  readonly xlen: Xlen;
  readonly layout: Layout;
  readonly reader: CodeReader;
  readonly frame: Frame;
  readonly checks: Checks;
  /** A store that misses its table tries the marked one, before it leaves. */
  readonly triesMarked: boolean;
  /** Whether the guard has let a call, or another jump, go to `at`. */
  hasPassed(at: Place, isCall: boolean): boolean;
  /** Leaves for the interpreter. */
  bailOut(at: Place, spent: number): Code;
}

/**
 * Compiles the straight-line code of one basic block at a time.
 *
 * Registers live in locals, and reach their slots only at a restart point: the end of the block, or the first check
 * after a store to guest memory. A check that fails leaves for the interpreter at the last restart point, which is
 * exact because nothing since then has had an effect. So compiled code has no slow paths.
 */
export class BlockBuilder extends BaseBuilder implements CheckingBuilder, VectorBuilder {
  /** How the last instruction leaves: see `branch` and `jump`. */
  condition: I32 = i32.const(0);
  target: I64 = i64.const(0);
  expectsPad = false;
  /** The guard's test of a jump with no effect but on pc. It is left to those ways out that need it. */
  testOfTarget: Code = [];
  /** Set within a loop that makes no calls. */
  windows: LoopWindows | undefined;

  private readonly locals = Array<Local | undefined>(SLOT_COUNT);
  private readonly pointers = new Map<number, Local<typeof Type.i32>>();
  private readonly groups = new Map<number, AccessGroup>();
  private readonly unsaved = new Set<number>();
  /** The slots that the current instruction sets, and their values. */
  private readonly written: number[] = [];
  private results: Code[] = [];
  private known: Knowledge = { values: new Set(), pages: new Set(), spent: 0 };
  private steps: readonly Step[] = [];
  private index = 0;
  /** The last restart point, unless a store has passed it. */
  private restartPoint: { at: Place; spent: number; wayBack?: Code } | undefined;

  constructor(private readonly around: Surroundings) {
    super(around.xlen, around.frame);
  }

  /** Compiles `steps`, and brings `known` to their end. An instruction with no body is left to the caller. */
  build(steps: readonly Step[], known: Knowledge): Code {
    [this.steps, this.known, this.restartPoint] = [steps, known, undefined];
    this.groups.clear();
    this.testOfTarget = [];
    for (this.index = 0; this.index < steps.length; this.index++) {
      const { at, op } = this.step;
      this.releaseTemporaries();
      if (this.unsaved.size === 0) this.restartPoint ??= { at, spent: known.spent };
      this.checkPage(at);
      this.checkPage(at + op.length - 2);
      if (!op.instruction.body) break;
      buildChecked(this, op.instruction, this.around.layout, this.around.checks);
      this.retire();
      if (op.instruction.endsFacts) forgetFacts(known);
    }
    this.save();
    return this.take();
  }

  /** Makes the locals of `slots` current. */
  preload(slots: Iterable<number>, known: Knowledge): Code {
    this.known = known;
    for (const slot of slots) this.read(slot);
    return this.take();
  }

  /** Whether the page of `at` has been mapped elsewhere since it was compiled, or has left the TLB. */
  isRemapped(at: Place): I32 {
    const { layout, reader } = this.around;
    const address = reader.address(at);
    const addend = tlbAddend(layout, i64.const(address), layout.table(modeIn(reader.context), Table.fetch));
    return i64.ne(addend, i64.const(BigInt(reader.offset(at) ?? 0) - address));
  }

  get rs1(): I64 {
    return this.get(this.step.op.rs1);
  }

  get rs2(): I64 {
    return this.get(this.step.op.rs2);
  }

  get frs1(): F64 {
    return this.read(Slot.f0 + this.step.op.rs1) as F64;
  }

  get frs2(): F64 {
    return this.read(Slot.f0 + this.step.op.rs2) as F64;
  }

  get frs3(): F64 {
    return this.read(Slot.f0 + this.step.op.rs3) as F64;
  }

  get imm(): I64 {
    return i64.const(this.step.op.imm);
  }

  get pc(): I64 {
    return this.x.signed(i64.const(this.around.reader.address(this.step.at)));
  }

  get next(): I64 {
    return this.x.signed(i64.const(this.around.reader.address(this.step.at + this.step.op.length)));
  }

  field(name: "rd" | "rs1" | "rs2" | "rm"): I32 {
    return i32.const(this.step.op[name]);
  }

  setRd(value: I64): void {
    if (this.step.op.rd !== 0) this.set(this.step.op.rd, value);
  }

  setFrd(value: F64): void {
    this.set(Slot.f0 + this.step.op.rd, value);
  }

  get(slot: number): I64 {
    return this.read(slot) as I64;
  }

  set(slot: number, value: Expr): void {
    this.written.push(slot);
    this.results.push(value);
  }

  load<T extends Type>(cell: Cell<T>): Expr<T> {
    return this.let(cell.load(...this.locate()));
  }

  store<T extends Type>(cell: Cell<T>, value: Expr<T>): void {
    const [offset, pointer] = this.locate();
    this.write(cell.store(offset, value, pointer));
  }

  shadowLoad(address: I64): I64 {
    const cell = this.xlen === 64 ? i64.cell : i64.s32;
    return this.let(cell.load(this.around.layout.ram, this.translate(address, Table.shadowLoad, cell.size)));
  }

  shadowStore(address: I64, value: I64): void {
    const cell = this.xlen === 64 ? i64.cell : i64.s32;
    this.write(cell.store(this.around.layout.ram, value, this.translate(address, Table.shadowStore, cell.size)));
  }

  branch(condition: I32): void {
    this.condition = condition;
  }

  jump(target: I64): void {
    this.target = this.let(this.x.unsigned(target));
    this.expectsPad = this.written.includes(Slot.elp);
  }

  fallBackIf(condition: I32): void {
    if (condition.constant !== 0) this.code.push(rarely(condition, this.wayBack()));
  }

  consultIf(condition: I32): void {
    this.fallBackIf(condition);
  }

  isNewTarget(target: I64, lookUp: () => I32): I32 {
    const { at, op, kind, edges, callees } = this.step;
    const { reader, bailOut } = this.around;
    const [search, found] = this.apart(lookUp);
    if (kind === "jump" && op.rd === 0 && !(featuresIn(reader.context) & Feature.LandingPads)) {
      this.testOfTarget = [search, rarely(found, bailOut(at, this.known.spent))];
      return i32.const(0);
    }
    // The first is the most frequent.
    const isUnexpected = (kind === "call" ? callees : edges.slice(0, 1).map((edge) => edge.at))
      .filter((place) => this.isSureOf(place, op.rd === X.ra, this.known))
      .map((place) => i64.ne(target, i64.const(reader.address(place))));
    const isNew = this.variable(Type.i32);
    const test = [search, isNew.set(found)];
    this.code.push(
      isUnexpected.length > 0 ? [isNew.set(i32.const(0)), rarely(isUnexpected.reduce(i32.and), test)] : test,
    );
    return isNew;
  }

  /** The guard needs no look at a jump to `at`: one has passed, and the page is still where it was. */
  isSureOf(at: Place, isCall: boolean, { pages }: Knowledge): boolean {
    return pages.has(this.around.reader.page(at)) && this.around.hasPassed(at, isCall);
  }

  get followsAuipc(): boolean {
    const before = this.steps[this.index - 1]?.op;
    return before?.instruction.name === "auipc" && before.rd === this.step.op.rs1;
  }

  assume(fact: Fact): void {
    if (this.known.values.has(fact)) return;
    this.fallBackIf(i32.eqz(fact(this)));
    this.known.values.add(fact);
  }

  /** Has an effect beyond the slots, so it must come after the last thing that can fail. */
  write(effect: Code): void {
    this.code.push(effect);
    this.restartPoint = undefined;
  }

  /** Where in this memory an aligned block lies that is about to be written. */
  locateBlock(address: I64, size: number): [offset: number, pointer: I32] {
    return [this.around.layout.ram, this.translate(address, Table.store, size)];
  }

  lookUp(address: I64, table: Table): I64 {
    const { layout, reader } = this.around;
    return i64.add(address, tlbAddend(layout, address, layout.table(dataModeIn(reader.context), table)));
  }

  misses(offset: I64): I32 {
    return isMiss(this.around.layout, offset);
  }

  pointerTo(offset: I64): I32 {
    return i32.add(i32.wrap(offset), i32.const(this.around.layout.ram));
  }

  private get step(): Step {
    return this.steps[this.index];
  }

  private local(slot: number): Local {
    return (this.locals[slot] ??= this.frame.local(isFloatSlot(slot) ? Type.f64 : Type.i64));
  }

  private read(slot: number): Expr {
    if (slot === Slot.x0) return i64.const(0);
    const local = this.local(slot);
    if (!this.known.values.has(slot)) this.code.push(local.set(loadSlot(slot)));
    this.known.values.add(slot);
    return local;
  }

  /** Works out all of the instruction's results before any of them lands. */
  private retire(): void {
    for (let slot = this.written.pop(); slot !== undefined; slot = this.written.pop()) {
      this.results.push(this.local(slot).setFromStack);
      this.known.values.add(slot);
      this.unsaved.add(slot);
    }
    this.code.push(this.results);
    this.results = [];
    this.known.spent++;
  }

  private save(): void {
    for (const slot of this.unsaved) this.code.push(storeSlot(slot, this.local(slot)));
    this.unsaved.clear();
  }

  private wayBack(): Code {
    if (!this.restartPoint) this.save();
    const point = (this.restartPoint ??= { at: this.step.at, spent: this.known.spent });
    return (point.wayBack ??= this.around.bailOut(point.at, point.spent));
  }

  private checkPage(at: Place): void {
    const page = this.around.reader.page(at);
    if (!this.known.pages.has(page)) this.fallBackIf(this.isRemapped(page));
    this.known.pages.add(page);
  }

  private find(address: I64, table: Table, size: number): I64 {
    const { layout, triesMarked } = this.around;
    const offset = this.let(this.lookUp(address, table)) as Local<typeof Type.i64>;
    if (triesMarked && table >= Table.store) {
      const marked = new Expr(Type.i64, call(LOCATE_MARKED, address, i32.const(size), i32.const(table)));
      this.code.push(rarely(isMiss(layout, offset), offset.set(marked)));
    }
    return offset;
  }

  /** The offset in RAM of an access that must be aligned to `size`, and so cannot cross a page. */
  private translate(address: I64, table: Table, size: number): I32 {
    const offset = this.find(this.let(this.x.unsigned(address)), table, size);
    this.fallBackIf(isMiss(this.around.layout, offset, size));
    return i32.wrap(offset);
  }

  /** The offset in RAM of `size` bytes that may cross into the next page, if RAM goes on there too. */
  private translateRange(address: I64, table: Table, size: number): I32 {
    const { layout } = this.around;
    const first = this.let(this.x.unsigned(address));
    const offset = this.find(first, table, size);
    this.fallBackIf(isMiss(layout, offset));
    const toLast = i64.const(size - 1);
    const last = i64.add(offset, toLast);
    const broken = i32.or(i64.ne(this.lookUp(i64.add(first, toLast), table), last), isMiss(layout, last));
    const crosses = i32.gtU(i32.and(i32.wrap(offset), i32.const(PAGE_SIZE - 1)), i32.const(PAGE_SIZE - size));
    this.code.push(rarely(crosses, rarely(broken, this.wayBack())));
    return i32.wrap(offset);
  }

  /** Where the instruction's access lies in this memory. */
  private locate(): [offset: number, pointer: I32] {
    const { op } = this.step;
    const pointer = this.pointers.get(op.rs1) ?? this.frame.local(Type.i32);
    this.pointers.set(op.rs1, pointer);
    let group = this.groups.get(op.rs1);
    if (!group?.members.has(this.step)) {
      this.groups.set(op.rs1, (group = groupAccesses(this.steps, this.index)));
      const start = i64.add(this.rs1, i64.const(group.from));
      const size = group.to - group.from;
      const single = size === op.instruction.access?.size;
      const { table } = group;
      const byTable = (): void => {
        const offset = single ? this.translate(start, table, size) : this.translateRange(start, table, size);
        this.code.push(pointer.set(offset));
      };
      // The stack is rarely part of the longest run of pages.
      const window = op.rs1 === X.sp ? undefined : this.windows?.on(table);
      if (window) {
        this.wayBack();
        const address = this.let(this.x.unsigned(start));
        const [outside] = this.apart(byTable);
        this.code.push(pointer.set(window.offsetOf(address)), rarely(window.lacks(address), outside));
      } else byTable();
    }
    return [this.around.layout.ram + op.imm - group.from, pointer];
  }
}
