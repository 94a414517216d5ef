import type { Machine } from "../machine/machine.js";
import type { Input, Journal } from "../machine/outside.js";
import { Tape } from "./tape.js";

export interface RecordedInput {
  /** The input came before this step. */
  readonly step: number;
  readonly input: Input;
  /** For a write to pc, where the hart was. */
  readonly leftPc?: bigint;
}

export interface RecordingPosition {
  readonly inputs: number;
  readonly answers: number;
  /** The size of all that was recorded before. */
  readonly bytes: number;
}

/** A fault in the emulator: some state is not saved, or some input not recorded. */
export class Divergence extends Error {
  constructor(step: number) {
    super(`the replay differs from the recording by step ${step}`);
  }
}

/** All that reached the guest from the host. With a checkpoint, it decides every later state. */
export class Recording implements Journal {
  private readonly inputTape = new Tape<RecordedInput>();
  private readonly answerTape = new Tape<{ answer: unknown }>();
  private playing = false;

  constructor(private readonly machine: Machine) {}

  note(input: Input): void {
    if (this.playing) return;
    const { steps, harts } = this.machine;
    this.inputTape.append({
      step: steps,
      input: "bytes" in input ? { ...input, bytes: new Uint8Array(input.bytes) } : input,
      leftPc: input.kind === "register" && input.file === "pc" ? harts[input.hart].pc : undefined,
    });
  }

  ask<Answer>(question: () => Answer): Answer {
    if (!this.playing) {
      const answer = question();
      this.answerTape.append({ answer });
      return answer;
    }
    const recorded = this.answerTape.next;
    if (!recorded) throw new Divergence(this.machine.steps);
    this.answerTape.head++;
    return recorded.answer as Answer;
  }

  tell(output: () => void): void {
    if (!this.playing) output();
  }

  /** Does `action` with the host cut off. */
  play<Result>(action: () => Result): Result {
    this.playing = true;
    try {
      return action();
    } finally {
      this.playing = false;
    }
  }

  get inputs(): readonly RecordedInput[] {
    return this.inputTape.all;
  }

  get nextInputStep(): number {
    return this.inputTape.next?.step ?? Infinity;
  }

  /** Applies the next input, if it came at this step. */
  playInput(): boolean {
    const next = this.inputTape.next;
    if (next?.step !== this.machine.steps) return false;
    this.inputTape.head++;
    this.play(() => this.machine.apply(next.input));
    return true;
  }

  get bytes(): number {
    return this.inputTape.bytes + this.answerTape.bytes;
  }

  get position(): RecordingPosition {
    const { inputTape, answerTape } = this;
    return { inputs: inputTape.head, answers: answerTape.head, bytes: inputTape.bytesToHead + answerTape.bytesToHead };
  }

  set position({ inputs, answers }: RecordingPosition) {
    this.inputTape.head = inputs;
    this.answerTape.head = answers;
  }

  forgetBefore({ inputs, answers }: RecordingPosition): void {
    this.inputTape.forgetBefore(inputs);
    this.answerTape.forgetBefore(answers);
  }

  forgetFuture(): void {
    this.inputTape.forgetFromHead();
    this.answerTape.forgetFromHead();
  }
}
