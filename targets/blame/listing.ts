import type { Hart } from "../../src/hart/hart.js";
import type { History } from "../../src/history/history.js";
import { rewindHart } from "../../src/history/reverse.js";
import type { Travel } from "../../src/history/travel.js";
import type { Decoded } from "../../src/isa/instruction.js";
import type { Code } from "./code.js";

/** So many steps are read at once, since going back to them costs more than taking them one by one. */
const BLOCK = 64;

export interface Line {
  readonly step: number;
  readonly hart: Hart;
  readonly pc: bigint;
  /** Undefined if the hart took a trap instead, or slept. */
  readonly op: Decoded | undefined;
}

/** What each step did, for the stretches of history that are read closely. It may leave the machine anywhere. */
export class Listing {
  private readonly lines = new Map<number, Line>();

  constructor(
    private readonly history: History,
    private readonly code: Code,
  ) {}

  *at(step: number): Travel<Line> {
    for (;;) {
      const line = this.lines.get(step);
      if (line) return line;
      yield* this.read(step - (step % BLOCK));
    }
  }

  /** The last step of `hart` before `step`. */
  *before(step: number, hart: Hart): Travel<Line | undefined> {
    const { history } = this;
    if (step <= history.start) return undefined;
    const line = yield* this.at(step - 1);
    if (line.hart === hart) return line;
    yield* history.seek(step);
    return (yield* rewindHart(history, hart)) ? yield* this.at(history.machine.steps) : undefined;
  }

  private *read(first: number): Travel {
    const { history } = this;
    const { machine } = history;
    yield* history.seek(Math.max(first, history.start));
    for (let step = machine.steps; step < Math.min(first + BLOCK, history.end); step++) {
      const hart = machine.current;
      const { pc, retired } = hart;
      const op = this.code.decode(hart);
      yield* history.replayTo(step + 1);
      this.lines.set(step, { step, hart, pc, op: hart.retired === retired ? undefined : op });
    }
  }
}
