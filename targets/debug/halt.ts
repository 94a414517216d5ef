import type { Hart } from "../../src/hart/hart.js";
import type { Watchpoint } from "../../src/stop.js";
import type { BreakpointKind } from "./breakpoints.js";
import type { Report } from "./report.js";

/** Why the machine is not running, as a debugger is told. */
export type Halt =
  | { kind: "waiting" | "interrupted" | "stepped" | "start-of-history"; hart: Hart }
  | { kind: "breakpoint"; hart: Hart; breakpoint: BreakpointKind }
  | { kind: "watchpoint"; hart: Hart; watchpoint: Watchpoint; address: bigint }
  | { kind: "fault"; hart: Hart; report: Report }
  | { kind: "exit"; status: number }
  | { kind: "killed" };
