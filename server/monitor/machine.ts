import { UserError } from "../../src/spec/user-error.js";
import { formatLocation, locate } from "../../targets/debug/location.js";
import { parseSwitch } from "./arguments.js";
import type { MonitorCommand, MonitorContext } from "./command.js";

function position({ target, hart }: MonitorContext): string {
  return formatLocation(locate(target.symbols, hart.pc, hart));
}

export const resetCommand: MonitorCommand = {
  name: "reset",
  usage: "[halt]",
  summary: "Reset the harts and devices, keep RAM, and halt at the entry point",
  maxArguments: 1,
  run(context, [how = "halt"]) {
    if (how !== "halt") throw new UserError(`expected "halt", not "${how}"`);
    context.target.reset();
    return `Reset, and halted at ${position(context)}. To make GDB see that: maintenance flush register-cache`;
  },
};

/** Start-up scripts written for debug probes send this. Any monitor command halts the machine. */
export const haltCommand: MonitorCommand = {
  name: "halt",
  summary: "Halt the machine",
  maxArguments: 0,
  run: (context) => `Halted at ${position(context)}.`,
};

export const physicalCommand: MonitorCommand = {
  name: "physical",
  usage: "on|off",
  summary: "Take the debugger's memory addresses as physical ones",
  maxArguments: 1,
  run({ target: { memory } }, [setting]) {
    if (setting) memory.physical = parseSwitch(setting);
    return `The debugger's memory addresses are ${memory.physical ? "physical" : "virtual"}.`;
  },
};

export const typeCommand: MonitorCommand = {
  name: "type",
  usage: "[TEXT]",
  summary: "Type a line on the guest's console",
  maxArguments: Infinity,
  run({ target }, words) {
    void target.board.console.type(Buffer.from(`${words.join(" ")}\n`));
    return "The guest gets it when it reads its console.";
  },
};
