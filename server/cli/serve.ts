import { DEFAULT_HISTORY, DEFAULT_HOST, DEFAULT_PORT } from "../rsp/defaults.js";
import { formatSize } from "../../targets/board/size.js";
import { defineCommand } from "./command.js";
import { guestFrom, withBoardFlags } from "./flags.js";

const group = "Server:";

export const HISTORY_FLAG = {
  group,
  type: "string",
  requiresArg: true,
  describe: "Memory for reverse execution; 0 turns it off",
  default: formatSize(DEFAULT_HISTORY),
} as const;

export const SERVE_FLAGS = {
  port: {
    group,
    type: "string",
    requiresArg: true,
    describe: "The TCP port; 0 picks a free one",
    defaultDescription: `${DEFAULT_PORT}`,
  },
  host: {
    group,
    type: "string",
    requiresArg: true,
    describe: "The address to listen on",
    defaultDescription: DEFAULT_HOST,
  },
  stdio: { group, type: "boolean", describe: "Talk on standard input and output, for `target remote | …`" },
  run: { group, type: "boolean", describe: "Start without waiting; a violation still halts the guest" },
  once: { group, type: "boolean", describe: "Exit when the first debugger leaves" },
  history: HISTORY_FLAG,
} as const;

export const serve = defineCommand({
  usage: "serve [program]",
  describe: "Load a program, halt at its entry point and wait for a debugger; words after -- go to it",
  options: (yargs) => withBoardFlags(yargs).options(SERVE_FLAGS),
  async run(args, log) {
    const { serveBoard } = await import("./serve-main.js");
    return serveBoard(guestFrom(args), args, log);
  },
});
