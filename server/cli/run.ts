import { UserError } from "../../src/spec/user-error.js";
import { defineCommand } from "./command.js";
import { guestFrom, withBoardFlags } from "./flags.js";

const VALUE = { requiresArg: true, group: "Run:" };

export const RUN_FLAGS = {
  "on-violation": {
    ...VALUE,
    choices: ["trap", "stop"],
    defaultDescription: "trap",
    describe: "After reporting a violation, deliver its trap, or end the run and name the cause",
  },
  audit: { group: VALUE.group, type: "boolean", describe: "List the targets that would fault if landing pads were on" },
  report: { ...VALUE, type: "string", describe: "Write the violations and the outcome here, as JSON" },
  "max-instructions": { ...VALUE, type: "string", describe: "End with status 124 after so many" },
  stats: { group: VALUE.group, type: "boolean", describe: "Print the instruction count and the speed" },
} as const;

export const run = defineCommand({
  usage: "run [program]",
  describe: "Run a program with no debugger, and exit with its status; words after -- go to it",
  options: (yargs) => withBoardFlags(yargs).options(RUN_FLAGS),
  async run(args, log) {
    const options = guestFrom(args);
    if ((options.program ?? options.kernel) === undefined) {
      throw new UserError('Too few arguments: name a PROGRAM or a --kernel.\nSee "shadowhart run --help".');
    }
    const { runProgram } = await import("./run-program.js");
    return runProgram(options, args, log);
  },
});
