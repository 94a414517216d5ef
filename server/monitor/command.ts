import type { HartView } from "../../targets/debug/hart-view.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Thread } from "../../targets/debug/threads.js";

export interface MonitorContext {
  readonly target: DebugTarget;
  /** The debugger's current thread, and its hart. */
  readonly thread: Thread;
  readonly hart: HartView;
  /** Aborted by Ctrl-C, or when the connection is lost. */
  readonly signal: AbortSignal;
}

export interface MonitorCommand {
  /** One word or more. */
  readonly name: string;
  readonly usage?: string;
  readonly summary: string;
  readonly maxArguments: number;
  /** Gives the text to show. A `UserError` is shown as a refusal. */
  run(context: MonitorContext, args: readonly string[]): string | Promise<string>;
}

/** Answers a program, such as the GDB extension, with data for JSON. */
export type Query = (context: MonitorContext, request: Record<string, unknown>) => unknown;

/** Has the hart show the context's thread. It is for a command or a query that changes nothing and never waits. */
export function looking<Input, Result>(
  run: (context: MonitorContext, input: Input) => Result,
): (context: MonitorContext, input: Input) => Result {
  return (context, input) => context.target.threads.look(context.thread, () => run(context, input));
}
