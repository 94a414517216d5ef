import { toLittleEndian } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import type { Watchpoint } from "../../src/stop.js";
import type { Halt } from "../../targets/debug/halt.js";
import { PC, type Register } from "../../targets/debug/registers.js";
import { summarizeReport } from "../../targets/debug/report-text.js";
import type { Signal } from "../../targets/debug/signals.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import { threadId, toHex } from "./fields.js";
import { hexByte } from "./framing.js";
import type { Context } from "./packet.js";

/** The protocol has GDB's own numbers, which are not the host's. */
export const SIGNAL_NUMBERS: Record<Signal, number> = {
  SIGINT: 2,
  SIGILL: 4,
  SIGTRAP: 5,
  SIGABRT: 6,
  SIGBUS: 10,
  SIGSEGV: 11,
  SIGSYS: 12,
};
const SIGKILL = 9;

/** With ra, sp, the frame pointer and pc in the stop reply, a step needs no second request for registers. */
const EXPEDITED = [1, 2, 8, PC];
const WATCH_REASONS: Record<Watchpoint["kind"], string> = { write: "watch", read: "rwatch", access: "awatch" };
const BREAK_REASONS = { software: "swbreak", hardware: "hwbreak" };

type HartHalt = Extract<Halt, { hart: Hart }>;

/** Reports why the target is halted, and selects the hart that it names, as the client will assume. */
export function stopReply({ target, client }: Context): string {
  const { halt } = target;
  if (halt.kind === "exit") return `W${hexByte(halt.status)}`;
  if (halt.kind === "killed") return `X${hexByte(SIGKILL)}`;
  client.selected = client.focus = halt.hart.id;
  const fields = [
    ...EXPEDITED.map((number) => `${hexByte(number)}:${registerHex(target, halt.hart, target.register(number))}`),
    `thread:${threadId(halt.hart)}`,
    ...reasonFields(halt, client.features),
  ];
  return `T${hexByte(SIGNAL_NUMBERS[signalAt(halt)])}${fields.map((field) => `${field};`).join("")}`;
}

export function registerHex(target: DebugTarget, hart: Hart, register: Register): string {
  return toHex(toLittleEndian(target.readRegister(hart, register), register.size));
}

function signalAt(halt: HartHalt): Signal {
  if (halt.kind === "fault") return halt.report.signal;
  return halt.kind === "interrupted" ? "SIGINT" : "SIGTRAP";
}

function reasonFields(halt: HartHalt, clientFeatures: readonly string[]): string[] {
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
