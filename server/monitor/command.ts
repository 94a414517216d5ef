import type { Hart } from "../../src/hart/hart.js";
import type { DebugTarget } from "../../targets/debug/target.js";

export interface MonitorContext {
  readonly target: DebugTarget;
  /** The hart of the debugger's current thread. */
  readonly hart: Hart;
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

/** Rows as lines, with their columns aligned. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const format = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return rows.map((row) => format(row).trimEnd()).join("\n");
}
