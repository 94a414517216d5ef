import { formatTable } from "../../targets/debug/table.js";
import { parseSwitch } from "./arguments.js";
import type { MonitorCommand } from "./command.js";

export const catchCommand: MonitorCommand = {
  name: "catch",
  usage: "[WHAT on|off]",
  summary: "List or set the violations and traps that stop the machine; `exit` stops it before the guest ends",
  maxArguments: 2,
  run({ target }, [what, setting]) {
    const { catches } = target.preferences;
    if (!what) return formatTable(catches.list().map(({ name, on }) => [name, on ? "on" : "off"]));
    return `${catches.set(what, parseSwitch(setting))} ${setting}`;
  },
};
