import type { Arena } from "../memory/arena.js";
import { AT, SIZES } from "../memory/layout.js";
import { JUMP_LOG } from "./abi.js";

const RING_ENTRIES = SIZES.jumps / JUMP_LOG.size;
const MOST_SOURCES = 1 << 14;
const MOST_TARGETS = 256;

/** Where indirect jumps have gone, gathered from the ring that the engine writes. It is only ever a guess. */
export class JumpProfile {
  private readonly ring: BigUint64Array;
  private readonly counts = new Map<bigint, Map<bigint, number>>();

  constructor(private readonly arena: Arena) {
    this.ring = new BigUint64Array(arena.buffer, AT.jumps, SIZES.jumps / 8);
  }

  /** The most frequent first. */
  targetsOf(source: bigint): bigint[] {
    this.gather();
    return [...(this.counts.get(source) ?? [])].sort(([, a], [, b]) => b - a).map(([target]) => target);
  }

  private gather(): void {
    const { words } = this.arena;
    const entries = Math.min(words[AT.jumpCount / 4] >>> 0, RING_ENTRIES);
    words[AT.jumpCount / 4] = 0;
    if (this.counts.size > MOST_SOURCES) this.counts.clear();
    for (let at = 0; at < entries * JUMP_LOG.size; at += JUMP_LOG.size) {
      const [source, target] = [this.ring[(at + JUMP_LOG.source) / 8], this.ring[(at + JUMP_LOG.target) / 8]];
      let targets = this.counts.get(source);
      if (!targets) this.counts.set(source, (targets = new Map()));
      const count = targets.get(target) ?? 0;
      if (count > 0 || targets.size < MOST_TARGETS) targets.set(target, count + 1);
    }
  }
}
