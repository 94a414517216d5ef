import { Cause } from "../../src/spec/cause.js";
import type { Trap } from "../../src/hart/trap.js";

export type Signal = `SIG${string}`;

/** As Linux would tell a process. Every other exception is a SIGSEGV, a software check among them. */
const EXCEPTION_SIGNALS: Partial<Record<number, Signal>> = {
  [Cause.IllegalInstruction]: "SIGILL",
  [Cause.VirtualInstruction]: "SIGILL",
  [Cause.Breakpoint]: "SIGTRAP",
  [Cause.InstructionMisaligned]: "SIGBUS",
  [Cause.LoadMisaligned]: "SIGBUS",
  [Cause.StoreMisaligned]: "SIGBUS",
  [Cause.UserEcall]: "SIGSYS",
  [Cause.SupervisorEcall]: "SIGSYS",
  [Cause.VirtualSupervisorEcall]: "SIGSYS",
  [Cause.MachineEcall]: "SIGSYS",
};

export function signalOf(trap: Trap): Signal {
  if (trap.interrupt) return "SIGINT";
  // The ratified dialect raises an access fault for this one.
  if (trap.violation?.kind === "shadow_misaligned") return "SIGBUS";
  return EXCEPTION_SIGNALS[trap.cause] ?? "SIGSEGV";
}
