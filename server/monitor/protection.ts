/** The commands that show how memory and control flow are protected. */
import { UserError } from "../../src/spec/user-error.js";
import { describeCfi } from "../../targets/debug/cfi-text.js";
import { describePmp } from "../../targets/debug/pmp-text.js";
import { describeTranslation } from "../../targets/debug/translation-text.js";
import { parseAddress } from "./arguments.js";
import type { MonitorCommand } from "./command.js";

export const cfiStatusCommand: MonitorCommand = {
  name: "cfi status",
  summary: "Show the dialect, what is on in each mode, and the current violation",
  maxArguments: 0,
  run: ({ target, hart }) => describeCfi(target.hart(hart), target.faultOf(hart)),
};

export const translateCommand: MonitorCommand = {
  name: "translate",
  usage: "ADDRESS",
  summary: "Show an address's page walk, page type and PMP entry, and what each kind of access would do",
  maxArguments: 1,
  run(context, [text]) {
    if (!text) throw new UserError("usage: monitor translate ADDRESS");
    return describeTranslation(context.target.hart(context.hart), parseAddress(context, text));
  },
};

export const pmpCommand: MonitorCommand = {
  name: "pmp",
  summary: "List the active PMP entries",
  maxArguments: 0,
  run: ({ target, hart }) => describePmp(target.hart(hart)),
};
