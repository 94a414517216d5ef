/** The first tier: one WebAssembly function with a handler for each instruction. */
import type { Instruction } from "../isa/instruction.js";
import { PAGE_SIZE } from "../spec/bits.js";
import { FEATURES_SHIFT } from "../memory/context.js";
import { Slot } from "../memory/slots.js";
import { ALU } from "../isa/alu.js";
import { isLink } from "../isa/cfi-common.js";
import { JALR } from "../isa/i.js";
import { CFI_INSTRUCTIONS, type InstructionSet } from "../isa/instruction-set.js";
import { AT, type Layout } from "../memory/layout.js";
import { Feature } from "../spec/encoding.js";
import {
  depthOf,
  FILTER_MASK,
  FUEL,
  HALFWORD_MASK,
  isMiss,
  loadPc,
  logJump,
  slotAddress,
  storeSlot,
  tlbAddend,
  VISITS,
} from "./abi.js";
import { callCore, indexOf, valueOf } from "./core-functions.js";
import type { CorePlan } from "./core-module.js";
import type { Checks } from "./guard-code.js";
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
  rarelyBr,
  ret,
  tailCall,
  Type,
  UNREACHABLE,
  when,
} from "../wasm/code.js";
import type { Frame } from "../wasm/module.js";
import { i32, i64 } from "../wasm/ops.js";
import { decodeWord, extract, matches } from "./word-decoder.js";

const n = i32.const;
const budget = i32.cell.load(AT.budget);
const retire = i32.cell.store(AT.budget, i32.sub(budget, n(1)));
const anyOf = (instructions: readonly Instruction[], word: I32): I32 =>
  instructions.reduce((any, { pattern }) => i32.or(any, matches(pattern, word)), n(0));

const OTHER_DIALECT = { draft: "ratified", ratified: "draft", off: "off" } as const;

/** Hands the rest of the budget back to the host, and returns through every caller. */
export function unwind(reason: "hot" | "tooDeep", pc: I64, fuel: I64): Code {
  return [storeSlot(Slot.pc, pc), i32.cell.store(AT.budget, i32.wrap(fuel)), callCore(reason), ret(depthOf(fuel))];
}

/** It takes at least one step, and goes on until a jump that may lead to compiled code. */
export function interpreter(frame: Frame, { layout, set, checks }: CorePlan): Code {
  return new Interpreter(frame, layout, set, checks).code();
}

class Interpreter {
  readonly pc: Local<typeof Type.i64>;
  private readonly fuel: Local<typeof Type.i64>;
  private readonly scratch: Local<typeof Type.i64>;
  /** The page of code that it has looked up, and where that lies in RAM. */
  private readonly page: Local<typeof Type.i64>;
  private readonly pageOffset: Local<typeof Type.i32>;
  readonly target: Local<typeof Type.i64>;
  /** The instruction as it was fetched, and in its 32-bit form. */
  private readonly raw: Local<typeof Type.i32>;
  readonly word: Local<typeof Type.i32>;
  readonly length: Local<typeof Type.i32>;
  private readonly features: Local<typeof Type.i32>;

  private readonly step = {};
  readonly next = {};
  readonly fallBack = {};
  readonly trapped = {};
  readonly flows = { branch: {}, jump: {}, indirect: {} };

  constructor(
    private readonly frame: Frame,
    private readonly layout: Layout,
    private readonly set: InstructionSet,
    private readonly checks: Checks,
  ) {
    [this.pc, this.fuel, this.scratch, this.target, this.page] = [0, 1, 2, 3, 4].map(() => frame.local(Type.i64));
    [this.raw, this.word, this.length, this.features, this.pageOffset] = [0, 1, 2, 3, 4].map(() =>
      frame.local(Type.i32),
    );
  }

  code(): Code {
    const { pc, fuel } = this;
    return [
      rarely(i64.ltS(fuel, i64.const(0)), unwind("tooDeep", pc, fuel)),
      i32.cell.store(AT.budget, i32.wrap(fuel)),
      this.readContext,
      loop(
        this.step,
        storeSlot(Slot.pc, pc),
        rarely(i32.eqz(budget), ret(depthOf(fuel))),
        rarely(i32.u8.load(AT.breakpointFilter, i32.and(i32.wrap(pc), n(FILTER_MASK))), callCore("breakpoint")),
        block(this.trapped, this.fetch(), this.expand(), this.checkPad(), this.execute()),
        this.callHandler(pc),
      ),
      UNREACHABLE,
    ];
  }

  /** While pc stays in one page, and clear of its last halfword, it needs no look at the TLB. */
  private fetch(): Code {
    const { pc, raw, page, pageOffset, scratch: offset, layout } = this;
    const [fetched, located] = [{}, {}];
    const inPage = i64.sub(pc, page);
    const isOutside = i64.geU(inPage, i64.const(PAGE_SIZE - 2));
    return block(
      fetched,
      block(
        located,
        rarely(
          isOutside,
          page.set(i64.and(pc, i64.const(-PAGE_SIZE))),
          offset.set(i64.add(page, tlbAddend(layout, page, 0, i32.cell.load(AT.fetchTables)))),
          pageOffset.set(i32.wrap(offset)),
          brIf(i32.eqz(i32.or(isMiss(layout, offset), isOutside)), located),
          this.forgetPage,
          raw.set(valueOf("fetchAcross", Type.i32, pc)),
          rarelyBr(i32.eqz(raw), this.trapped),
          raw.set(i32.cell.load(0, raw)),
          br(fetched),
        ),
      ),
      raw.set(i32.cell.load(layout.ram, i32.add(pageOffset, i32.wrap(inPage)))),
    );
  }

  /** Only a direct jump keeps `page`, and none reaches this far. */
  private get forgetPage(): Code {
    return this.page.set(i64.xor(this.pc, i64.const(1n << 63n)));
  }

  /** Without a branch on the length, which the host could not predict. V8 makes a branch of `select`. */
  private expand(): Code {
    const { raw, word, length } = this;
    const isFull = i32.and(i32.and(raw, i32.shrU(raw, n(1))), n(1));
    const ifFull = i32.sub(n(0), i32.shrU(length, n(2)));
    const entry = i32.shl(i32.and(raw, i32.xor(ifFull, n(-1))), n(2));
    return [
      length.set(i32.shl(n(2), isFull)),
      raw.set(i32.and(raw, i32.or(ifFull, n(0xffff)))),
      word.set(i32.or(i32.and(raw, ifFull), i32.cell.load(AT.expansions, entry))),
      rarely(
        i32.eqz(word),
        word.set(valueOf("expand", Type.i32, raw)),
        when(raw, i32.cell.store(AT.expansions, word, entry)),
      ),
    ];
  }

  /** A call, or an instruction of the host's, may change it. */
  private get readContext(): Code {
    return [this.features.set(i32.shrU(i32.cell.load(AT.context), n(FEATURES_SHIFT))), this.forgetPage];
  }

  private has(feature: number): I32 {
    return i32.ne(i32.and(this.features, n(feature)), n(0));
  }

  private checkPad(): Code {
    const pads = this.set.all.filter(({ pad }) => pad);
    const missing = i32.and(this.has(Feature.LandingPads), i32.eqz(anyOf(pads, this.word)));
    return rarely(i32.cell.load(slotAddress(Slot.elp)), when(missing, callCore("missingPad", this.raw)));
  }

  private noticeNoOps(candidates: readonly Instruction[]): Code {
    const foreign = CFI_INSTRUCTIONS[OTHER_DIALECT[this.set.dialect]].full.filter(
      ({ requires, pattern }) =>
        requires === Feature.ShadowStack && candidates.some((own) => own.pattern.matches(pattern.match)),
    );
    const checks = candidates.filter(({ checksReturn }) => checksReturn);
    const once = (what: "foreign" | "disabled", happens: I32): Code => {
      const seen = AT[`${what}Seen`];
      return rarely(i32.and(i32.eqz(i32.cell.load(seen)), happens), i32.cell.store(seen, n(1)), callCore(what));
    };
    const isOff = i32.eqz(this.has(Feature.ShadowStack));
    return [
      foreign.length > 0 ? once("foreign", anyOf(foreign, this.word)) : [],
      checks.length > 0 ? once("disabled", i32.and(isOff, anyOf(checks, this.word))) : [],
    ];
  }

  private execute(): Code {
    const { word, fallBack, flows } = this;
    const decode = decodeWord(this.set, word, fallBack, (candidates, settled) => [
      this.noticeNoOps(candidates),
      candidates.map((instruction) => {
        const { pattern, requires, body } = instruction;
        const label = body ? instruction : fallBack;
        if (requires) return brIf(i32.and(this.has(requires), matches(pattern, word)), label);
        return settled(pattern) ? br(label) : brIf(matches(pattern, word), label);
      }),
      br(fallBack),
    ]);
    const builder = new InterpreterBuilder(this.set.xlen, this.frame, this.layout, this.checks, this);
    return cases(decode, [
      ...this.set.all
        .filter(({ body }) => body)
        .map((instruction) => {
          const passes = instruction.flow === "branch" ? [this.noteWay(VISITS.passed), br(this.next)] : undefined;
          // A branch that is not taken goes to `next`, which is here a block of its own.
          return [
            instruction,
            passes ? [block(this.next, builder.handler(instruction)), passes] : builder.handler(instruction),
          ] as const;
        }),
      [fallBack, this.inTypeScript()],
      [flows.indirect, this.afterIndirectJump()],
      [flows.jump, when(isLink(extract(JALR.pattern, word, "rd")), this.call(this.following))],
      [flows.branch, [this.noteWay(VISITS.taken), this.afterDirectJump()]],
      [this.next, [retire, this.goOnAt(this.following)]],
    ]);
  }

  /** After a fetch across pages this notes it in the wrong place, which costs only time. */
  private noteWay(way: number): Code {
    const halfword = i32.and(i32.add(this.pageOffset, i32.wrap(i64.sub(this.pc, this.page))), n(HALFWORD_MASK));
    return i32.u16.store(AT.visits, i32.or(i32.u16.load(AT.visits, halfword), n(way)), halfword);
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
    const is = (trap: Instruction["trap"]): I32 =>
      anyOf(
        this.set.all.filter((instruction) => instruction.trap === trap),
        this.word,
      );
    return [
      callCore("execute", this.raw),
      when(is("return"), ret(this.fuelLeft)),
      when(is("call"), this.callHandler(this.following)),
      // A semihosting call that must wait has moved pc back.
      this.pc.set(loadPc()),
      this.readContext,
      br(this.next),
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

  private callHandler(returnAddress: I64): Code {
    return [this.target.set(loadPc()), this.call(returnAddress)];
  }

  private call(returnAddress: I64): Code {
    const { fuel, scratch: expected } = this;
    return [
      expected.set(returnAddress),
      fuel.set(valueOf("dispatch", Type.i64, this.target, i64.sub(this.fuelLeft, i64.const(FUEL.perCall)))),
      fuel.set(i64.add(fuel, i64.const(FUEL.perCall))),
      when(i64.ne(loadPc(), expected), tailCall(indexOf("dispatch"), loadPc(), fuel)),
      i32.cell.store(AT.budget, i32.wrap(fuel)),
      this.readContext,
      this.goOnAt(expected),
    ];
  }
}
