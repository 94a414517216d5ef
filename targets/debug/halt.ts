import type { Watchpoint } from "../../src/hart/stop.js";
import type { BreakpointKind } from "./breakpoints.js";
import type { Report } from "./report.js";
import type { Signal } from "./signals.js";
import type { Thread } from "./threads.js";

/** Why the machine is not running, as a debugger is told. */
export type Halt =
  | { kind: "waiting" | "interrupted" | "stepped" | "start-of-history" | "exiting" | "new-executable"; thread: Thread }
  | { kind: "breakpoint"; thread: Thread; breakpoint: BreakpointKind }
  | { kind: "watchpoint"; thread: Thread; watchpoint: Watchpoint; address: bigint }
  | { kind: "fault"; thread: Thread; report: Report }
  | { kind: "exit"; status: number; signal?: Signal }
  | { kind: "killed" };
