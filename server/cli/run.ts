import { UserError } from "../../src/user-error.js";
import { boardOptionsFrom } from "../../targets/board/options.js";
import { defineCommand } from "./command.js";
import { withBoardFlags } from "./flags.js";

const VALUE = { requiresArg: true, group: "Run:" };

export const run = defineCommand({
  usage: "run <program>",
  describe: "Run a program with no debugger, and exit with its status",
  options: (yargs) =>
    withBoardFlags(yargs)
      .option("on-violation", {
        ...VALUE,
        choices: ["trap", "stop"] as const,
        default: "trap" as const,
        describe: "After reporting a violation, deliver its trap, or end the run and name the cause",
      })
      .option("report", { ...VALUE, type: "string", describe: "Write the violations and the outcome here, as JSON" })
      .option("max-instructions", { ...VALUE, type: "string", describe: "End with status 124 after so many" })
      .option("stats", { group: VALUE.group, type: "boolean", describe: "Print the instruction count and the speed" }),
  async run(args, log) {
    if (args["--"]?.length) throw new UserError("The guest's command line goes in --append, not after --.");
    const { runProgram } = await import("./run-program.js");
    const { onViolation, report, stats, logJson, maxInstructions } = args;
    const budget = maxInstructions === undefined ? undefined : parseCount(maxInstructions);
    return runProgram(boardOptionsFrom(args), { onViolation, report, stats, logJson, budget }, log);
  },
});

function parseCount(text: string): number {
  const count = Number(text.replaceAll("_", "") || NaN);
  if (Number.isInteger(count) && count >= 0) return count;
  throw new UserError(`--max-instructions: "${text}" is not a count. Write it as 5000000 or 5e6.`);
}
