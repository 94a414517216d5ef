import { UserError } from "../../../src/spec/user-error.js";
import { fromHex, syntax } from "../fields.js";
import { OK, UNSUPPORTED, type Context, type Packet } from "../packet.js";
import { stopReply } from "../stop-reply.js";

async function halted(context: Context): Promise<string> {
  await context.debuggee.seize();
  return stopReply(context);
}

async function kill(context: Context): Promise<void> {
  await context.debuggee.seize();
  context.target.kill();
  leave(context);
}

/** In extended mode the connection outlives the program. */
function leave(context: Context): void {
  if (!context.client.extended) context.end();
}

async function restart({ debuggee, client }: Context, args: readonly string[] = []): Promise<void> {
  if (!client.extended) throw new UserError("only extended mode can restart the program");
  await debuggee.restart(args);
  Object.assign(client, { launched: true, selected: undefined, resuming: undefined, focus: undefined });
}

export const LIFECYCLE_PACKETS: readonly Packet[] = [
  { name: "?", effect: "halts", handle: halted },
  {
    name: "!",
    handle({ client }) {
      client.extended = true;
      return OK;
    },
  },
  // A debugger that has attached detaches when it quits, which keeps the guest. One that has launched it kills it.
  { name: "qAttached", syntax: syntax("(?::<number>)?"), handle: ({ client }) => (client.launched ? "0" : "1") },
  {
    name: "D",
    syntax: syntax("(?:;<number>)?"),
    effect: "halts",
    handle(context) {
      context.debuggee.release();
      leave(context);
      return OK;
    },
  },
  {
    name: "k",
    effect: "halts",
    // GDB expects no reply, and LLDB a stop reply. Where the connection ends anyway, one does no harm.
    handle: (context) => kill(context).then(() => (context.client.extended ? undefined : stopReply(context))),
  },
  { name: "vKill", syntax: syntax(";<number>"), effect: "halts", handle: (context) => kill(context).then(() => OK) },
  {
    name: "vAttach",
    syntax: syntax(";<number>"),
    effect: "halts",
    async handle(context) {
      await context.debuggee.seize();
      if (!context.target.alive) await restart(context);
      context.client.launched = false;
      return stopReply(context);
    },
  },
  {
    // Its file name is ignored: no packet chooses a file of the host.
    name: "vRun",
    syntax: syntax(";([0-9a-fA-F;]*)"),
    effect: "halts",
    async handle(context, words) {
      const [, ...args] = words.split(";").map((word) => fromHex(word).toString());
      await restart(context, args);
      return stopReply(context);
    },
  },
  {
    name: "R",
    syntax: syntax("<number>"),
    effect: "halts",
    async handle(context) {
      if (!context.client.extended) return UNSUPPORTED;
      // It has no reply, not even for a failure: the client would take that for the answer to its next packet.
      await kill(context);
      await restart(context).catch((error: unknown) => {
        if (!(error instanceof UserError)) throw error;
      });
      return undefined;
    },
  },
];
