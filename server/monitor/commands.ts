import { printable } from "../../src/spec/printable.js";
import { UserError } from "../../src/spec/user-error.js";
import { formatTable } from "../../targets/debug/table.js";
import { blameCommand } from "./blame.js";
import { catchCommand } from "./catch.js";
import { looking, type MonitorCommand, type MonitorContext } from "./command.js";
import { disassembleCommand } from "./disassemble.js";
import { historyCommand } from "./history.js";
import { haltCommand, physicalCommand, resetCommand, typeCommand } from "./machine.js";
import { cfiStatusCommand, pmpCommand, translateCommand } from "./protection.js";
import { shadowStackCommand } from "./shadow-stack.js";

const helpCommand: MonitorCommand = {
  name: "help",
  summary: "List the monitor commands",
  maxArguments: 0,
  run: () => describe(COMMANDS),
};

function ofThread(command: MonitorCommand): MonitorCommand {
  return { ...command, run: looking(command.run) };
}

/** In the order in which `help` lists them. */
export const COMMANDS: readonly MonitorCommand[] = [
  helpCommand,
  ofThread(shadowStackCommand),
  ofThread(cfiStatusCommand),
  blameCommand,
  catchCommand,
  ofThread(translateCommand),
  pmpCommand,
  ofThread(disassembleCommand),
  historyCommand,
  physicalCommand,
  resetCommand,
  ofThread(haltCommand),
  typeCommand,
];

/** Gives the text to show, also for a refusal: GDB would show an error reply only as "Protocol error". */
export async function runCommand(context: MonitorContext, line: string): Promise<string> {
  // Words come back in refusals, and must not drive the terminal.
  const words = line.match(/\S+/g)?.map((word) => printable(word)) ?? [helpCommand.name];
  try {
    return `${(await dispatch(context, words)).trimEnd()}\n`;
  } catch (error) {
    if (error instanceof UserError) return `error: ${error.message}\n`;
    throw error;
  }
}

function dispatch(context: MonitorContext, words: string[]): string | Promise<string> {
  for (const command of COMMANDS) {
    const name = command.name.split(" ");
    if (!name.every((word, index) => word === words[index])) continue;
    const args = words.slice(name.length);
    if (args.length > command.maxArguments) throw new UserError(`usage: monitor ${synopsis(command)}`);
    return command.run(context, args);
  }
  const family = COMMANDS.filter(({ name }) => name.startsWith(`${words[0]} `));
  const advice = family.length > 0 ? `there are:\n${describe(family)}` : `"monitor help" lists them`;
  throw new UserError(`unknown command "${words.join(" ")}"; ${advice}`);
}

function describe(commands: readonly MonitorCommand[]): string {
  return formatTable(commands.map((command) => [`monitor ${synopsis(command)}`, command.summary]));
}

function synopsis({ name, usage }: MonitorCommand): string {
  return usage ? `${name} ${usage}` : name;
}
