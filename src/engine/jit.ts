import { featuresIn } from "../memory/context.js";
import type { Hart } from "../hart/hart.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import type { System } from "../hart/system.js";
import { AT } from "../memory/layout.js";
import { isLandingSite, SIGNATURES, VISITS, warmAfter } from "./abi.js";
import { type Batch, calleesOf, MOST_REGIONS, planBatch, roomAfter } from "./batch.js";
import { Breakpoints } from "./breakpoints.js";
import { CodeCache, type Compiled, type Span } from "./code-cache.js";
import { CodeReader, type Place } from "./code-reader.js";
import { compile } from "./compiler.js";
import { CORE_IMPORTS, OWN_FUNCTIONS } from "./core-functions.js";
import type { Core } from "./core-module.js";
import type { Checks } from "./guard-code.js";
import { JumpProfile } from "./jump-profile.js";
import type { Profile, Region } from "./region.js";
import { compileModule, instantiate } from "../wasm/module.js";

const MOST_WARM = 1 << 13;

/**
 * One hot address can bring in much that is not, so the compiler also keeps to a budget. Each instruction costs a share
 * of the visits that make an address hot, and visits to the interpreter pay for it. The limits count instructions.
 */
const THRIFT = { price: 1 / 32, mostOwed: 10_000, mostSaved: 20_000 };

function spansOf(reader: CodeReader, { steps }: Region): Span[] {
  const spans: Span[] = [];
  let end: Place | undefined;
  for (const { at, op } of steps.toSorted((a, b) => a.at - b.at)) {
    for (let half = Math.max(at, end ?? at); half < at + op.length; end = half += 2) {
      if (half === end && reader.page(half) !== half) spans[spans.length - 1].length += 2;
      else spans.push({ address: reader.address(half), offset: reader.offset(half) as number, length: 2 });
    }
  }
  return spans;
}

/** Compiles code that has become hot, and enters it in the cache. */
export class Jit {
  readonly cache: CodeCache;
  readonly breakpoints: Breakpoints;
  private readonly jumps: JumpProfile;
  /** Addresses on their way to being hot, for each context. */
  private readonly warm = new Map<number, Set<bigint>>();
  private triesMarked = false;
  private instructionsCompiled = 0;
  /** In visits to the interpreter. */
  private credit = 0;

  constructor(
    private readonly system: System,
    private readonly set: InstructionSet,
    readonly checks: Checks,
    /** The visits after which an address is hot. */
    readonly hotAfter: number,
  ) {
    this.cache = new CodeCache(system);
    this.breakpoints = new Breakpoints(system.arena, this.cache);
    this.jumps = new JumpProfile(system.arena);
  }

  /** Stores beside a watchpoint need larger code to stay compiled, so all is compiled again when the first one comes. */
  followWatcher(): void {
    if (this.triesMarked || !this.system.watcher.hasMarked) return;
    this.triesMarked = true;
    this.cache.dropWhere(() => true);
  }

  noteWarm({ context }: Hart, pc: bigint): void {
    const known = this.warm.get(context);
    this.warm.set(context, (known && known.size < MOST_WARM ? known : new Set<bigint>()).add(pc));
  }

  /** No compiled code may be under way. */
  compileAtPc(hart: Hart, core: Core): void {
    const { cache, jumps, hotAfter } = this;
    if (!this.hasEarned()) return this.putOff(hart);
    cache.makeRoom(MOST_REGIONS);
    const stops = new Set<Place>();
    const reader = new CodeReader(hart, this.set, (at, length) => {
      const offset = reader.offset(at) as number;
      return stops.has(at) || cache.isVolatile(offset) || cache.isVolatile(offset + length - 2);
    });
    for (const at of reader.placesOf(this.breakpoints.avoided)) stops.add(at);
    const profile: Omit<Profile, "copiesOf"> = {
      targetsOf: (at) => reader.placesOf(jumps.targetsOf(reader.address(at))),
      onlyWayOf(at) {
        const ways = cache.waysAt(reader.offset(at) as number);
        return ways === VISITS.taken ? "taken" : ways === VISITS.passed ? "passed" : undefined;
      },
    };
    const warm = this.warm.get(hart.context) ?? new Set();
    const [hot] = reader.placesOf([hart.pc]);
    const room = roomAfter(this.instructionsCompiled);
    const batch = planBatch(reader, profile, cache, hot, reader.placesOf(warm), { hotAfter, room });

    for (const at of batch.settled) {
      warm.delete(reader.address(at));
      const offset = reader.offset(at);
      // What cannot be compiled stays past the mark, and comes round to it again only when its count wraps.
      if (offset !== undefined) cache.setVisits(offset, reader.read(at) ? warmAfter(hotAfter) : hotAfter);
    }
    if (batch.fresh.size > 0) this.install(reader, batch, this.generate(reader, batch, core), stops);
  }

  private get price(): number {
    return Math.floor(this.hotAfter * THRIFT.price);
  }

  private hasEarned(): boolean {
    const { words } = this.system.arena;
    this.credit = Math.min(this.credit + (words[AT.visitCount / 4] >>> 0), THRIFT.mostSaved * this.price);
    words[AT.visitCount / 4] = 0;
    return this.credit >= -THRIFT.mostOwed * this.price;
  }

  /** The hottest code comes back first. */
  private putOff(hart: Hart): void {
    const offset = hart.mmu.locateCode(hart.pc);
    if (offset !== undefined) this.cache.setVisits(offset, warmAfter(this.hotAfter));
  }

  private generate(reader: CodeReader, { fresh, linked }: Batch, core: Core): CallableFunction[] {
    const { arena, xlen, guard } = this.system;
    const indices = new Map([...linked.keys(), ...fresh.keys()].map((at, i) => [at, CORE_IMPORTS.length + i]));
    const target = {
      xlen,
      layout: arena.layout,
      reader,
      checks: this.checks,
      triesMarked: this.triesMarked,
      hasPassed: (at: Place, isCall: boolean) =>
        !!guard?.targets.hasPassed(reader.address(at), reader.offset(at), isCall),
      functionAt: (at: Place) => indices.get(at),
    };
    const module = compileModule({
      signatures: [...Object.values(SIGNATURES), OWN_FUNCTIONS.locateMarked, OWN_FUNCTIONS.showSum],
      imports: [...CORE_IMPORTS.map((name) => OWN_FUNCTIONS[name]), ...Array.from(linked, () => SIGNATURES.region)],
      definitions: [...fresh.values()].map((region) => compile(region, target)),
    });
    const imports = [...CORE_IMPORTS.map((name) => core[name]), ...Array.from(linked.values(), ({ code }) => code)];
    return instantiate(module, { memory: arena.memory, imports });
  }

  private install(reader: CodeReader, batch: Batch, functions: CallableFunction[], stops: ReadonlySet<Place>): void {
    const all = new Map(batch.linked);
    [...batch.fresh].forEach(([at, region], i) => {
      const compiled: Compiled = {
        pc: reader.address(at),
        offset: reader.offset(at) as number,
        context: reader.context,
        pad: isLandingSite(region.entry.op, featuresIn(reader.context)),
        code: functions[i],
        size: region.steps.length,
        spans: spansOf(reader, region),
        cutAt: region.refused.filter((exit) => stops.has(exit)).map((exit) => reader.address(exit)),
        callers: new Set(),
      };
      this.cache.add(compiled);
      this.credit -= compiled.size * this.price;
      this.instructionsCompiled += compiled.size;
      all.set(at, compiled);
      // What was cut off is as hot as the rest, though no visit has been counted there.
      const nearlyHot = this.hotAfter - 1 - warmAfter(warmAfter(this.hotAfter));
      for (const exit of region.overflow) this.cache.setVisits(reader.offset(exit) as number, nearlyHot);
    });
    for (const [at, region] of batch.fresh) {
      for (const callee of calleesOf(region)) all.get(callee)?.callers.add(all.get(at) as Compiled);
    }
  }
}
