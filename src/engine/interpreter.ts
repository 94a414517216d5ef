/** The first tier: one WebAssembly function with a handler for each instruction. */
import { PAGE_SIZE } from "../bits.js";
import { FEATURES_SHIFT } from "../hart/context.js";
import { Slot } from "../hart/slots.js";
import { ALU } from "../isa/alu.js";
import { isLink } from "../isa/cfi-common.js";
import { JALR } from "../isa/i.js";
import { Feature, type Instruction } from "../isa/instruction.js";
import { CFI_INSTRUCTIONS, type InstructionSet } from "../isa/instruction-set.js";
import { AT, type Layout } from "../memory/layout.js";
import { FILTER_MASK, FUEL, isMiss, loadPc, logJump, slotAddress, storeSlot, tlbAddend } from "./abi.js";
import { callCore, indexOf, valueOf } from "./core-functions.js";
import type { CorePlan } from "./core-module.js";
import { InterpreterBuilder } from "./interpreter-builder.js";
import {
  block,
  br,
  brIf,
  cases,
  type Code,
  type I32,
  type I64,
  type Local,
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
import { decodeWord, extract, matches } from "./word-decoder.js";

const n = i32.const;
const budget = i32.cell.load(AT.budget);
const retire = i32.cell.store(AT.budget, i32.sub(budget, n(1)));
const depthOf = (fuel: I64): I64 => i64.and(fuel, i64.const(-FUEL.perCall));
const anyOf = (instructions: readonly Instruction[], word: I32): I32 =>
  instructions.reduce((any, { pattern }) => i32.or(any, matches(pattern, word)), n(0));

const OTHER_DIALECT = { draft: "ratified", ratified: "draft", off: "off" } as const;

/** Hands the rest of the budget back to the host, and returns through every caller. */
export function unwind(reason: "hot" | "tooDeep", pc: I64, fuel: I64): Code {
  return [storeSlot(Slot.pc, pc), i32.cell.store(AT.budget, i32.wrap(fuel)), callCore(reason), ret(depthOf(fuel))];
}

/** It takes at least one step, and goes on until a jump that may lead to compiled code. */
export function interpreter(frame: Frame, { arena, set }: CorePlan): Code {
  return new Interpreter(frame, arena.layout, set).code();
}

class Interpreter {
  readonly pc: Local<typeof Type.i64>;
  private readonly fuel: Local<typeof Type.i64>;
  private readonly scratch: Local<typeof Type.i64>;
  readonly target: Local<typeof Type.i64>;
  /** The instruction as it was fetched, and in its 32-bit form. */
  private readonly raw: Local<typeof Type.i32>;
  readonly word: Local<typeof Type.i32>;
  readonly length: Local<typeof Type.i32>;
  private readonly features: Local<typeof Type.i32>;

  private readonly step = {};
  readonly next = {};
  readonly fallBack = {};
  readonly flows = { branch: {}, jump: {}, indirect: {} };

  constructor(
    private readonly frame: Frame,
    private readonly layout: Layout,
    private readonly set: InstructionSet,
  ) {
    [this.pc, this.fuel, this.scratch, this.target] = [0, 1, 2, 3].map(() => frame.local(Type.i64));
    [this.raw, this.word, this.length, this.features] = [0, 1, 2, 3].map(() => frame.local(Type.i32));
  }

  code(): Code {
    const { pc, fuel } = this;
    return [
      rarely(i64.ltS(fuel, i64.const(0)), unwind("tooDeep", pc, fuel)),
      i32.cell.store(AT.budget, i32.wrap(fuel)),
      // A change of context ends the slice.
      this.features.set(i32.shrU(i32.cell.load(AT.context), n(FEATURES_SHIFT))),
      loop(
        this.step,
        storeSlot(Slot.pc, pc),
        rarely(i32.eqz(budget), ret(depthOf(fuel))),
        rarely(i32.u8.load(AT.breakpointFilter, i32.and(i32.wrap(pc), n(FILTER_MASK))), callCore("breakpoint")),
        this.fetch(),
        this.expand(),
        this.checkPad(),
        this.execute(),
      ),
      UNREACHABLE,
    ];
  }

  private fetch(): Code {
    const { pc, raw, scratch: offset, layout } = this;
    const fetched = {};
    const atPageEnd = i32.eq(i32.and(i32.wrap(offset), n(PAGE_SIZE - 1)), n(PAGE_SIZE - 2));
    return block(
      fetched,
      offset.set(i64.add(pc, tlbAddend(layout, pc, 0, i32.cell.load(AT.fetchTables)))),
      rarely(i32.or(isMiss(layout, offset), atPageEnd), raw.set(valueOf("fetchAcross", Type.i32, pc)), br(fetched)),
      raw.set(i32.cell.load(layout.ram, i32.wrap(offset))),
    );
  }

  /** Without a branch on the length, which the host could not predict. */
  private expand(): Code {
    const { raw, word, length } = this;
    const isFull = i32.eq(i32.and(raw, n(3)), n(3));
    const entry = i32.shl(i32.and(raw, n(0xffff)), n(2));
    return [
      length.set(select(isFull, n(4), n(2))),
      raw.set(select(isFull, raw, i32.and(raw, n(0xffff)))),
      word.set(select(isFull, raw, i32.cell.load(AT.expansions, entry))),
      rarely(i32.eqz(word), word.set(valueOf("expand", Type.i32, raw)), i32.cell.store(AT.expansions, word, entry)),
    ];
  }

  private has(feature: number): I32 {
    return i32.ne(i32.and(this.features, n(feature)), n(0));
  }

  private checkPad(): Code {
    const pads = this.set.all.filter(({ pad }) => pad);
    const missing = i32.and(this.has(Feature.LandingPads), i32.eqz(anyOf(pads, this.word)));
    return rarely(i32.cell.load(slotAddress(Slot.elp)), when(missing, callCore("missingPad", this.raw)));
  }

  private noticeForeign(candidates: readonly Instruction[]): Code {
    const foreign = CFI_INSTRUCTIONS[OTHER_DIALECT[this.set.dialect]].full.filter(
      ({ requires, pattern }) =>
        requires === Feature.ShadowStack && candidates.some((own) => own.pattern.matches(pattern.match)),
    );
    if (foreign.length === 0) return [];
    const isNews = i32.and(i32.eqz(i32.cell.load(AT.foreignSeen)), anyOf(foreign, this.word));
    return rarely(isNews, i32.cell.store(AT.foreignSeen, n(1)), callCore("foreign"));
  }

  private execute(): Code {
    const { word, fallBack, flows } = this;
    const decode = decodeWord(this.set, word, fallBack, (candidates, settled) => [
      this.noticeForeign(candidates),
      candidates.map((instruction) => {
        const { pattern, requires, body } = instruction;
        const label = body ? instruction : fallBack;
        if (requires) return brIf(i32.and(this.has(requires), matches(pattern, word)), label);
        return settled(pattern) ? br(label) : brIf(matches(pattern, word), label);
      }),
      br(fallBack),
    ]);
    const builder = new InterpreterBuilder(this.set.xlen, this.frame, this);
    return cases(decode, [
      ...this.set.all
        .filter(({ body }) => body)
        .map((instruction) => [instruction, builder.handler(instruction)] as const),
      [fallBack, this.inTypeScript()],
      [flows.indirect, this.afterIndirectJump()],
      [flows.jump, when(isLink(extract(JALR.pattern, word, "rd")), this.call())],
      [flows.branch, this.afterDirectJump()],
      [this.next, [retire, this.goOnAt(this.following)]],
    ]);
  }

  private get following(): I64 {
    return ALU[this.set.xlen].unsigned(i64.add(this.pc, i64.extendU(this.length)));
  }

  /** The fuel once the current instruction has retired. */
  private get fuelLeft(): I64 {
    return i64.add(depthOf(this.fuel), i64.extendU(i32.sub(budget, n(1))));
  }

  private goOnAt(address: I64): Code {
    return [this.pc.set(address), br(this.step)];
  }

  private get dispatch(): Code {
    return tailCall(indexOf("dispatch"), this.target, this.fuelLeft);
  }

  private inTypeScript(): Code {
    const jumping = this.set.all.filter(({ body, flow }) => !body && flow);
    return [
      callCore("execute", this.raw),
      this.pc.set(loadPc()),
      brIf(i32.eqz(anyOf(jumping, this.word)), this.next),
      this.target.set(this.pc),
      this.dispatch,
    ];
  }

  /** Every loop has a backward jump, so a forward one need not look for compiled code. */
  private afterDirectJump(): Code {
    return [when(i64.leU(this.target, this.pc), this.dispatch), retire, this.goOnAt(this.target)];
  }

  private afterIndirectJump(): Code {
    const [links, returns] = (["rd", "rs1"] as const).map((field) => isLink(extract(JALR.pattern, this.word, field)));
    return [
      when(i32.and(i32.eqz(links), returns), storeSlot(Slot.pc, this.target), ret(this.fuelLeft)),
      logJump(this.pc, this.target),
      when(i32.eqz(links), this.dispatch),
    ];
  }

  private call(): Code {
    const { fuel, scratch: expected } = this;
    return [
      expected.set(this.following),
      fuel.set(valueOf("dispatch", Type.i64, this.target, i64.sub(this.fuelLeft, i64.const(FUEL.perCall)))),
      fuel.set(i64.add(fuel, i64.const(FUEL.perCall))),
      when(i64.ne(loadPc(), expected), tailCall(indexOf("dispatch"), loadPc(), fuel)),
      i32.cell.store(AT.budget, i32.wrap(fuel)),
      this.goOnAt(expected),
    ];
  }
}
