import { runCommand } from "../../monitor/commands.js";
import { answerQuery } from "../../monitor/queries.js";
import { fromHex, syntax, toHex } from "../fields.js";
import { OK, type Packet } from "../packet.js";

export const MONITOR_PACKETS: readonly Packet[] = [
  {
    name: "qRcmd",
    syntax: syntax(",<bytes>"),
    effect: "prints",
    async handle(context, line) {
      await context.debuggee.seize();
      context.print(await runCommand(context, fromHex(line).toString()));
      return OK;
    },
  },
  {
    name: "qshadowhart.query",
    syntax: syntax(":<bytes>"),
    async handle(context, request) {
      await context.debuggee.seize();
      return toHex(await answerQuery(context, fromHex(request).toString()));
    },
  },
];
