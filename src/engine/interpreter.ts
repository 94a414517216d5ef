/** The first tier: one WebAssembly function with a handler for each instruction. */
import { PAGE_SIZE } from "../bits.js";
import { FEATURES_SHIFT } from "../hart/context.js";
import { Slot } from "../hart/slots.js";
import { ALU } from "../isa/alu.js";
import { AT } from "../memory/layout.js";
import { FILTER_MASK, FUEL, isMiss, loadPc, logJump, slotAddress, storeSlot, tlbAddend } from "./abi.js";
import { callCore, indexOf, valueOf } from "./core-functions.js";
import type { CorePlan } from "./core-module.js";
import { entryOf, readField, Transfer } from "./decode-cache.js";
import { InterpreterBuilder } from "./interpreter-builder.js";
import {
  block,
  br,
  brTable,
  cases,
  type Code,
  type I64,
  loop,
  rarely,
  ret,
  select,
  tailCall,
  Type,
  UNREACHABLE,
  when,
} from "./wasm/code.js";
import type { Frame } from "./wasm/module.js";
import { i32, i64 } from "./wasm/ops.js";

const n = i32.const;
const budget = i32.cell.load(AT.budget);
const depthOf = (fuel: I64): I64 => i64.and(fuel, i64.const(-FUEL.perCall));

/** Hands the rest of the budget back to the host, and returns through every caller. */
export function unwind(reason: "hot" | "tooDeep", pc: I64, fuel: I64): Code {
  return [storeSlot(Slot.pc, pc), i32.cell.store(AT.budget, i32.wrap(fuel)), callCore(reason), ret(depthOf(fuel))];
}

/** It takes at least one step, and goes on until a jump that may lead to compiled code. */
export function interpreter(frame: Frame, { arena: { layout }, xlen, bodies }: CorePlan): Code {
  const [pc, fuel, offset, target] = [0, 1, 2, 3].map(() => frame.local(Type.i64));
  const [raw, entry, features] = [0, 1, 2].map(() => frame.local(Type.i32));
  const [step, fetched, next, jumped, fallBack] = [{}, {}, {}, {}, {}];
  const builder = new InterpreterBuilder(xlen, frame, { pc, entry, target, next, jumped, fallBack });

  const following = ALU[xlen].unsigned(i64.add(pc, i64.extendU(readField(entry, "length"))));
  const retire = i32.cell.store(AT.budget, i32.sub(budget, n(1)));
  const fuelLeft = i64.add(depthOf(fuel), i64.extendU(budget));
  const goOnAt = (address: I64): Code => [pc.set(address), br(step)];

  const fetch = [
    offset.set(i64.add(pc, tlbAddend(layout, pc, 0, i32.cell.load(AT.fetchTables)))),
    block(
      fetched,
      rarely(
        i32.or(isMiss(layout, offset), i32.eq(i32.and(i32.wrap(offset), n(PAGE_SIZE - 1)), n(PAGE_SIZE - 2))),
        raw.set(valueOf("fetchAcross", Type.i32, pc)),
        br(fetched),
      ),
      raw.set(i32.cell.load(layout.ram, i32.wrap(offset))),
      raw.set(select(i32.eq(i32.and(raw, n(3)), n(3)), raw, i32.and(raw, n(0xffff)))),
    ),
  ];

  const decode = [
    entry.set(entryOf(raw, features)),
    rarely(
      i32.or(i32.xor(readField(entry, "raw"), raw), i32.xor(readField(entry, "tag"), i32.add(features, n(1)))),
      callCore("decode", entry, raw),
    ),
    rarely(i32.gtU(i32.cell.load(slotAddress(Slot.elp)), readField(entry, "pad")), callCore("missingPad", raw)),
  ];

  const inTypeScript = [
    callCore("execute", raw),
    pc.set(loadPc()),
    when(i32.eqz(readField(entry, "jumps")), br(next)),
    target.set(pc),
  ];

  const call = [
    offset.set(following),
    fuel.set(valueOf("dispatch", Type.i64, target, i64.sub(fuelLeft, i64.const(FUEL.perCall)))),
    fuel.set(i64.add(fuel, i64.const(FUEL.perCall))),
    when(i64.ne(loadPc(), offset), tailCall(indexOf("dispatch"), loadPc(), fuel)),
    i32.cell.store(AT.budget, i32.wrap(fuel)),
    goOnAt(offset),
  ];
  const transfers = new Map<number, Code>([
    [Transfer.Interpret, goOnAt(target)],
    [Transfer.LogAndDispatch, logJump(pc, target)],
    [Transfer.Dispatch, tailCall(indexOf("dispatch"), target, fuelLeft)],
    [Transfer.LogAndCall, logJump(pc, target)],
    [Transfer.Call, call],
    [Transfer.Return, [storeSlot(Slot.pc, target), ret(fuelLeft)]],
  ]);
  const transferLabels = Object.values(Transfer).map(() => ({}));
  const afterJump = cases(
    brTable(readField(entry, "transfer"), transferLabels, transferLabels[Transfer.Interpret]),
    [...transfers].map(([kind, code]) => [transferLabels[kind], code]),
  );

  const execute = cases(brTable(readField(entry, "handler"), [fallBack, ...bodies], fallBack), [
    ...bodies.map((instruction) => [instruction, builder.handler(instruction)] as const),
    [fallBack, inTypeScript],
    [jumped, [retire, afterJump]],
    [next, [retire, goOnAt(following)]],
  ]);

  return [
    rarely(i64.ltS(fuel, i64.const(0)), unwind("tooDeep", pc, fuel)),
    i32.cell.store(AT.budget, i32.wrap(fuel)),
    // A change of context ends the slice.
    features.set(i32.shrU(i32.cell.load(AT.context), n(FEATURES_SHIFT))),
    loop(
      step,
      storeSlot(Slot.pc, pc),
      rarely(i32.eqz(budget), ret(depthOf(fuel))),
      rarely(i32.u8.load(AT.breakpointFilter, i32.and(i32.wrap(pc), n(FILTER_MASK))), callCore("breakpoint")),
      fetch,
      decode,
      execute,
    ),
    UNREACHABLE,
  ];
}
