import { UserError } from "../../../src/spec/user-error.js";
import type { Halt } from "../../../targets/debug/halt.js";
import type { Range } from "../../../targets/debug/instructions.js";
import { PC } from "../../../targets/debug/registers.js";
import { formatReport } from "../../../targets/debug/report-text.js";
import type { Signal } from "../../../targets/debug/signals.js";
import type { DebugTarget, Resumption } from "../../../targets/debug/target.js";
import type { Thread } from "../../../targets/debug/threads.js";
import { parseAddress, parseNumber, parseThread, syntax, threadOrFirst } from "../fields.js";
import { OK, type Context, type Packet } from "../packet.js";
import { signalNamed } from "../signal-numbers.js";
import { newExecutableReply, stopReply } from "../stop-reply.js";

/** One entry of `vCont`. With no thread, it is for every thread that no earlier entry names. */
interface Action {
  readonly thread?: Thread;
  readonly steps: boolean;
  readonly signal?: Signal;
  readonly range?: Range;
}

const ACTION = syntax("(?:[cs]|[CS]<number>|r<number>,<number>)(?::<thread>)?");

function parseAction(target: DebugTarget, text: string): Action {
  const match = ACTION.exec(text);
  if (!match) throw new UserError("a malformed action");
  const [, signal = "0", start, end, thread] = match;
  return {
    thread: parseThread(target, thread),
    steps: text[0].toLowerCase() !== "c",
    signal: signalNamed(parseNumber(signal)),
    range: start ? { start: parseAddress(target, start), end: parseAddress(target, end) } : undefined,
  };
}

function plan({ target, client }: Context, actions: readonly Action[]): Resumption {
  const chosen = target.threads.all.flatMap((thread) => {
    const action = actions.find((candidate) => (candidate.thread ?? thread).id === thread.id);
    return action ? [{ ...action, thread }] : [];
  });
  // The first step to end stops all threads, so of several that are told to step, one is enough.
  const stepping = chosen.filter(({ steps }) => steps);
  return {
    threads: chosen.map(({ thread }) => thread),
    step: stepping.find(({ thread }) => thread.id === client.selected) ?? stepping.at(0),
    signals: new Map(chosen.flatMap(({ thread, signal }) => (signal ? [[thread.id, signal]] : []))),
  };
}

/** Nothing can be printed while the debugger connects, which is when this shows. */
function warnOfDisplacedSymbols(context: Context): void {
  const { relocation } = context.target.preferences;
  if (!relocation.isDisplaced) return;
  relocation.isDisplaced = false;
  context.print(
    "warning: your symbols have been moved to where the position-independent firmware is, but they are not its own. " +
      "To put them back, enter `file` with your kernel's name again, after connecting.\n",
  );
}

async function runUntilHalt(context: Context, run: (target: DebugTarget) => Promise<Halt>): Promise<string> {
  await context.debuggee.seize();
  context.target.preferences.passed = context.client.passed;
  warnOfDisplacedSymbols(context);
  const { target, debuggee, client } = context;
  if (!target.alive) return stopReply(context);
  if (!client.isOwedStop) {
    debuggee.onRunning(true);
    await run(target).finally(() => debuggee.onRunning(false));
  }
  return newExecutableReply(context) ?? tellOfStop(context);
}

function tellOfStop(context: Context): string {
  const { halt } = context.target;
  // Of a signal that was merely sent, the debugger's own words say all.
  if (halt.kind === "fault" && !(halt.report.thread && halt.report.interrupt)) context.print(formatReport(halt.report));
  if (halt.kind === "exiting") context.print("The guest is about to end.\n");
  return stopReply(context);
}

function resume(context: Context, actions: readonly Action[]): Promise<string> {
  return runUntilHalt(context, (target) => target.resume(plan(context, actions), context.signal));
}

/** `c`, `s`, `C` and `S`, for clients without `vCont`. A thread chosen with `Hc` runs alone. */
function plainResume(name: string): Packet {
  const withSignal = name === name.toUpperCase();
  return {
    name,
    syntax: syntax(withSignal ? "<number>(?:;<number>)?" : "()<number>?"),
    effect: "runs",
    handle(context, signal, address) {
      const { target, client } = context;
      const thread = threadOrFirst(target, client.resuming ?? client.selected);
      if (address)
        target.writeRegister(thread, target.register(PC), BigInt.asUintN(target.xlen, parseAddress(target, address)));
      const others = client.resuming === undefined ? [{ steps: false }] : [];
      return resume(context, [{ ...parseAction(target, name + signal), thread }, ...others]);
    },
  };
}

function reversePacket(name: string, how: "step" | "continue", feature: string): Packet {
  return {
    name,
    features: [feature],
    supported: (target) => target.reversible,
    effect: "runs",
    handle(context) {
      const { resuming, focus } = context.client;
      return runUntilHalt(context, (target) =>
        target.reverse(how, threadOrFirst(target, resuming ?? focus), context.signal),
      );
    },
  };
}

export const RESUME_PACKETS: readonly Packet[] = [
  { name: "vCont?", features: ["vContSupported+"], handle: () => "vCont;c;C;s;S;r" },
  {
    name: "vCont",
    syntax: syntax(";<rest>"),
    effect: "runs",
    handle: (context, list) =>
      resume(
        context,
        list.split(";").map((text) => parseAction(context.target, text)),
      ),
  },
  ...["c", "s", "C", "S"].map(plainResume),
  reversePacket("bs", "step", "ReverseStep+"),
  reversePacket("bc", "continue", "ReverseContinue+"),
  {
    name: "QPassSignals",
    syntax: syntax(":([0-9a-fA-F;]*)"),
    features: ["QPassSignals+"],
    handle({ client }, list) {
      client.passed = list.split(";").flatMap((number) => signalNamed(parseNumber(number)) ?? []);
      return OK;
    },
  },
];
