/** Which harts may run. */
export interface Schedule {
  /** Only these; all of them by default. */
  readonly harts?: readonly number[];
  /** The hart that a debugger is stepping. It runs first, takes no interrupts and does not sleep. */
  readonly stepping?: number;
  /** Under a kernel on the host: only these threads. */
  readonly threads?: readonly number[];
}

/** A change that comes from outside the machine. The guest's state is a function of its steps and of these. */
export type Input =
  | { kind: "console"; bytes: Uint8Array }
  | { kind: "elapse"; ticks: number }
  | { kind: "register"; hart: number; file: "x" | "f" | "v" | "csr"; index: number; value: bigint }
  | { kind: "register"; hart: number; file: "pc" | "mode" | "ssp" | "lplr" | "elp"; value: bigint }
  | { kind: "memory"; address: bigint; bytes: Uint8Array }
  | { kind: "kernel"; request: unknown }
  | { kind: "reset" }
  | ({ kind: "schedule" } & Schedule);

/** The one door between the machine and the host, where a recording can stand. */
export interface Journal {
  /** Called before an input acts. */
  note(input: Input): void;
  /** A host effect whose result the guest sees. A replay gives the recorded answer without asking. */
  ask<Answer>(question: () => Answer): Answer;
  /** A host effect that the guest cannot see. A replay skips it. */
  tell(output: () => void): void;
}

export const NO_JOURNAL: Journal = {
  note: () => undefined,
  ask: (question) => question(),
  tell: (output) => output(),
};
