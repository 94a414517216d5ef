import { defineCommand } from "./command.js";
import { withBoardFlags } from "./flags.js";

export const run = defineCommand({
  usage: "run <program>",
  describe: "Run a program with no debugger, and exit with its status",
  options: (yargs) => withBoardFlags(yargs),
  run: () => 0,
});
