import { UserError } from "../../../src/spec/user-error.js";
import type { MonitorContext } from "../../monitor/command.js";
import { runCommand } from "../../monitor/commands.js";
import { answerQuery } from "../../monitor/queries.js";
import { fromHex, syntax, toHex } from "../fields.js";
import { OK, type Context, type Packet } from "../packet.js";
import { Search } from "../search.js";

const STILL_SEARCHING = JSON.stringify({ searching: true });

function monitorContext({ target, thread, signal }: Context): MonitorContext {
  return { target, thread, hart: thread.hart, signal };
}

async function poll({ client }: Context): Promise<string> {
  if (!client.search) throw new UserError("there is no search");
  return toHex((await client.search.poll()) ?? STILL_SEARCHING);
}

export const MONITOR_PACKETS: readonly Packet[] = [
  {
    name: "qRcmd",
    syntax: syntax(",<bytes>"),
    effect: "prints",
    async handle(context, line) {
      await context.debuggee.seize();
      context.print(await runCommand(monitorContext(context), fromHex(line).toString()));
      return OK;
    },
  },
  {
    name: "qshadowhart.query",
    syntax: syntax(":<bytes>"),
    async handle(context, request) {
      await context.debuggee.seize();
      return toHex(await answerQuery(monitorContext(context), fromHex(request).toString()));
    },
  },
  {
    name: "qshadowhart.search",
    syntax: syntax(":<bytes>"),
    async handle(context, request) {
      await context.debuggee.seize();
      const json = fromHex(request).toString();
      context.client.search = new Search((signal) => answerQuery({ ...monitorContext(context), signal }, json));
      return poll(context);
    },
  },
  { name: "qshadowhart.poll", effect: "polls", handle: poll },
];
