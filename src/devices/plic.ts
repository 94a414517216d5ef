import { Interrupt } from "../spec/cause.js";
import type { Machine } from "../machine/machine.js";
import type { Device } from "../memory/device.js";
import { peekWord } from "./registers.js";

/** Sources 1 to 31, so that each set of them is one register. Source 0 means "none". */
export const PLIC_SOURCES = 31;

/** Each hart has these contexts, in this order. */
export const PLIC_TARGETS = [Interrupt.MEI, Interrupt.SEI] as const;

const WIDTH = 4;
const MAX_PRIORITY = 7;
const PENDING = 0x1000;
const ENABLE = { base: 0x2000, stride: 0x80 };
const THRESHOLD = { base: 0x200000, stride: 0x1000 };
const CLAIM = { base: 0x200004, stride: 0x1000 };

interface PlicState {
  /** By source. */
  priority: number[];
  /** By context. */
  enable: number[];
  threshold: number[];
  /** Sets of sources: whose line is high, whose request waits, and whose request is being served. */
  asserted: number;
  pending: number;
  claimed: number;
}

/**
 * The platform-level interrupt controller, with level-triggered gateways. Those of QEMU differ: a request is made each
 * time that a device raises its line, even during the last one's handler, and not because the line has stayed high.
 */
export class Plic implements Device<PlicState> {
  readonly name = "PLIC";
  readonly size = 0x600000;
  private readonly contexts: number;
  private state: PlicState;

  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
    private readonly options: { readonly likeQemu?: boolean } = {},
  ) {
    this.contexts = machine.harts.length * PLIC_TARGETS.length;
    this.state = this.initialState();
  }

  setSource(source: number, level: boolean): void {
    const { state } = this;
    const { pending, asserted } = state;
    if (!level) state.asserted &= ~(1 << source);
    else state[this.options.likeQemu ? "pending" : "asserted"] |= 1 << source;
    if (state.pending !== pending || state.asserted !== asserted) this.update();
  }

  read(offset: number, size: number): bigint | undefined {
    if (size !== WIDTH || offset % WIDTH !== 0) return undefined;
    const value = this.register(offset);
    if (this.contextOf(offset, CLAIM) !== undefined && value !== 0) {
      this.state.pending &= ~(1 << value);
      this.state.claimed |= 1 << value;
      this.update();
    }
    return BigInt(value);
  }

  peek(offset: number, size: number): bigint | undefined {
    return peekWord(offset, size, (word) => this.register(word));
  }

  write(offset: number, size: number, word: bigint): boolean {
    if (size !== WIDTH || offset % WIDTH !== 0) return false;
    const { state } = this;
    const value = Number(word);
    const [enable, threshold, claim] = [ENABLE, THRESHOLD, CLAIM].map((array) => this.contextOf(offset, array));
    if (isSource(offset / WIDTH)) state.priority[offset / WIDTH] = value & MAX_PRIORITY;
    if (enable !== undefined) state.enable[enable] = value & ~1;
    if (threshold !== undefined) state.threshold[threshold] = value & MAX_PRIORITY;
    // The completion of a source that is not enabled for this context is ignored.
    if (claim !== undefined && isSource(value)) state.claimed &= ~(state.enable[claim] & (1 << value));
    this.update();
    return true;
  }

  reset(): void {
    this.restore(this.initialState());
  }

  save(): PlicState {
    return structuredClone(this.state);
  }

  restore(state: PlicState): void {
    this.state = structuredClone(state);
    this.update();
  }

  private initialState(): PlicState {
    const zeros = (length: number): number[] => new Array<number>(length).fill(0);
    const [enable, threshold] = [zeros(this.contexts), zeros(this.contexts)];
    return { priority: zeros(PLIC_SOURCES + 1), enable, threshold, asserted: 0, pending: 0, claimed: 0 };
  }

  private register(offset: number): number {
    const { state } = this;
    const [enable, threshold, claim] = [ENABLE, THRESHOLD, CLAIM].map((array) => this.contextOf(offset, array));
    if (isSource(offset / WIDTH)) return state.priority[offset / WIDTH];
    if (offset === PENDING) return state.pending >>> 0;
    if (enable !== undefined) return state.enable[enable] >>> 0;
    if (threshold !== undefined) return state.threshold[threshold];
    // A claim is not affected by the threshold.
    return claim === undefined ? 0 : this.mostUrgent(claim, 0);
  }

  private contextOf(offset: number, { base, stride }: typeof ENABLE): number | undefined {
    const context = (offset - base) / stride;
    return Number.isInteger(context) && context >= 0 && context < this.contexts ? context : undefined;
  }

  /** The pending, enabled source with the highest priority above `floor`. The lowest number wins a tie. */
  private mostUrgent(context: number, floor: number): number {
    const { pending, claimed, enable, priority } = this.state;
    const requests = pending & ~claimed & enable[context];
    let best = 0;
    for (let source = 1; requests !== 0 && source <= PLIC_SOURCES; source++) {
      if (requests & (1 << source) && priority[source] > Math.max(floor, priority[best])) best = source;
    }
    return best;
  }

  /** A gateway forwards no new request until the last is completed, and never takes one back. */
  private update(): void {
    const { state } = this;
    state.pending |= state.asserted & ~state.claimed;
    let context = 0;
    for (const hart of this.machine.harts) {
      for (const line of PLIC_TARGETS) {
        hart.interrupts.setLine(line, this.mostUrgent(context, state.threshold[context]) !== 0);
        context++;
      }
    }
  }
}

function isSource(source: number): boolean {
  return source >= 1 && source <= PLIC_SOURCES;
}
