/** What stops the machine for a debugger, and how each stop is told to it. */
import type { Hart } from "../../src/hart/hart.js";
import type { WatchHit } from "../../src/hart/stop.js";
import type { ReverseStop } from "../../src/history/reverse.js";
import type { ExpressionScope } from "./agent-expression.js";
import type { ForwardStop, StopRules } from "./forward.js";
import type { Halt } from "./halt.js";
import type { HartView } from "./hart-view.js";
import { reportOf, type TrapStop } from "./report.js";
import type { DebugTarget } from "./target.js";
import type { Thread } from "./threads.js";

function includes(threads: readonly Thread[], { id }: Thread): boolean {
  return threads.some((thread) => thread.id === id);
}

/** Whether the debugger's symbols, and so its breakpoints, are for what this thread runs. */
export function runsKnownProgram({ preferences: { executable } }: DebugTarget, { process }: Thread): boolean {
  return executable === undefined || process?.executable === executable;
}

export function stopRules(target: DebugTarget, resumed: readonly Thread[]): StopRules {
  const { threads, breakpoints, preferences } = target;
  const { catches, passed } = preferences;
  const held = threads.all.filter((thread) => !includes(resumed, thread));
  const counts = (hart: Hart): boolean => {
    const thread = threads.on(hart);
    return includes(threads.all, thread) && !includes(held, thread) && runsKnownProgram(target, thread);
  };
  return {
    breakpoint: (hart) => breakpoints.holdsAt(hart.pc, scopeOf(target, hart)) && counts(hart),
    watchpoint: counts,
    trap: (_hart, trap) => (catches.stops(trap) || threads.announces(trap)) && !passed.includes(threads.signalOf(trap)),
  };
}

function scopeOf(target: DebugTarget, hart: Hart): ExpressionScope {
  return {
    register: (number) => target.readRegister(hart, target.register(number)),
    memory: (address, length) => target.memory.read(hart, BigInt.asUintN(hart.xlen, address), length),
  };
}

/** The thread to name at a stop that it has caused. */
export function follow({ threads }: DebugTarget, hart: HartView): Thread {
  const thread = threads.on(hart);
  threads.follow(thread);
  return thread;
}

/** The thread to name at a stop that none has caused. A debugger accepts only one that it resumed, and that lives. */
function likeliest(target: DebugTarget, resumed: readonly Thread[]): Thread {
  const { threads, machine } = target;
  const alive = threads.all.filter((thread) => includes(resumed, thread));
  const running = threads.on(machine.current);
  return (
    alive.find(({ id }) => id === running.id) ?? alive.at(0) ?? threads.all.at(0) ?? follow(target, machine.current)
  );
}

export function haltAt(target: DebugTarget, stop: ForwardStop | ReverseStop, resumed: readonly Thread[]): Halt {
  switch (stop.kind) {
    case "exit":
      return { ...stop, signal: target.threads.endingSignal };
    case "stepped":
      return { kind: "stepped", thread: likeliest(target, resumed) };
    case "new-executable":
      return { kind: "new-executable", thread: likeliest(target, []) };
    case "start":
      return { kind: "start-of-history", thread: likeliest(target, resumed) };
    case "breakpoint":
      return breakpointHit(target, stop.hart) ?? { kind: "stepped", thread: follow(target, stop.hart) };
    case "watchpoint":
      return watchpointHit(follow(target, stop.hart), stop.hit);
    case "trap":
    case "stuck":
      return raise(target, stop);
    default:
      return { kind: "interrupted", thread: likeliest(target, resumed) };
  }
}

export function breakpointHit(target: DebugTarget, hart: Hart): Halt | undefined {
  const breakpoint = runsKnownProgram(target, target.threads.on(hart)) ? target.breakpoints.kindAt(hart.pc) : undefined;
  return breakpoint && { kind: "breakpoint", thread: follow(target, hart), breakpoint };
}

/** A debugger finds its watchpoint by the address, so that must lie inside it, wherever the access starts. */
function watchpointHit(thread: Thread, { watchpoint, address, physical }: WatchHit): Halt {
  const start = watchpoint.physical ? physical : address;
  return { kind: "watchpoint", thread, watchpoint, address: start > watchpoint.address ? start : watchpoint.address };
}

function raise(target: DebugTarget, stop: TrapStop): Halt {
  const { hart, trap } = stop;
  const thread = follow(target, hart);
  let report = reportOf(target, stop);
  // The guest cannot take this trap. Told of a signal that it passes, a debugger would try again for ever.
  if (target.preferences.passed.includes(report.signal)) report = { ...report, signal: "SIGABRT" };
  target.faults.raise({ thread, hart, trap, report, signalInfo: target.tracee?.signalOf(trap)?.info });
  return { kind: "fault", thread, report };
}
