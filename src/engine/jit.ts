import { featuresIn } from "../hart/context.js";
import type { Hart } from "../hart/hart.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import type { System } from "../system.js";
import { isLandingSite, SIGNATURES, warmAfter } from "./abi.js";
import { type Batch, calleesOf, MOST_REGIONS, planBatch } from "./batch.js";
import { Breakpoints } from "./breakpoints.js";
import { CodeCache, type Compiled, type Span } from "./code-cache.js";
import { CodeReader, type Place } from "./code-reader.js";
import { compile } from "./compiler.js";
import { CORE_IMPORTS, OWN_FUNCTIONS } from "./core-functions.js";
import type { Core } from "./core-module.js";
import { JumpProfile } from "./jump-profile.js";
import type { Region } from "./region.js";
import { instantiate } from "./wasm/module.js";

const MOST_WARM = 1 << 13;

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
  private triesGuarded = false;

  constructor(
    private readonly system: System,
    private readonly set: InstructionSet,
    /** The visits after which an address is hot. */
    readonly hotAfter: number,
  ) {
    this.cache = new CodeCache(system);
    this.breakpoints = new Breakpoints(system.arena, this.cache);
    this.jumps = new JumpProfile(system.arena);
  }

  /** Stores beside a watchpoint need larger code to stay compiled, so all is compiled again when the first one comes. */
  followWatcher(): void {
    if (this.triesGuarded || !this.system.watcher.hasGuarded) return;
    this.triesGuarded = true;
    this.cache.dropWhere(() => true);
  }

  noteWarm({ context }: Hart, pc: bigint): void {
    const known = this.warm.get(context);
    this.warm.set(context, (known && known.size < MOST_WARM ? known : new Set<bigint>()).add(pc));
  }

  /** No compiled code may be under way. */
  compileAtPc(hart: Hart, core: Core): void {
    const { cache, jumps, hotAfter } = this;
    cache.makeRoom(MOST_REGIONS);
    const stops = new Set<Place>();
    const reader = new CodeReader(hart, this.set, (at, length) => {
      const offset = reader.offset(at) as number;
      return stops.has(at) || cache.isVolatile(offset) || cache.isVolatile(offset + length - 2);
    });
    for (const at of reader.placesOf(this.breakpoints.avoided)) stops.add(at);
    const profile = { targetsOf: (at: Place) => reader.placesOf(jumps.targetsOf(reader.address(at))) };
    const warm = this.warm.get(hart.context) ?? new Set();
    const [hot] = reader.placesOf([hart.pc]);
    const batch = planBatch(reader, profile, cache, hot, reader.placesOf(warm), hotAfter);

    for (const at of batch.settled) {
      warm.delete(reader.address(at));
      const offset = reader.offset(at);
      // What cannot be compiled stays past the mark, and comes round to it again only when its count wraps.
      if (offset !== undefined) cache.setHeat(offset, reader.read(at) ? warmAfter(hotAfter) : hotAfter);
    }
    if (batch.fresh.size > 0) this.install(reader, batch, this.generate(reader, batch, core), stops);
  }

  private generate(reader: CodeReader, { fresh, linked }: Batch, core: Core): CallableFunction[] {
    const { arena, xlen } = this.system;
    const indices = new Map([...linked.keys(), ...fresh.keys()].map((at, i) => [at, CORE_IMPORTS.length + i]));
    const target = {
      xlen,
      layout: arena.layout,
      reader,
      triesGuarded: this.triesGuarded,
      functionAt: (at: Place) => indices.get(at),
    };
    return instantiate({
      memory: arena.memory,
      signatures: [...Object.values(SIGNATURES), OWN_FUNCTIONS.locateGuarded],
      imports: [
        ...CORE_IMPORTS.map((name) => ({ signature: OWN_FUNCTIONS[name], value: core[name] })),
        ...[...linked.values()].map(({ code }) => ({ signature: SIGNATURES.region, value: code })),
      ],
      definitions: [...fresh.values()].map((region) => compile(region, target)),
    });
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
      all.set(at, compiled);
      // What was cut off is as hot as the rest, though no visit has been counted there.
      const nearlyHot = this.hotAfter - 1 - warmAfter(warmAfter(this.hotAfter));
      for (const exit of region.overflow) this.cache.setHeat(reader.offset(exit) as number, nearlyHot);
    });
    for (const [at, region] of batch.fresh) {
      for (const callee of calleesOf(region)) all.get(callee)?.callers.add(all.get(at) as Compiled);
    }
  }
}
