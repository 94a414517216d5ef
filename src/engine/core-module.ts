/** The module that every machine has: the interpreter, and the search for compiled code. */
import { PAGE_SIZE } from "../spec/bits.js";
import { Slot } from "../memory/slots.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import { AT, type Layout, MARK_SHIFT, SUM_LIST, Table } from "../memory/layout.js";
import {
  depthOf,
  FUEL,
  HALFWORD_MASK,
  isMiss,
  loadPc,
  REGION_RECORD,
  SIGNATURES,
  slotAddress,
  storeSlot,
  tlbAddend,
  VISITS,
  warmAfter,
} from "./abi.js";
import { type HostFunctions, HOST_SIGNATURES, callCore, indexOf, OWN_FUNCTIONS, valueOf } from "./core-functions.js";
import type { Checks } from "./guard-code.js";
import { interpreter, unwind } from "./interpreter.js";
import {
  br,
  brIf,
  type Code,
  type I32,
  type I64,
  loop,
  rarely,
  ret,
  select,
  tailCall,
  tailCallIndirect,
  Type,
  when,
} from "../wasm/code.js";
import { compileModule, type Definition, Frame, instantiate, type Links, type Signature } from "../wasm/module.js";
import { i32, i64 } from "../wasm/ops.js";

/** All that the module's code depends on. */
export interface CorePlan {
  readonly layout: Layout;
  readonly set: InstructionSet;
  /** The visits to an address at which the host is asked to compile it. */
  readonly hotAfter: number;
  readonly checks: Checks;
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
const dispatch: Generator = (frame, { layout, hotAfter }) => {
  const [pc, fuel, offset] = [frame.local(Type.i64), frame.local(Type.i64), frame.local(Type.i64)];
  const [halfword, id, record, visits] = [0, 1, 2, 3].map(() => frame.local(Type.i32));
  const interpret = tailCall(indexOf("interpret"), pc, fuel);
  const field = (cell: typeof i32.cell, at: number): I32 => cell.load(AT.regions + at, record);
  const nextInChain = {};
  const enter = [
    rarely(i32.gtU(i32.cell.load(slotAddress(Slot.elp)), field(i32.u8, REGION_RECORD.pad)), interpret),
    tailCallIndirect(ALL_SIGNATURES.indexOf(SIGNATURES.region), id, fuel),
  ];
  return [
    offset.set(i64.add(pc, tlbAddend(layout, pc, 0, i32.cell.load(AT.fetchTables)))),
    rarely(
      isMiss(layout, offset),
      when(i32.eqz(i32.wrap(fuel)), interpret),
      i32.cell.store(AT.budget, i32.wrap(fuel)),
      when(i32.eqz(valueOf("locateCode", Type.i32, pc)), interpret),
      tailCall(indexOf("dispatch"), pc, i64.add(depthOf(fuel), i64.extendU(budget))),
    ),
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
          visits.set(i32.add(i32.u16.load(AT.visits, halfword), n(1))),
          i32.u16.store(AT.visits, visits, halfword),
          i32.cell.store(AT.visitCount, i32.add(i32.cell.load(AT.visitCount), n(1))),
          visits.set(i32.and(visits, n(VISITS.count))),
          rarely(i32.eq(visits, n(warmAfter(hotAfter))), callCore("warm", pc)),
          rarely(i32.eq(visits, n(hotAfter)), unwind("hot", pc, fuel)),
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
    i64.add(depthOf(fuel), i64.extendU(i32.sub(budget, n(1)))),
  ];
};

/** As `SumList.show`, for a change of `mstatus.SUM`. */
const showSum: Generator = (frame) => {
  const [shown, record] = [frame.local(Type.i32), frame.local(Type.i32)];
  const { count, first, mostKept, record: fields } = SUM_LIST;
  const length = i32.cell.load(AT.sumLists + count);
  const field = i32.add(record, select(shown, n(fields.addend), n(fields.empty)));
  const again = {};
  return [
    i32.u8.store(AT.sumLists + SUM_LIST.shown, shown),
    record.set(i32.mul(length, n(fields.size))),
    loop(
      again,
      when(
        record,
        record.set(i32.sub(record, n(fields.size))),
        i64.cell.store(
          0,
          i64.cell.load(AT.sumLists + first, field),
          i32.cell.load(AT.sumLists + first + fields.address, record),
        ),
        br(again),
      ),
    ),
    when(i32.and(i32.eqz(shown), i32.gtU(length, n(mostKept))), i32.cell.store(AT.sumLists + count, n(0))),
  ];
};

const inPage = (offset: I64): I32 => i32.and(i32.wrap(offset), n(PAGE_SIZE - 1));
const fitsInPage = (offset: I64, size: I32): I32 => i32.leU(i32.add(inPage(offset), size), n(PAGE_SIZE));

/** The instruction at pc, where it may cross into the next page or miss the TLB. */
const fetchAcross: Generator = (frame, { layout }) => {
  const [pc, second, low, high] = [0, 1, 2, 3].map(() => frame.local(Type.i64));
  const raw = frame.local(Type.i32);
  const locate = (address: I64): I64 => i64.add(address, tlbAddend(layout, address, 0, i32.cell.load(AT.fetchTables)));
  const give = (word: I32): Code => [i32.cell.store(AT.loaded, word), ret(n(AT.loaded))];
  const slowly = ret(valueOf("fetch", Type.i32));
  return [
    low.set(locate(pc)),
    when(isMiss(layout, low), slowly),
    raw.set(i32.u16.load(layout.ram, i32.wrap(low))),
    when(i32.ne(i32.and(raw, n(3)), n(3)), give(raw)),
    second.set(i64.add(pc, i64.const(2))),
    high.set(locate(second)),
    when(isMiss(layout, high), slowly),
    give(i32.or(raw, i32.shl(i32.u16.load(layout.ram, i32.wrap(high)), n(16)))),
  ];
};

/** The offset in RAM by one of the data mode's tables, given at run time. */
function lookUp(layout: Layout, address: I64, table: I32): I64 {
  const base = i32.add(i32.cell.load(AT.dataTables), i32.mul(table, n(layout.tableSize)));
  return i64.add(address, tlbAddend(layout, address, 0, base));
}

/** Where in this memory a load finds its value. */
const locateLoad: Generator = (frame, { layout }) => {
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
      offset.set(valueOf("locateMarked", Type.i64, address, size, table)),
      hit(found),
    ),
    valueOf("load", Type.i32, address, size, access),
  ];
};

/** The offset in RAM of bytes that have no marks, by the marked table that follows `table`. Otherwise, a miss. */
const locateMarked: Generator = (frame, { layout }) => {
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

const storeValue: Generator = (frame, { layout }) => {
  const address = frame.local(Type.i64);
  const [size, table, access] = [0, 1, 2].map(() => frame.local(Type.i32));
  const [value, offset] = [frame.local(Type.i64), frame.local(Type.i64)];
  const hit = (then: Code): Code => when(i32.and(i32.eqz(isMiss(layout, offset)), fitsInPage(offset, size)), then);
  const store = [i64.cell, i64.u32, i64.u8, i64.u16].map((cell) =>
    when(i32.eq(size, n(cell.size)), cell.store(layout.ram, value, i32.wrap(offset)), ret(n(1))),
  );
  return [
    offset.set(lookUp(layout, address, table)),
    hit(store),
    offset.set(valueOf("locateMarked", Type.i64, address, size, table)),
    hit(store),
    callCore("store", address, size, access, value),
  ];
};

const GENERATORS: Record<keyof typeof OWN_FUNCTIONS, Generator> = {
  run,
  dispatch,
  interpret: interpreter,
  step,
  showSum,
  fetchAcross,
  locateLoad,
  locateMarked,
  storeValue,
};

export type Core = Record<keyof typeof OWN_FUNCTIONS, CallableFunction>;

const NAMES = Object.keys(OWN_FUNCTIONS) as (keyof Core)[];

/** Making the module takes longer than many a run, so machines of one kind share it. */
const modules = new Map<string, WebAssembly.Module>();
const MOST_MODULES = 32;

function moduleFor(plan: CorePlan): WebAssembly.Module {
  const { layout, set, hotAfter, checks } = plan;
  const kind = [layout.ramSize, set.isa, set.isa.vlen, set.dialect, hotAfter, ...Object.values(checks)].join();
  const known = modules.get(kind);
  if (known) return known;
  const definitions = NAMES.map((name): Definition => {
    const frame = new Frame();
    return { name, signature: OWN_FUNCTIONS[name], frame, body: GENERATORS[name](frame, plan) };
  });
  const imports = Object.values(HOST_SIGNATURES);
  const module = compileModule({ hasTable: true, signatures: ALL_SIGNATURES, imports, definitions });
  if (modules.size === MOST_MODULES) modules.clear();
  modules.set(kind, module);
  return module;
}

export function buildCore(plan: CorePlan, host: HostFunctions, links: Omit<Links, "imports">): Core {
  const imports = Object.keys(HOST_SIGNATURES).map((name) => host[name as keyof HostFunctions]);
  const functions = instantiate(moduleFor(plan), { ...links, imports });
  return Object.fromEntries(NAMES.map((name, i) => [name, functions[i]])) as Core;
}
