import { describeHistory } from "../../targets/debug/history-text.js";
import type { MonitorCommand } from "./command.js";

export const historyCommand: MonitorCommand = {
  name: "history",
  summary: "Show how far back the machine can go, and what that costs",
  maxArguments: 0,
  run: ({ target }) => describeHistory(target),
};
