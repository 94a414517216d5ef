/** The module that every machine has: the interpreter, and the search for compiled code. */
import { PAGE_SIZE } from "../bits.js";
import { Slot } from "../hart/slots.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import type { Arena } from "../memory/arena.js";
import { AT, type Layout, MARK_SHIFT, Table } from "../memory/layout.js";
import {
  FUEL,
  HALFWORD_MASK,
  isMiss,
  loadPc,
  REGION_RECORD,
  SIGNATURES,
  slotAddress,
  storeSlot,
  tlbAddend,
  warmAfter,
} from "./abi.js";
import { type HostFunctions, HOST_SIGNATURES, callCore, indexOf, OWN_FUNCTIONS, valueOf } from "./core-functions.js";
import { interpreter, unwind } from "./interpreter.js";
import {
  brIf,
  type Code,
  type I32,
  type I64,
  loop,
  rarely,
  ret,
  tailCall,
  tailCallIndirect,
  Type,
  when,
} from "./wasm/code.js";
import { type Definition, Frame, instantiate, type Signature } from "./wasm/module.js";
import { i32, i64 } from "./wasm/ops.js";

export interface CorePlan {
  readonly arena: Arena;
  readonly set: InstructionSet;
  readonly table: WebAssembly.Table;
  /** The visits to an address at which the host is asked to compile it. */
  readonly hotAfter: number;
  readonly host: HostFunctions;
}

const ALL_SIGNATURES: Signature[] = [
  ...new Set([...Object.values(SIGNATURES), ...Object.values(HOST_SIGNATURES), ...Object.values(OWN_FUNCTIONS)]),
];
const budget = i32.cell.load(AT.budget);
const n = i32.const;

type Generator = (frame: Frame, plan: CorePlan) => Code;

/** Runs the slice's budget down. */
const run: Generator = (frame) => {
  const fuel = frame.local(Type.i64);
  const again = {};
  return [
    fuel.set(i64.add(i64.extendU(budget), i64.const(FUEL.deepest * FUEL.perCall))),
    loop(again, fuel.set(valueOf("dispatch", Type.i64, loadPc(), fuel)), brIf(i32.wrap(fuel), again)),
    i32.cell.store(AT.budget, n(0)),
  ];
};

/** Goes on at pc: in compiled code if there is any, and otherwise in the interpreter, counting the visit. */
const dispatch: Generator = (frame, { arena: { layout }, hotAfter }) => {
  const [pc, fuel, offset] = [frame.local(Type.i64), frame.local(Type.i64), frame.local(Type.i64)];
  const [halfword, id, record, heat] = [0, 1, 2, 3].map(() => frame.local(Type.i32));
  const interpret = tailCall(indexOf("interpret"), pc, fuel);
  const field = (cell: typeof i32.cell, at: number): I32 => cell.load(AT.regions + at, record);
  const nextInChain = {};
  const enter = [
    rarely(i32.gtU(i32.cell.load(slotAddress(Slot.elp)), field(i32.u8, REGION_RECORD.pad)), interpret),
    tailCallIndirect(ALL_SIGNATURES.indexOf(SIGNATURES.region), id, fuel),
  ];
  return [
    offset.set(i64.add(pc, tlbAddend(layout, pc, 0, i32.cell.load(AT.fetchTables)))),
    rarely(isMiss(layout, offset), interpret),
    halfword.set(i32.and(i32.wrap(offset), n(HALFWORD_MASK))),
    id.set(i32.u16.load(AT.regionHeads, halfword)),
    loop(
      nextInChain,
      record.set(i32.mul(id, n(REGION_RECORD.size))),
      when(
        i64.eq(i64.cell.load(AT.regions + REGION_RECORD.pc, record), pc),
        when(
          i32.eq(field(i32.cell, REGION_RECORD.offset), i32.wrap(offset)),
          when(i32.eq(field(i32.u8, REGION_RECORD.context), i32.cell.load(AT.context)), enter),
        ),
      ),
      id.set(field(i32.u16, REGION_RECORD.next)),
      brIf(id, nextInChain),
    ),
    hotAfter === Infinity
      ? []
      : when(
          i32.wrap(fuel),
          heat.set(i32.add(i32.u16.load(AT.heat, halfword), n(1))),
          i32.u16.store(AT.heat, heat, halfword),
          rarely(i32.eq(heat, n(warmAfter(hotAfter))), callCore("warm", pc)),
          rarely(i32.eq(heat, n(hotAfter)), unwind("hot", pc, fuel)),
        ),
    interpret,
  ];
};

/** Has TypeScript do one instruction for compiled code. */
const step: Generator = (frame, { set: { xlen } }) => {
  const [pc, raw, length, fuel] = [
    frame.local(Type.i64),
    frame.local(Type.i32),
    frame.local(Type.i32),
    frame.local(Type.i64),
  ];
  const next = i64.add(loadPc(), i64.extendU(length));
  return [
    storeSlot(Slot.pc, pc),
    i32.cell.store(AT.budget, i32.wrap(fuel)),
    callCore("execute", raw),
    storeSlot(Slot.pc, xlen === 32 ? i64.extendU(i32.wrap(next)) : next),
    i64.add(i64.and(fuel, i64.const(-FUEL.perCall)), i64.extendU(i32.sub(budget, n(1)))),
  ];
};

const inPage = (offset: I64): I32 => i32.and(i32.wrap(offset), n(PAGE_SIZE - 1));
const fitsInPage = (offset: I64, size: I32): I32 => i32.leU(i32.add(inPage(offset), size), n(PAGE_SIZE));

/** The instruction at pc, where it may cross into the next page or miss the TLB. */
const fetchAcross: Generator = (frame, { arena: { layout } }) => {
  const [pc, second, low, high] = [0, 1, 2, 3].map(() => frame.local(Type.i64));
  const raw = frame.local(Type.i32);
  const locate = (address: I64): I64 => i64.add(address, tlbAddend(layout, address, 0, i32.cell.load(AT.fetchTables)));
  const slowly = ret(valueOf("fetch", Type.i32));
  return [
    low.set(locate(pc)),
    when(isMiss(layout, low), slowly),
    raw.set(i32.u16.load(layout.ram, i32.wrap(low))),
    when(i32.ne(i32.and(raw, n(3)), n(3)), ret(raw)),
    second.set(i64.add(pc, i64.const(2))),
    high.set(locate(second)),
    when(isMiss(layout, high), slowly),
    i32.or(raw, i32.shl(i32.u16.load(layout.ram, i32.wrap(high)), n(16))),
  ];
};

/** The offset in RAM by one of the data mode's tables, given at run time. */
function lookUp(layout: Layout, address: I64, table: I32): I64 {
  const base = i32.add(i32.cell.load(AT.dataTables), i32.mul(table, n(layout.tableSize)));
  return i64.add(address, tlbAddend(layout, address, 0, base));
}

/** Where in this memory a load finds its value. */
const locateLoad: Generator = (frame, { arena: { layout } }) => {
  const address = frame.local(Type.i64);
  const [size, table, access] = [0, 1, 2].map(() => frame.local(Type.i32));
  const offset = frame.local(Type.i64);
  const hit = (then: Code): Code => when(i32.and(i32.eqz(isMiss(layout, offset)), fitsInPage(offset, size)), then);
  const found = ret(i32.add(i32.wrap(offset), n(layout.ram)));
  return [
    offset.set(lookUp(layout, address, table)),
    hit(found),
    when(
      i32.eq(table, n(Table.store)),
      offset.set(valueOf("locateGuarded", Type.i64, address, size, table)),
      hit(found),
    ),
    i64.cell.store(AT.loaded, valueOf("load", Type.i64, address, size, access)),
    n(AT.loaded),
  ];
};

/** The offset in RAM of bytes that have no marks, by the guarded table that follows `table`. Otherwise, a miss. */
const locateGuarded: Generator = (frame, { arena: { layout } }) => {
  const address = frame.local(Type.i64);
  const [size, table, mark] = [0, 1, 2].map(() => frame.local(Type.i32));
  const offset = frame.local(Type.i64);
  const markOf = (byte: I32): I32 => i32.shrU(i32.add(i32.wrap(offset), byte), n(MARK_SHIFT));
  const miss = ret(i64.const(-1));
  const again = {};
  return [
    offset.set(lookUp(layout, address, i32.add(table, n(1)))),
    when(i32.or(isMiss(layout, offset), i32.eqz(fitsInPage(offset, size))), miss),
    mark.set(markOf(n(0))),
    loop(
      again,
      when(i32.u8.load(layout.marks, mark), miss),
      mark.set(i32.add(mark, n(1))),
      brIf(i32.leU(mark, markOf(i32.sub(size, n(1)))), again),
    ),
    offset,
  ];
};

const storeValue: Generator = (frame, { arena: { layout } }) => {
  const address = frame.local(Type.i64);
  const [size, table, access] = [0, 1, 2].map(() => frame.local(Type.i32));
  const [value, offset] = [frame.local(Type.i64), frame.local(Type.i64)];
  const hit = (then: Code): Code => when(i32.and(i32.eqz(isMiss(layout, offset)), fitsInPage(offset, size)), then);
  const store = [i64.cell, i64.u32, i64.u8, i64.u16].map((cell) =>
    when(i32.eq(size, n(cell.size)), cell.store(layout.ram, value, i32.wrap(offset)), ret()),
  );
  return [
    offset.set(lookUp(layout, address, table)),
    hit(store),
    offset.set(valueOf("locateGuarded", Type.i64, address, size, table)),
    hit(store),
    callCore("store", address, size, access, value),
  ];
};

const GENERATORS: Record<keyof typeof OWN_FUNCTIONS, Generator> = {
  run,
  dispatch,
  interpret: interpreter,
  step,
  fetchAcross,
  locateLoad,
  locateGuarded,
  storeValue,
};

export type Core = Record<keyof typeof OWN_FUNCTIONS, CallableFunction>;

export function buildCore(plan: CorePlan): Core {
  const names = Object.keys(OWN_FUNCTIONS) as (keyof Core)[];
  const definitions = names.map((name): Definition => {
    const frame = new Frame();
    return { name, signature: OWN_FUNCTIONS[name], frame, body: GENERATORS[name](frame, plan) };
  });
  const imports = Object.entries(HOST_SIGNATURES).map(([name, signature]) => ({
    signature,
    value: plan.host[name as keyof HostFunctions],
  }));
  const functions = instantiate({
    memory: plan.arena.memory,
    table: plan.table,
    signatures: ALL_SIGNATURES,
    imports,
    definitions,
  });
  return Object.fromEntries(names.map((name, i) => [name, functions[i]])) as Core;
}
