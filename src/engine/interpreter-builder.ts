import type { Xlen } from "../bits.js";
import { Slot, SLOT_SIZE } from "../hart/slots.js";
import type { Builder, Fact } from "../isa/builder.js";
import type { Flow, Instruction } from "../isa/instruction.js";
import type { Field } from "../isa/pattern.js";
import { type Access, ACCESSES, rulesOf } from "../memory/access.js";
import { slotAddress, storeSlot } from "./abi.js";
import { BaseBuilder } from "./base-builder.js";
import { callCore, valueOf } from "./core-functions.js";
import { extract } from "./word-decoder.js";
import {
  br,
  brIf,
  type Code,
  type Expr,
  type F64,
  type I32,
  type I64,
  type Label,
  type Local,
  rarelyBr,
  Type,
} from "./wasm/code.js";
import type { Frame } from "./wasm/module.js";
import { type Cell, f64, i32, i64 } from "./wasm/ops.js";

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
}

/** Turns an instruction's body into a handler that reads its operands from the instruction word. */
export class InterpreterBuilder extends BaseBuilder implements Builder {
  private instruction!: Instruction;
  private writes: Code[] = [];
  private ending: Code = [];

  constructor(
    xlen: Xlen,
    frame: Frame,
    private readonly loop: Loop,
  ) {
    super(xlen, frame);
  }

  handler(instruction: Instruction): Code {
    this.releaseTemporaries();
    this.instruction = instruction;
    this.writes = [];
    this.ending = br(this.loop.next);
    instruction.body?.(this);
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
    const bits = value.type === Type.f64 ? i64.reinterpret(value as F64) : value;
    this.code.push(
      callCore("storeValue", ...this.describe(this.x.add(this.rs1, this.imm), cell.size, this.access), bits),
    );
  }

  shadowLoad(address: I64): I64 {
    return this.read(this.xlen === 64 ? i64.cell : i64.s32, this.aligned(address), "shadow-load");
  }

  shadowStore(address: I64, value: I64): void {
    this.code.push(
      callCore("storeValue", ...this.describe(this.aligned(address), this.xlen / 8, "shadow-store"), value),
    );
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
    return this.let(cell.load(0, valueOf("locateLoad", Type.i32, ...this.describe(address, cell.size, access))));
  }

  private describe(address: I64, size: number, access: Access): Expr[] {
    const numbers = [size, rulesOf(access).table ?? 0, ACCESSES.indexOf(access)];
    return [this.x.unsigned(address), ...numbers.map((value) => i32.const(value))];
  }
}
