/** Compiles the code at a hart's pc, with the warm functions that it calls, as one module. */
import { featuresIn } from "../hart/context.js";
import type { Hart } from "../hart/hart.js";
import type { InstructionSet } from "../isa/instruction-set.js";
import { isLandingSite, SIGNATURES } from "./abi.js";
import type { CodeCache, Compiled, Span } from "./code-cache.js";
import { CodeReader, type Place } from "./code-reader.js";
import { compile, CORE_IMPORTS } from "./compiler.js";
import { OWN_FUNCTIONS } from "./core-functions.js";
import type { Core } from "./core-module.js";
import type { JumpProfile } from "./jump-profile.js";
import { findRegion, type Region } from "./region.js";
import { instantiate } from "./wasm/module.js";

/** A batch is compiled in one go, so its size bounds the pause. */
const MOST_REGIONS = 64;
const MOST_INSTRUCTIONS = 3000;
/** A callee joins its caller's batch once it has this share of the visits that would make it hot. */
const WARM = 1 / 16;

export interface Workshop {
  readonly core: Core;
  readonly cache: CodeCache;
  readonly set: InstructionSet;
  readonly jumps: JumpProfile;
  readonly breakpoints: ReadonlySet<bigint>;
  readonly hotAfter: number;
}

function spansOf(reader: CodeReader, { steps }: Region): Span[] {
  const halfwords = new Set(steps.flatMap(({ at, op }) => (op.length === 2 ? [at] : [at, at + 2])));
  const spans: Span[] = [];
  let last: Place | undefined;
  for (const at of Int32Array.from(halfwords).sort()) {
    if (last === at - 2 && reader.page(at) !== at) spans[spans.length - 1].length += 2;
    else spans.push({ address: reader.address(at), offset: reader.offset(at) as number, length: 2 });
    last = at;
  }
  return spans;
}

export function compileBatch(hart: Hart, { core, cache, set, jumps, breakpoints, hotAfter }: Workshop): void {
  cache.makeRoom(MOST_REGIONS);
  const stops = new Set<Place | undefined>();
  const reader = new CodeReader(hart, set, (at, length) => {
    const offset = reader.offset(at) as number;
    return stops.has(at) || cache.isVolatile(offset) || cache.isVolatile(offset + length - 2);
  });
  for (const address of breakpoints) stops.add(reader.placeOf(address));
  const profile = {
    targetsOf: (at: Place) => jumps.targetsOf(reader.address(at)).flatMap((to) => reader.placeOf(to) ?? []),
  };

  const fresh = new Map<Place, Region>();
  const linked = new Map<Place, Compiled>();
  const wanted = new Set([reader.placeOf(hart.pc) as Place]);
  let size = 0;
  for (const start of wanted) {
    if (fresh.size >= MOST_REGIONS || size >= MOST_INSTRUCTIONS) break;
    const region = findRegion(reader, profile, start);
    if (!region) continue;
    fresh.set(start, region);
    size += region.steps.length;
    for (const at of region.steps.flatMap(({ callees }) => callees)) {
      const offset = reader.offset(at);
      if (offset === undefined) continue;
      const compiled = cache.find(reader.address(at), offset, reader.context);
      if (compiled) linked.set(at, compiled);
      else if (cache.heatAt(offset) >= Math.floor(hotAfter * WARM)) wanted.add(at);
    }
    // What was cut off is as hot as the rest, though no visit has been counted there.
    for (const at of region.overflow) cache.setHeat(reader.offset(at) as number, Math.floor(hotAfter * (1 - WARM)));
  }
  if (fresh.size === 0) return;

  const indices = new Map([...linked.keys(), ...fresh.keys()].map((at, i) => [at, CORE_IMPORTS.length + i]));
  const { arena } = hart.system;
  const target = { xlen: hart.xlen, layout: arena.layout, reader, functionAt: (at: Place) => indices.get(at) };
  const functions = instantiate({
    memory: arena.memory,
    signatures: Object.values(SIGNATURES),
    imports: [
      ...CORE_IMPORTS.map((name) => ({ signature: OWN_FUNCTIONS[name], value: core[name] })),
      ...[...linked.values()].map(({ code }) => ({ signature: SIGNATURES.region, value: code })),
    ],
    definitions: [...fresh.values()].map((region) => compile(region, target)),
  });

  [...fresh].forEach(([at, region], i) => {
    const exits = region.steps.flatMap(({ edges }) => edges.filter(({ to }) => !to).map((edge) => edge.at));
    const compiled: Compiled = {
      pc: reader.address(at),
      offset: reader.offset(at) as number,
      context: reader.context,
      pad: isLandingSite(region.entry.op, featuresIn(reader.context)),
      code: functions[i],
      size: region.steps.length,
      spans: spansOf(reader, region),
      cutAt: exits.filter((exit) => stops.has(exit)).map((exit) => reader.address(exit)),
      callers: new Set(),
    };
    cache.add(compiled);
    linked.set(at, compiled);
  });
  for (const [at, { steps }] of fresh) {
    for (const callee of steps.flatMap(({ callees }) => callees))
      linked.get(callee)?.callers.add(linked.get(at) as Compiled);
  }
}
