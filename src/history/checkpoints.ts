/**
 * The machine cannot run backwards. It goes back by restoring a checkpoint, which is a saved state, and running forwards
 * from there. A checkpoint holds all registers and devices, but of RAM only the pages that were written before the next
 * checkpoint, copied just before their first write. Going back over several checkpoints thus puts their pages back one
 * set after the other. Neighbours can be merged, so checkpoints are dense near the present and sparse far from it.
 */
import { bytesBeside, type SavedCalls } from "../hart/guard/calls.js";
import type { Machine, MachineState } from "../machine/machine.js";
import { Pages } from "./pages.js";
import { Divergence, type Recording, type RecordingPosition } from "./recording.js";

/** More would only slow long moves down. */
const MAX_CHECKPOINTS = 192;

/** Past so many bytes, checkpoints are thinned within the budget too, where the gap is at most this share of their distance. */
const THINNING = { bytes: 8 << 20, harm: 0.75 };

/** Roughly what a saved state takes for each hart, devices included. */
const STATE_BYTES = 8192;

interface Checkpoint {
  readonly step: number;
  readonly state: MachineState;
  /** The part of `state` that can be large. */
  readonly calls: SavedCalls | undefined;
  readonly position: RecordingPosition;
  /** Where the harts were, to catch a replay that goes astray. */
  readonly pcs: readonly bigint[];
  /** Its contents of every page that is written between it and its neighbour on the machine's side. */
  pages: Pages;
}

/** A checkpoint that could be merged into its neighbour on the far side. */
interface Spare {
  readonly side: Checkpoint[];
  readonly index: number;
  /** The gap that it would leave, against its distance from where the user is. */
  readonly harm: number;
}

/**
 * Saved states on both sides of the machine, as two stacks whose tops are nearest to it. Moving over a checkpoint swaps
 * its pages with RAM's, so one copy of a page serves in both directions.
 */
export class Checkpoints {
  /** A step that the machine will come back to, and near which checkpoints stay dense. */
  home: number | undefined;
  private readonly past: Checkpoint[] = [];
  private readonly future: Checkpoint[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly recording: Recording,
  ) {
    this.take();
  }

  get count(): number {
    return this.past.length + this.future.length;
  }

  get bytes(): number {
    const add = (sum: number, checkpoint: Checkpoint, index: number, side: Checkpoint[]): number =>
      sum + checkpoint.pages.bytes + callBytes(checkpoint, side[index - 1] ?? this.past[0]);
    return this.past.reduce(add, 0) + this.future.reduce(add, 0) + this.count * this.stateBytes;
  }

  get oldestStep(): number {
    return this.past[0].step;
  }

  get nextStep(): number {
    return this.future.at(-1)?.step ?? Infinity;
  }

  /** The pages written since the last checkpoint. */
  get dirtyPages(): number {
    return this.last.pages.count;
  }

  /** The step of the latest checkpoint before `step` that the machine has passed. */
  before(step: number): number {
    return (this.past.findLast((checkpoint) => checkpoint.step < step) ?? this.past[0]).step;
  }

  /** The earliest step, as far as checkpoints tell, from which on none of `pages` is written before `step`. */
  unwrittenSince(pages: readonly number[], step: number): number {
    const index = this.past.findLastIndex((from) => from.step < step && pages.some((page) => from.pages.has(page)));
    return Math.min(step, this.past[index + 1]?.step ?? step);
  }

  beforeWrite(page: number): void {
    this.last.pages.keep(this.machine.ram, page);
  }

  take(): void {
    const { machine, recording } = this;
    const pcs = machine.harts.map((hart) => hart.pc);
    this.past.push({
      step: machine.steps,
      state: machine.save(),
      calls: machine.guard?.calls.latest,
      position: recording.position,
      pcs,
      pages: new Pages(),
    });
    machine.ram.markClean();
  }

  /** Takes one, unless this step has one. */
  ensure(): void {
    if (this.last.step !== this.machine.steps) this.take();
  }

  /** Goes to the latest checkpoint at or before `step`, unless the machine is nearer. */
  approach(step: number): void {
    if (step < this.machine.steps) this.rewind(step);
    else if (step >= this.nextStep) this.advance(step);
  }

  /** Puts the next checkpoint behind the machine, if a replay has just reached it. */
  pass(): boolean {
    const next = this.future.at(-1);
    const { steps, harts, ram } = this.machine;
    const { inputs, answers } = this.recording.position;
    if (next?.step !== steps || next.position.inputs !== inputs) return false;
    if (next.position.answers !== answers || harts.some((hart, id) => hart.pc !== next.pcs[id])) {
      throw new Divergence(steps);
    }
    move(this.future, this.past, new Pages());
    ram.markClean();
    return true;
  }

  forgetFuture(): void {
    this.future.length = 0;
  }

  /** Merges a checkpoint that few moves would miss, so that the next one can have its memory. */
  thin(): void {
    if (this.bytes < THINNING.bytes) return;
    const spare = this.spares().find((candidate) => candidate.harm < THINNING.harm && this.isWorthMerging(candidate));
    if (spare) merge(spare);
  }

  /** Brings checkpoints and recording within `budget`. The start of history moves only if `mayForget`. */
  trim(budget: number, mayForget: boolean): void {
    while (this.count > MAX_CHECKPOINTS) merge(this.spares()[0]);
    while (this.bytes + this.recording.bytes > budget) {
      const spare = this.spares().find((candidate) => this.isWorthMerging(candidate));
      if (spare) merge(spare);
      // A replay can always make these again.
      else if (this.future.length > 0) this.future.shift();
      else if (!(mayForget ? this.forgetOldest() : this.mergeOldest())) return;
    }
  }

  private get last(): Checkpoint {
    return this.past[this.past.length - 1];
  }

  private get stateBytes(): number {
    return STATE_BYTES * this.machine.harts.length;
  }

  private rewind(step: number): void {
    const { ram } = this.machine;
    this.last.pages.restore(ram);
    while (this.last.step > step) {
      const redo = new Pages();
      move(this.past, this.future, redo);
      this.last.pages.restore(ram, redo);
    }
    this.last.pages.clear();
    this.enterLast();
  }

  private advance(step: number): void {
    while (this.nextStep <= step) {
      this.future[this.future.length - 1].pages.restore(this.machine.ram, this.last.pages);
      move(this.future, this.past, new Pages());
    }
    this.enterLast();
  }

  private enterLast(): void {
    this.machine.restore(this.last.state);
    this.machine.ram.markClean();
    this.recording.position = this.last.position;
  }

  /** All but the two ends and the last one passed, the least missed first. Gaps thus grow with distance. */
  private spares(): Spare[] {
    const now = this.machine.steps;
    const spares = [this.past, this.future].flatMap((side) =>
      side.slice(1, side === this.past ? -1 : undefined).map(({ step }, farther) => {
        const gap = Math.abs(side[farther].step - (side[farther + 2]?.step ?? now));
        const distance = Math.min(Math.abs(step - now), Math.abs(step - (this.home ?? now)));
        return { side, index: farther + 1, harm: gap / (distance + 1) };
      }),
    );
    return spares.sort((a, b) => a.harm - b.harm);
  }

  /** A merge that frees little would only make the next piece of history that is forgotten a larger one. */
  private isWorthMerging({ side, index }: Spare): boolean {
    const [farther, spare] = [side[index - 1], side[index]];
    const recorded = Math.abs(spare.position.bytes - farther.position.bytes);
    const freed = this.stateBytes + farther.pages.overlap(spare.pages);
    return 4 * freed >= spare.pages.bytes + recorded;
  }

  private forgetOldest(): boolean {
    if (this.past.length === 1) {
      if (this.last.pages.count === 0 && this.recording.bytes === 0) return false;
      this.take();
    }
    this.past.shift();
    this.recording.forgetBefore(this.past[0].position);
    return true;
  }

  private mergeOldest(): boolean {
    if (this.past.length === 1) return false;
    merge({ side: this.past, index: 1 });
    return true;
  }
}

function callBytes({ calls }: Checkpoint, neighbour: Checkpoint): number {
  return calls && neighbour.calls ? bytesBeside(calls, neighbour.calls) : 0;
}

function move(from: Checkpoint[], to: Checkpoint[], pages: Pages): void {
  const [checkpoint] = from.splice(-1);
  checkpoint.pages.clear();
  checkpoint.pages = pages;
  to.push(checkpoint);
}

function merge({ side, index }: Pick<Spare, "side" | "index">): void {
  const [spare] = side.splice(index, 1);
  side[index - 1].pages.absorb(spare.pages);
}
