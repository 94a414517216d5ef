/** The second tier: turns a region into one WebAssembly function. */
import { sourcesOf } from "../isa/operands.js";
import { GOLDEN_RATIO, hashOf } from "../spec/bits.js";
import { dataModeIn, featuresIn } from "../memory/context.js";
import { Slot } from "../memory/slots.js";
import { AT } from "../memory/layout.js";
import { FUEL, isLandingSite, linkageOf, loadPc, logJump, SIGNATURES, storeSlot } from "./abi.js";
import { BlockBuilder, forgetFacts, type Knowledge, type Surroundings } from "./block-builder.js";
import type { Place } from "./code-reader.js";
import { DISPATCH, INTERPRET, STEP } from "./core-functions.js";
import { type Block, FlowGraph } from "./flow-graph.js";
import { LoopWindows } from "./loop-windows.js";
import type { Edge, Region } from "./region.js";
import {
  block,
  br,
  brIf,
  brTable,
  call,
  cases,
  type Code,
  Expr,
  type I32,
  type I64,
  type Label,
  loop,
  rarely,
  rarelyBr,
  ret,
  tailCall,
  Type,
  UNREACHABLE,
  when,
} from "../wasm/code.js";
import { type Definition, Frame } from "../wasm/module.js";
import { i32, i64 } from "../wasm/ops.js";

/** Past this many targets, a jump finds its own by a hash. */
const MOST_COMPARED = 3;

export interface Target extends Omit<Surroundings, "frame" | "bailOut"> {
  /** The index of the function that is compiled for `at`, if calls can go straight to it. */
  functionAt(at: Place): number | undefined;
}

const copy = ({ values, pages, spent }: Knowledge): Knowledge => ({
  values: new Set(values),
  pages: new Set(pages),
  spent,
});
const callsOut = ({ last }: Block): boolean => last.kind === "call" || last.kind === "host";

function keepCommon<T>(set: Set<T>, other: ReadonlySet<T>): void {
  for (const item of set) if (!other.has(item)) set.delete(item);
}

export function compile(region: Region, target: Target): Definition {
  return new Compiler(region, target).definition();
}

class Compiler {
  private readonly frame = new Frame();
  private readonly fuel = this.frame.local(Type.i64);
  private readonly graph: FlowGraph;
  private readonly builder: BlockBuilder;
  /** What holds on every edge so far into a labelled block. */
  private readonly arrivals = new Map<Block, Knowledge>();

  constructor(
    region: Region,
    private readonly target: Target,
  ) {
    this.graph = new FlowGraph(region);
    this.builder = new BlockBuilder({ ...target, frame: this.frame, bailOut: (at, spent) => this.bailOut(at, spent) });
  }

  definition(): Definition {
    const [entry] = this.graph.blocks;
    const { at } = entry.steps[0];
    const known: Knowledge = { values: new Set(), pages: new Set([this.target.reader.page(at)]), spent: 0 };
    const nests = this.graph.blocks.some(({ last }) => last.kind === "call" || last.op.instruction.trap === "call");
    const body = [
      nests ? rarely(i64.ltS(this.fuel, i64.const(0)), this.bailOut(at, 0)) : [],
      entry.isLoopHead ? [] : rarely(this.cannotAfford(entry), this.bailOut(at, 0)),
      this.tree(entry, known),
      UNREACHABLE,
    ];
    const name = `guest_${this.target.reader.address(at).toString(16)}`;
    return { name, signature: SIGNATURES.region, frame: this.frame, body };
  }

  private address(at: Place): I64 {
    return i64.const(this.target.reader.address(at));
  }

  private fuelLeft(spent: number): I64 {
    return i64.add(this.fuel, i64.const(-spent));
  }

  private pay(known: Knowledge): Code {
    const code = known.spent === 0 ? [] : this.fuel.set(this.fuelLeft(known.spent));
    known.spent = 0;
    return code;
  }

  private cannotAfford({ reach }: Block): I32 {
    return i32.ltU(i32.wrap(this.fuel), i32.const(reach));
  }

  private bailOut(at: Place, spent: number): Code {
    return tailCall(INTERPRET, this.address(at), this.fuelLeft(spent));
  }

  private leave(pc: I64, { spent }: Knowledge): Code {
    return tailCall(DISPATCH, pc, this.fuelLeft(spent));
  }

  /** A block, with all that it dominates. */
  private tree(node: Block, known: Knowledge): Code {
    if (!node.isLoopHead) return this.followedBy(this.block(node, known), node.followers);
    const before = [this.pay(known), this.enterLoop(node, known)];
    const check = rarely(this.cannotAfford(node), this.bailOut(node.steps[0].at, 0));
    const inside = this.withWindows(node, () =>
      loop(node.body, check, this.followedBy(this.block(node, known), node.followers)),
    );
    return [before, this.followedBy([inside, UNREACHABLE], node.afterLoop)];
  }

  /** Only the host changes a window, so the outermost loop without calls reads them once. */
  private withWindows(head: Block, compileLoop: () => Code): Code {
    const { builder } = this;
    if (builder.windows || head.body.some(callsOut)) return compileLoop();
    const windows = (builder.windows = new LoopWindows(this.frame, dataModeIn(this.target.reader.context)));
    const code = compileLoop();
    builder.windows = undefined;
    return [windows.setUp, code];
  }

  /** A call may change any register. An innermost loop without calls keeps all of its own in locals. */
  private enterLoop(head: Block, known: Knowledge): Code {
    if (head.body.some(({ steps }) => steps.some(({ op }) => op.instruction.endsFacts))) forgetFacts(known);
    if (head.body.some(callsOut)) known.values.clear();
    else if (head.body.every((node) => node.loop === head)) {
      return this.builder.preload(
        head.body.flatMap(({ steps }) => steps.flatMap(({ op }) => sourcesOf(op))),
        known,
      );
    } else for (const value of known.values) if (typeof value === "number") known.values.delete(value);
    return [];
  }

  private followedBy(code: Code, followers: readonly Block[]): Code {
    return cases(
      code,
      followers.map((node) => [node, this.tree(node, this.arrivals.get(node) as Knowledge)]),
    );
  }

  private block(node: Block, known: Knowledge): Code {
    const body = this.builder.build(node.steps, known);
    const { kind, edges } = node.last;
    switch (kind) {
      case "straight":
        return [body, this.follow(node, edges[0], known)];
      case "branch":
        return [body, this.branch(node, known)];
      case "jump":
        return [body, this.jump(node, known)];
      case "return":
        return [body, storeSlot(Slot.pc, this.builder.target), ret(this.fuelLeft(known.spent))];
      case "call":
        return [body, this.call(node, known), this.comeBack(node, known)];
      case "host":
        return [body, this.host(node, known), node.last.edges.length > 0 ? this.comeBack(node, known) : ret(this.fuel)];
    }
  }

  /** The label of an edge that is a plain branch. The fuel must be paid before it is taken. */
  private labelOf(from: Block, edge: Edge, known: Knowledge): Label | undefined {
    const to = this.graph.target(from, edge);
    if (to && to.order <= from.order) return to.body;
    if (!to?.labelled) return undefined;
    const others = this.arrivals.get(to);
    if (others) {
      keepCommon(others.values, known.values);
      keepCommon(others.pages, known.pages);
    } else this.arrivals.set(to, { ...copy(known), spent: 0 });
    return to;
  }

  private follow(from: Block, edge: Edge, known: Knowledge): Code {
    const label = this.labelOf(from, edge, known);
    if (label) return [this.pay(known), br(label)];
    const to = this.graph.target(from, edge);
    return to ? this.tree(to, known) : this.leave(this.address(edge.at), known);
  }

  private branch(node: Block, known: Knowledge): Code {
    const { condition } = this.builder;
    const [taken, otherwise] = node.last.edges;
    const label = this.labelOf(node, taken, known);
    const first = label
      ? [this.pay(known), brIf(condition, label)]
      : when(condition, this.follow(node, taken, copy(known)));
    return [first, this.follow(node, otherwise, known)];
  }

  private canLandOn(at: Place, expectsPad: boolean): boolean {
    const { reader } = this.target;
    return !expectsPad || isLandingSite(reader.read(at), featuresIn(reader.context));
  }

  private jump(node: Block, known: Knowledge): Code {
    const { target, expectsPad, testOfTarget } = this.builder;
    const { at, op, edges } = node.last;
    if (op.instruction.flow === "jump") return this.follow(node, edges[0], known);

    const missed = [testOfTarget, linkageOf(op) ? [] : logJump(this.address(at), target), this.leave(target, known)];
    const arrive = (edge: Edge): Code => [
      this.builder.isSureOf(edge.at, false, known) ? [] : testOfTarget,
      this.canLandOn(edge.at, expectsPad) ? [] : this.leave(target, known),
      this.follow(node, edge, copy(known)),
    ];
    const among = (choices: readonly Edge[], otherwise: Code): Code =>
      choices.length === 0
        ? otherwise
        : [
            choices.slice(0, -1).map((edge) => when(i64.eq(target, this.address(edge.at)), arrive(edge))),
            rarely(i64.ne(target, this.address(choices[choices.length - 1].at)), otherwise),
            arrive(choices[choices.length - 1]),
          ];
    if (edges.length <= MOST_COMPARED) return among(edges, missed);

    const bits = Math.ceil(Math.log2(edges.length)) + 2;
    const buckets = Array.from({ length: 2 ** bits }, (): Edge[] => []);
    for (const edge of edges) {
      const low = Number(BigInt.asIntN(32, this.target.reader.address(edge.at)));
      buckets[hashOf(low, bits)].push(edge);
    }
    const unknown = {};
    const hash = i32.shrU(i32.mul(i32.wrap(target), i32.const(GOLDEN_RATIO)), i32.const(32 - bits));
    return cases(
      brTable(
        hash,
        buckets.map((bucket) => (bucket.length > 0 ? bucket : unknown)),
        unknown,
      ),
      [
        ...buckets.filter(({ length }) => length > 0).map((bucket) => [bucket, among(bucket, br(unknown))] as const),
        [unknown, missed],
      ],
    );
  }

  private call(node: Block, known: Knowledge): Code {
    const { target, expectsPad } = this.builder;
    const fuel = this.fuelLeft(known.spent + FUEL.perCall);
    const callInto = (index: number, ...args: I64[]): Code =>
      this.fuel.set(new Expr(Type.i64, call(index, ...args, fuel)));
    const done = {};
    const direct = node.last.callees.map((at) => {
      const index = this.canLandOn(at, expectsPad) ? this.target.functionAt(at) : undefined;
      if (index === undefined) return [];
      const elsewhere = {};
      const checks = [i64.ne(target, this.address(at))];
      if (!known.pages.has(this.target.reader.page(at))) checks.push(this.builder.isRemapped(at));
      const failing = checks.filter(({ constant }) => constant !== 0).map((check) => rarelyBr(check, elsewhere));
      return block(elsewhere, failing, callInto(index), br(done));
    });
    known.spent = -FUEL.perCall;
    return block(done, direct, callInto(DISPATCH, target));
  }

  private host({ last: { at, op } }: Block, known: Knowledge): Code {
    const { trap } = op.instruction;
    const advance = i32.const(trap ? 0 : op.length);
    const stepped = call(STEP, this.address(at), i32.const(op.raw), advance, this.fuelLeft(known.spent));
    known.spent = trap === "call" ? -FUEL.perCall : 0;
    const handled = call(DISPATCH, loadPc(), this.fuelLeft(FUEL.perCall));
    return [stepped, trap === "call" ? [this.fuel.setFromStack, handled] : [], this.fuel.setFromStack];
  }

  /** Goes on after a call or an instruction of the host's, which may have gone elsewhere, changed the context or spent the budget. */
  private comeBack(node: Block, known: Knowledge): Code {
    known.values.clear();
    const [edge] = node.last.edges;
    const to = edge && this.graph.target(node, edge);
    const elsewhere = this.leave(loadPc(), known);
    if (!to) return elsewhere;
    const unexpected = {};
    const expected = {};
    return [
      block(
        expected,
        block(
          unexpected,
          rarelyBr(i64.ne(loadPc(), this.address(edge.at)), unexpected),
          rarelyBr(i32.ne(i32.cell.load(AT.context), i32.const(this.target.reader.context)), unexpected),
          rarelyBr(this.cannotAfford(to), unexpected),
          br(expected),
        ),
        elsewhere,
      ),
      this.follow(node, edge, known),
    ];
  }
}
