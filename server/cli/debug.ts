import { defineCommand } from "./command.js";
import { withBoardFlags } from "./flags.js";
import { HISTORY_FLAG } from "./serve.js";

export const debug = defineCommand({
  usage: "debug [program]",
  describe: "Serve a program and start GDB on it; words after -- go to GDB",
  options: (yargs) =>
    withBoardFlags(yargs).options({
      gdb: { type: "string", requiresArg: true, describe: "The GDB to start", defaultDescription: "from PATH" },
      history: HISTORY_FLAG,
    }),
  async run(args, log) {
    const { debugProgram } = await import("./debug-main.js");
    return debugProgram(args, log);
  },
});
