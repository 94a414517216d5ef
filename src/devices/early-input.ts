/**
 * A pipe's input is all there before the guest is ready for it, and drivers throw away what they find early. So a guest
 * that polls its UART is not shown input right after setting up the port (when it flushes the receiver), or while it
 * works on the last line (when it looks for Ctrl-C). Both have their bounds, so that no guest waits for ever.
 */
import type { Stateful } from "../memory/device.js";

const LINE_ENDS = Buffer.from("\r\n");

/** So many status reads with no output between them show a guest that waits for input. */
export const WAITING_POLLS = 16;

/** The next line is kept back for at most so many status reads, for a guest that never stops printing. */
const LINE_HOLD = 20_000;

/** For a guest that writes to the port before every look: one byte is hidden from so many looks, after so many set-ups. */
const PATIENCE = { looks: 32, setUps: 32 };

const INITIAL = {
  /** Status reads that will show no input, though some waits. */
  hold: 0,
  /** The port was set up, and no status read has shown input since. */
  fresh: false,
  /** Status reads since the last transfer. */
  polls: 0,
  /** What is left of the patience. */
  ...PATIENCE,
};
export type EarlyInputState = typeof INITIAL;

export class EarlyInput implements Stateful<EarlyInputState> {
  private state = { ...INITIAL };

  get hidesStatus(): boolean {
    return this.state.hold > 0;
  }

  get hidesData(): boolean {
    return this.state.fresh;
  }

  /** A control register was written. A write that is `thorough` is one that a driver makes only when it starts. */
  noteSetUp(thorough: boolean): void {
    const { state } = this;
    if (thorough && state.looks < PATIENCE.looks && state.setUps > 0) {
      state.looks = PATIENCE.looks;
      state.setUps--;
    }
    if (state.looks > 0) Object.assign(state, { fresh: true, hold: 1 });
  }

  /** The guest knows of the input. */
  reveal(): void {
    Object.assign(this.state, { fresh: false, hold: 0 });
  }

  /** A read of the status or of the data has missed input that waits. */
  noteMiss(): void {
    if (this.state.fresh && --this.state.looks === 0) this.reveal();
  }

  notePoll(foundInput: boolean): void {
    const { state } = this;
    if (foundInput) state.fresh = false;
    state.polls = Math.min(state.polls + 1, WAITING_POLLS);
    state.hold = state.polls === WAITING_POLLS ? 0 : Math.max(state.hold - 1, 0);
  }

  noteTaken(byte: number, more: boolean): void {
    Object.assign(this.state, PATIENCE, { polls: 0, hold: more && LINE_ENDS.includes(byte) ? LINE_HOLD : 0 });
  }

  noteOutput(): void {
    this.state.polls = 0;
  }

  reset(): void {
    this.restore(INITIAL);
  }

  save(): EarlyInputState {
    return { ...this.state };
  }

  restore(state: EarlyInputState): void {
    this.state = { ...state };
  }
}
