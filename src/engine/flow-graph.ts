/** Arranges a region's basic blocks as the nested blocks and loops that WebAssembly needs. */
import type { Edge, Region, Step } from "./region.js";

export class Block {
  readonly steps: Step[];
  /** Its place in reverse postorder. */
  order = -1;
  dominator: Block = this;
  readonly forwardFrom: Block[] = [];
  readonly backFrom: Block[] = [];
  /** The head of the innermost loop that it is in, which is itself if it is a head; and for a head, that of the next loop out. */
  loop: Block | undefined;
  outerLoop: Block | undefined;
  /** For a loop head: all that is in the loop. */
  readonly body: Block[] = [];

  /** It is reached by a branch to a label, and not written in place at its one predecessor. */
  labelled = false;
  /** The labelled blocks that follow it, within its loop if it heads one; and those that follow that loop. */
  readonly followers: Block[] = [];
  readonly afterLoop: Block[] = [];
  /** The most steps from its start until the budget is next checked. */
  reach = 0;

  constructor(first: Step) {
    this.steps = [first];
    for (let next = this.straightOn(); next; next = this.straightOn()) this.steps.push(next);
  }

  get last(): Step {
    return this.steps[this.steps.length - 1];
  }

  get isLoopHead(): boolean {
    return this.backFrom.length > 0;
  }

  dominates(other: Block): boolean {
    while (other.order > this.order) other = other.dominator;
    return other === this;
  }

  private straightOn(): Step | undefined {
    const next = this.last.kind === "straight" ? this.last.edges[0].to : undefined;
    return next?.predecessors === 1 ? next : undefined;
  }
}

export class FlowGraph {
  /** In reverse postorder. */
  readonly blocks: Block[] = [];
  private readonly byStep = new Map<Step, Block>();

  constructor(region: Region) {
    this.visit(region.entry);
    this.blocks.reverse().forEach((block, order) => (block.order = order));
    this.findDominators();
    this.findLoops();
    this.nest();
    for (const block of this.blocks.toReversed()) {
      const checked = block.last.kind === "call" || block.last.kind === "host";
      const further = checked ? [] : this.successors(block).filter((next) => !next.isLoopHead);
      block.reach = block.steps.length + Math.max(0, ...further.map(({ reach }) => reach));
    }
  }

  /** Undefined if the edge leaves the region, as one must that enters a loop other than at its head. */
  target(from: Block, { to }: Edge): Block | undefined {
    const block = to && this.byStep.get(to);
    return block && (block.order > from.order || block.dominates(from)) ? block : undefined;
  }

  private successors(block: Block): Block[] {
    return block.last.edges.flatMap((edge) => this.target(block, edge) ?? []);
  }

  private visit(first: Step): void {
    const block = new Block(first);
    this.byStep.set(first, block);
    for (const { to } of block.last.edges) if (to && !this.byStep.has(to)) this.visit(to);
    this.blocks.push(block);
  }

  /** Only forward edges count, so one pass is enough. */
  private findDominators(): void {
    for (const block of this.blocks) {
      if (block.forwardFrom.length > 0) block.dominator = block.forwardFrom.reduce(commonDominator);
      for (const next of this.successors(block))
        (next.order > block.order ? next.forwardFrom : next.backFrom).push(block);
    }
  }

  private findLoops(): void {
    for (const head of this.blocks.filter((block) => block.isLoopHead)) {
      const body = new Set([head, ...head.backFrom]);
      for (const block of body) {
        if (block !== head) for (const from of [...block.forwardFrom, ...block.backFrom]) body.add(from);
      }
      head.outerLoop = head.loop;
      for (const block of body) block.loop = head;
      head.body.push(...body);
    }
  }

  private nest(): void {
    for (const block of this.blocks.slice(1)) {
      let left: Block | undefined;
      for (let loop = block.dominator.loop; loop && !isIn(block, loop); loop = loop.outerLoop) left = loop;
      block.labelled = left !== undefined || block.forwardFrom.length > 1;
      if (block.labelled) (left?.afterLoop ?? block.dominator.followers).push(block);
    }
  }
}

function commonDominator(a: Block, b: Block): Block {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator;
    else b = b.dominator;
  }
  return a;
}

function isIn(block: Block, head: Block): boolean {
  let { loop } = block;
  while (loop && loop !== head) loop = loop.outerLoop;
  return loop === head;
}
