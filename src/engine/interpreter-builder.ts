import { AT, type Layout } from "../memory/layout.js";
import type { Xlen } from "../spec/bits.js";
import { Slot, SLOT_SIZE } from "../memory/slots.js";
import type { Fact } from "../isa/builder.js";
import type { Flow, Instruction } from "../isa/instruction.js";
import type { Field } from "../isa/pattern.js";
import { type Access, ACCESSES, rulesOf } from "../hart/mmu/access.js";
import { isMiss, slotAddress, storeSlot, tlbAddend } from "./abi.js";
import { BaseBuilder } from "./base-builder.js";
import { callCore, valueOf } from "./core-functions.js";
import { buildChecked, type CheckingBuilder, type Checks } from "./guard-code.js";
import { extract } from "./word-decoder.js";
import {
  block,
  br,
  brIf,
  type Code,
  type Expr,
  type F64,
  type I32,
  type I64,
  type Label,
  type Local,
  rarely,
  rarelyBr,
  Type,
} from "../wasm/code.js";
import type { Frame } from "../wasm/module.js";
import { type Cell, f64, i32, i64 } from "../wasm/ops.js";

/** The interpreter's loop, as its handlers see it. */
export interface Loop {
  readonly pc: I64;
  /** The instruction in its 32-bit form, and its length in memory. */
  readonly word: I32;
  readonly length: I32;
  readonly target: Local<typeof Type.i64>;
  /** Where a handler goes: on to the next instruction, to `target` by the label of its flow, or to TypeScript. */
  readonly next: Label;
  readonly flows: Record<Flow, Label>;
  readonly fallBack: Label;
  /** Where it goes when an access has made the hart take a trap. */
  readonly trapped: Label;
}

/** Turns an instruction's body into a handler that reads its operands from the instruction word. */
export class InterpreterBuilder extends BaseBuilder implements CheckingBuilder {
  readonly followsAuipc = false;
  private instruction!: Instruction;
  private writes: Code[] = [];
  private ending: Code = [];

  constructor(
    xlen: Xlen,
    frame: Frame,
    private readonly layout: Layout,
    private readonly checks: Checks,
    private readonly loop: Loop,
  ) {
    super(xlen, frame);
  }

  handler(instruction: Instruction): Code {
    this.releaseTemporaries();
    this.instruction = instruction;
    this.writes = [];
    this.ending = br(this.loop.next);
    buildChecked(this, instruction, this.layout, this.checks);
    return [this.take(), this.writes, this.ending];
  }

  get rs1(): I64 {
    return i64.cell.load(slotAddress(Slot.x0), this.register("rs1"));
  }

  get rs2(): I64 {
    return i64.cell.load(slotAddress(Slot.x0), this.register("rs2"));
  }

  get frs1(): F64 {
    return f64.cell.load(slotAddress(Slot.f0), this.register("rs1"));
  }

  get frs2(): F64 {
    return f64.cell.load(slotAddress(Slot.f0), this.register("rs2"));
  }

  get frs3(): F64 {
    return f64.cell.load(slotAddress(Slot.f0), this.register("rs3"));
  }

  get imm(): I64 {
    return i64.extendS(this.field("imm"));
  }

  get pc(): I64 {
    return this.x.signed(this.loop.pc);
  }

  get next(): I64 {
    return this.x.add(this.loop.pc, i64.extendU(this.loop.length));
  }

  field(name: Field): I32 {
    return extract(this.instruction.pattern, this.loop.word, name);
  }

  setRd(value: I64): void {
    this.writes.push(i64.cell.store(slotAddress(Slot.x0), this.let(value), this.register("rd")));
    this.writes.push(storeSlot(Slot.x0, i64.const(0)));
  }

  setFrd(value: F64): void {
    this.writes.push(f64.cell.store(slotAddress(Slot.f0), this.let(value), this.register("rd")));
  }

  get(slot: number): I64 {
    return i64.cell.load(slotAddress(slot));
  }

  set(slot: number, value: I64): void {
    this.writes.push(storeSlot(slot, this.let(value)));
  }

  load<T extends Type>(cell: Cell<T>): Expr<T> {
    return this.read(cell, this.x.add(this.rs1, this.imm), this.access);
  }

  store<T extends Type>(cell: Cell<T>, value: Expr<T>): void {
    this.storeAt(cell, this.x.add(this.rs1, this.imm), this.access, value);
  }

  shadowLoad(address: I64): I64 {
    return this.read(this.xlen === 64 ? i64.cell : i64.s32, this.aligned(address), "shadow-load");
  }

  shadowStore(address: I64, value: I64): void {
    this.storeAt(this.xlen === 64 ? i64.cell : i64.s32, this.aligned(address), "shadow-store", value);
  }

  branch(condition: I32): void {
    const { target, flows, next } = this.loop;
    this.ending = [
      target.set(this.x.unsigned(i64.add(this.loop.pc, this.imm))),
      brIf(condition, flows.branch),
      br(next),
    ];
  }

  jump(target: I64): void {
    this.code.push(this.loop.target.set(this.x.unsigned(target)));
    this.ending = br(this.loop.flows[this.instruction.flow ?? "jump"]);
  }

  fallBackIf(condition: I32): void {
    this.code.push(rarelyBr(condition, this.loop.fallBack));
  }

  consultIf(condition: I32): void {
    if (condition.constant !== 0) this.code.push(rarely(condition, callCore("consult", this.loop.word)));
  }

  isNewTarget(_target: I64, lookUp: () => I32): I32 {
    return lookUp();
  }

  write(effect: Code): void {
    this.code.push(effect);
  }

  assume(fact: Fact): void {
    this.fallBackIf(i32.eqz(fact(this)));
  }

  private get access(): Access {
    return this.instruction.access?.kind ?? "load";
  }

  /** The TLB serves any address in a page, but a shadow-stack entry must be aligned. */
  private aligned(address: I64): I64 {
    this.fallBackIf(i32.and(i32.wrap(address), i32.const(this.xlen / 8 - 1)));
    return address;
  }

  private register(field: Field): I32 {
    return i32.shl(this.field(field), i32.const(Math.log2(SLOT_SIZE)));
  }

  private read<T extends Type>(cell: Cell<T>, address: I64, access: Access): Expr<T> {
    const { offset, misses, description } = this.lookUp(address, cell.size, access);
    const pointer = this.let(i32.add(i32.wrap(offset), i32.const(this.layout.ram))) as Local<typeof Type.i32>;
    const located = pointer.set(valueOf("locateLoad", Type.i32, ...description));
    this.code.push(rarely(misses, located, brIf(i32.eqz(pointer), this.loop.trapped)));
    return this.let(cell.load(0, pointer));
  }

  private storeAt<T extends Type>(cell: Cell<T>, address: I64, access: Access, value: Expr<T>): void {
    const { offset, misses, description } = this.lookUp(address, cell.size, access);
    const held = this.let(value);
    const stored = valueOf(
      "storeValue",
      Type.i32,
      ...description,
      held.type === Type.f64 ? i64.reinterpret(held as F64) : held,
    );
    const done = {};
    this.code.push(
      block(
        done,
        rarely(misses, brIf(stored, done), br(this.loop.trapped)),
        cell.store(this.layout.ram, held, i32.wrap(offset)),
      ),
    );
  }

  /** An aligned hit is served in place. `description` is what the core's functions take for the rest. */
  private lookUp(where: I64, size: number, access: Access): { offset: I64; misses: I32; description: Expr[] } {
    const { layout } = this;
    const table = rulesOf(access).table ?? 0;
    const address = this.let(this.x.unsigned(where));
    const addend = tlbAddend(layout, address, table * layout.tableSize, i32.cell.load(AT.dataTables));
    const offset = this.let(i64.add(address, addend));
    const numbers = [size, table, ACCESSES.indexOf(access)].map((value) => i32.const(value));
    return { offset, misses: isMiss(layout, offset, size), description: [address, ...numbers] };
  }
}
