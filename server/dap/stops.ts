import type { DebugProtocol } from "@vscode/debugprotocol";
import { signalNumber } from "../../src/spec/signals.js";
import type { Breakpoints } from "./breakpoints.js";
import type { Fault } from "./queries.js";

export type Stop = Pick<DebugProtocol.StoppedEvent["body"], "reason" | "description" | "text" | "hitBreakpointIds">;

/** The fields of MI's `*stopped`. */
export interface StopRecord extends Partial<Record<(typeof WATCHPOINT_FIELDS)[number], { readonly number: string }>> {
  readonly reason?: string;
  readonly "thread-id"?: string;
  readonly "signal-name"?: string;
  readonly "exit-code"?: string;
  readonly bkptno?: string;
}

const WATCHPOINT_FIELDS = ["wpt", "hw-rwpt", "hw-awpt"] as const;

export const BEFORE_EXIT: Stop = { reason: "pause", description: "Paused before the guest ends" };

export function exceptionStop({ title }: Fault): Stop {
  return { reason: "exception", description: "Paused on exception", text: title };
}

/** Why GDB has stopped, in the protocol's words, when it is not at a violation or a trap. */
export function ordinaryStop(record: StopRecord, breakpoints: Breakpoints): Stop {
  const watchpoint = WATCHPOINT_FIELDS.map((field) => record[field]).find(Boolean);
  if (watchpoint) return { reason: "data breakpoint", hitBreakpointIds: [Number(watchpoint.number)] };
  if (record.bkptno) {
    const id = Number(record.bkptno);
    return { reason: breakpoints.reasonFor(id), hitBreakpointIds: [id] };
  }
  if (record.reason === "no-history") return { reason: "entry", description: "Paused at the start of history" };
  return { reason: record["signal-name"] ? "pause" : "step" };
}

/** Undefined unless the guest has exited. GDB gives the status in octal. */
export function exitStatus({
  reason,
  "exit-code": status = "0",
  "signal-name": signal = "",
}: StopRecord): number | undefined {
  if (reason === "exited-signalled") return 128 + signalNumber(signal);
  return reason?.startsWith("exited") ? parseInt(status, 8) : undefined;
}
