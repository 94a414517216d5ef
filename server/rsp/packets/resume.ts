import type { Hart } from "../../../src/hart/hart.js";
import { UserError } from "../../../src/user-error.js";
import type { Resumption, Step } from "../../../targets/debug/forward.js";
import type { Halt } from "../../../targets/debug/halt.js";
import { PC } from "../../../targets/debug/registers.js";
import { formatReport } from "../../../targets/debug/report-text.js";
import type { Signal } from "../../../targets/debug/signals.js";
import type { DebugTarget } from "../../../targets/debug/target.js";
import { parseAddress, parseNumber, parseThread, syntax } from "../fields.js";
import { OK, type Context, type Packet } from "../packet.js";
import { SIGNAL_NUMBERS, stopReply } from "../stop-reply.js";

/** One entry of `vCont`. With no hart, it is for every hart that no earlier entry names. */
interface Action {
  readonly hart?: Hart;
  readonly steps: boolean;
  readonly signalled: boolean;
  readonly range?: Step["range"];
}

const ACTION = syntax("(?:[cs]|[CS]<number>|r<number>,<number>)(?::<thread>)?");

function parseAction(target: DebugTarget, text: string): Action {
  const match = ACTION.exec(text);
  if (!match) throw new UserError("a malformed action");
  const [, signal = "0", start, end, thread] = match;
  return {
    hart: parseThread(target, thread),
    steps: text[0].toLowerCase() !== "c",
    signalled: parseNumber(signal) !== 0,
    range: start ? { start: parseAddress(target, start), end: parseAddress(target, end) } : undefined,
  };
}

function plan({ target, client }: Context, actions: readonly Action[]): Resumption {
  const chosen = target.machine.harts.flatMap((hart) => {
    const action = actions.find((candidate) => (candidate.hart ?? hart) === hart);
    return action ? [{ ...action, hart }] : [];
  });
  // The first step to end stops all harts, so of several that are told to step, one is enough.
  const stepping = chosen.filter(({ steps }) => steps);
  return {
    harts: chosen.map(({ hart }) => hart),
    step: stepping.find(({ hart }) => hart.id === client.selected) ?? stepping.at(0),
    signalled: chosen.filter(({ signalled }) => signalled).map(({ hart }) => hart),
  };
}

async function runUntilHalt(context: Context, run: (target: DebugTarget) => Promise<Halt>): Promise<string> {
  await context.debuggee.seize();
  context.target.preferences.passed = context.client.passed;
  const halt = context.target.alive ? await run(context.target) : undefined;
  if (halt?.kind === "fault") context.print(formatReport(halt.report));
  return stopReply(context);
}

function resume(context: Context, actions: readonly Action[]): Promise<string> {
  return runUntilHalt(context, (target) => target.resume(plan(context, actions), context.signal));
}

/** `c`, `s`, `C` and `S`, for clients without `vCont`. A hart chosen with `Hc` runs alone. */
function plainResume(name: string): Packet {
  const withSignal = name === name.toUpperCase();
  return {
    name,
    syntax: syntax(withSignal ? "<number>(?:;<number>)?" : "()<number>?"),
    effect: "runs",
    handle(context, signal, address) {
      const { target, client } = context;
      const hart = target.machine.harts[client.resuming ?? client.selected];
      if (address)
        target.writeRegister(hart, target.register(PC), BigInt.asUintN(hart.xlen, parseAddress(target, address)));
      const others = client.resuming === undefined ? [{ steps: false, signalled: false }] : [];
      return resume(context, [{ ...parseAction(target, name + signal), hart }, ...others]);
    },
  };
}

function reversePacket(name: string, how: "step" | "continue", feature: string): Packet {
  return {
    name,
    features: [feature],
    supported: (target) => target.history.enabled,
    effect: "runs",
    handle(context) {
      const { resuming, focus } = context.client;
      return runUntilHalt(context, (target) =>
        target.reverse(how, target.machine.harts[resuming ?? focus], context.signal),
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
      const numbers = list.split(";").map(parseNumber);
      const signals = Object.keys(SIGNAL_NUMBERS) as Signal[];
      client.passed = signals.filter((signal) => numbers.includes(SIGNAL_NUMBERS[signal]));
      return OK;
    },
  },
];
