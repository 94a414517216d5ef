import { toLittleEndian } from "../../src/spec/bits.js";
import type { WatchKind } from "../../targets/debug/breakpoints.js";
import type { Halt } from "../../targets/debug/halt.js";
import { PC, type Register } from "../../targets/debug/registers.js";
import { summarizeReport } from "../../targets/debug/report-text.js";
import type { Signal } from "../../targets/debug/signals.js";
import { runsKnownProgram } from "../../targets/debug/stops.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Thread } from "../../targets/debug/threads.js";
import { threadId, toHex } from "./fields.js";
import { hexByte } from "./framing.js";
import { EXEC_EVENTS, type Context } from "./packet.js";
import { signalNumber } from "./signal-numbers.js";

/** With ra, sp, the frame pointer and pc in the stop reply, a step needs no second request for registers. */
const EXPEDITED = [1, 2, 8, PC];
const WATCH_REASONS: Record<WatchKind, string> = { write: "watch", read: "rwatch", access: "awatch" };
const BREAK_REASONS = { software: "swbreak", hardware: "hwbreak" };

type ThreadHalt = Extract<Halt, { thread: Thread }>;

/** Reports why the target is halted, and selects the thread that it names, as the client will assume. */
export function stopReply({ target, client }: Context): string {
  const { halt, preferences } = target;
  client.isOwedStop = false;
  if (halt.kind === "killed") return `X${signalHex("SIGKILL")}`;
  if (halt.kind === "exit") return halt.signal ? `X${signalHex(halt.signal)}` : `W${hexByte(halt.status)}`;
  const { thread } = halt;
  client.selected = client.focus = thread.id;
  if (client.features.includes(EXEC_EVENTS)) preferences.executable ??= thread.process?.executable;
  const values = registersHex(
    target,
    thread,
    EXPEDITED.map((number) => target.register(number)),
  );
  const fields = [
    ...EXPEDITED.map((number, index) => `${hexByte(number)}:${values[index]}`),
    `thread:${threadId(thread)}`,
    ...reasonFields(halt, client.features),
  ];
  return `T${signalHex(signalAt(halt))}${fields.map((field) => `${field};`).join("")}`;
}

/**
 * Tells the client that the halted thread runs another executable than it knows, if so: after `execve`, in a child, or
 * back in time. It reads that one's symbols and resumes, and then hears of the stop.
 */
export function newExecutableReply({ target, client }: Context): string | undefined {
  const { halt, preferences } = target;
  if (!("thread" in halt) || !halt.thread.process?.executable || runsKnownProgram(target, halt.thread))
    return undefined;
  preferences.executable = halt.thread.process.executable;
  client.selected = client.focus = halt.thread.id;
  client.isOwedStop = halt.kind !== "new-executable";
  return `T${signalHex("SIGTRAP")}exec:${toHex(preferences.executable)};thread:${threadId(halt.thread)};`;
}

export function registersHex(target: DebugTarget, thread: Thread, registers: readonly Register[]): string[] {
  return target.threads.look(thread, () =>
    registers.map((register) => toHex(toLittleEndian(target.readRegister(thread.hart, register), register.size))),
  );
}

function signalHex(signal: Signal): string {
  return hexByte(signalNumber(signal));
}

function signalAt(halt: ThreadHalt): Signal {
  if (halt.kind === "fault") return halt.report.signal;
  return halt.kind === "interrupted" ? "SIGINT" : "SIGTRAP";
}

function reasonFields(halt: ThreadHalt, clientFeatures: readonly string[]): string[] {
  switch (halt.kind) {
    case "breakpoint": {
      const reason = BREAK_REASONS[halt.breakpoint];
      return clientFeatures.includes(`${reason}+`) ? [`${reason}:`] : [];
    }
    case "watchpoint":
      return [`${WATCH_REASONS[halt.watchpoint.kind]}:${halt.address.toString(16)}`];
    case "start-of-history":
      return ["replaylog:begin"];
    case "fault":
      // LLDB shows this as the stop reason. GDB skips fields that it does not know.
      return [`description:${toHex(summarizeReport(halt.report))}`];
    default:
      return [];
  }
}
