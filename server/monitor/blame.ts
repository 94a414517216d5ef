import { UserError } from "../../src/user-error.js";
import { blame, type Blame } from "../../targets/blame/blame.js";
import { blameText } from "../../targets/blame/text.js";
import { travel } from "../../targets/debug/travel.js";
import type { MonitorCommand, MonitorContext, Query } from "./command.js";

export const blameCommand: MonitorCommand = {
  name: "cfi blame",
  usage: "[go]",
  summary: "Find the store behind the current violation; `go` moves back to it",
  maxArguments: 1,
  async run(context, [argument]) {
    if (argument !== undefined && argument !== "go") throw new UserError("usage: monitor cfi blame [go]");
    const found = await investigate(context);
    if (argument === undefined) return blameText(found);
    if (!(await go(context, found))) return `${blameText(found)}There is nowhere to go, so the machine has not moved.`;
    const thread = context.target.machine.harts.length > 1 ? [`thread ${(found.culprit?.hart ?? 0) + 1}`] : [];
    // GDB has no way to learn that a monitor command moved its target.
    const refresh = ["maintenance flush register-cache", "maintenance flush dcache", ...thread];
    return `${blameText(found)}The machine is now at that moment. To make GDB see it, enter:\n  ${refresh.join("\n  ")}`;
  },
};

export const blameQuery: Query = async (context, request) => {
  const found = await investigate(context);
  return { ...found, text: blameText(found), moved: request.go === true && (await go(context, found)) };
};

async function investigate({ target, signal }: MonitorContext): Promise<Blame> {
  const { fault, history, symbols } = target;
  if (!fault?.trap.violation) throw new UserError("the machine is not stopped at a violation");
  const found = await travel(blame(history, fault.hart, fault.trap.violation, symbols), signal);
  if (!found) throw new UserError("interrupted; the machine is where it was");
  return found;
}

/** False if the culprit is not in the past. */
async function go({ target, signal }: MonitorContext, { culprit }: Blame): Promise<boolean> {
  if (!culprit || (culprit.stepsAgo === 0 && culprit.by === "instruction")) return false;
  await travel(target.history.seek(culprit.step), signal);
  target.moved(target.machine.harts[culprit.hart]);
  if (signal.aborted) throw new UserError("interrupted on the way back; `continue` returns to the violation");
  return true;
}
