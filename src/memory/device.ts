/** A part of the machine whose state is reset with it and kept in its checkpoints. */
export interface Stateful<State = unknown> {
  reset(): void;
  /** A copy that later changes do not touch. It may be restored many times. */
  save(): State;
  restore(state: State): void;
  /** For an attached part: a new input has come, so what followed this step before will not happen again. */
  dropFuture?(): void;
}

export interface Device<State = unknown> extends Stateful<State> {
  readonly name: string;
  readonly base: bigint;
  readonly size: number;
  /** Undefined is an access fault. */
  read(offset: number, size: number): bigint | undefined;
  /** As `read`, without side effects. */
  peek(offset: number, size: number): bigint | undefined;
  /** False is an access fault. */
  write(offset: number, size: number, value: bigint): boolean;
}
