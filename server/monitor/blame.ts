import { UserError } from "../../src/spec/user-error.js";
import { blameStop, goTo, isRegister, type Subject } from "../../targets/blame/at-stop.js";
import { blameText } from "../../targets/blame/text.js";
import { parseAddress } from "./arguments.js";
import type { MonitorCommand, MonitorContext, Query } from "./command.js";

const USAGE = "[go] [REGISTER | ADDRESS[,SIZE]]";

export const blameCommand: MonitorCommand = {
  name: "cfi blame",
  usage: USAGE,
  summary: "Find the store behind the current fault, or any value; `go` moves back to it",
  maxArguments: 2,
  async run(context, args) {
    const go = args[0] === "go";
    const found = await blameStop(context, parseSubject(context, args.slice(Number(go))));
    if (!go) return blameText(found);
    if (!(await goTo(context, found.culprit)))
      return `${blameText(found)}There is nowhere to go, so the machine has not moved.`;
    const thread = context.target.harts.length > 1 ? [`thread ${(found.culprit?.hart ?? 0) + 1}`] : [];
    // GDB has no way to learn that a monitor command moved its target.
    const refresh = ["maintenance flush register-cache", "maintenance flush dcache", ...thread];
    return `${blameText(found)}The machine is now at that moment. To make GDB see it, enter:\n  ${refresh.join("\n  ")}`;
  },
};

/** `go` is true for the culprit, or the number of a step of the trail. */
export const blameQuery: Query = async (context, { go, register, address, size }) => {
  const subject =
    typeof register === "string"
      ? { register }
      : typeof address === "string"
        ? { address: parseAddress(context, address), size: size === undefined ? undefined : Number(size) }
        : undefined;
  const found = await blameStop(context, subject);
  if (typeof go === "number" && !found.trail[go]) throw new UserError(`the trail has no step ${go}`);
  const moment = typeof go === "number" ? found.trail[go] : go === true ? found.culprit : undefined;
  const moved = await goTo(context, moment);
  return { ...found, text: blameText(found), moved };
};

/** A register's name stands for the register. With an offset or a size, as in `$sp+8` or `$a0,4`, it is an address. */
function parseSubject(context: MonitorContext, args: readonly string[]): Subject | undefined {
  if (args.length === 0) return undefined;
  const [text] = args;
  if (args.length === 1 && isRegister(context, text)) return { register: text };
  const [start, size, ...rest] = text.split(",");
  try {
    if (args.length > 1 || rest.length > 0) throw new UserError("too many arguments");
    return { address: parseAddress(context, start), size: size === undefined ? undefined : Number(size) };
  } catch (error) {
    if (error instanceof UserError) throw new UserError(`${error.message}\nusage: monitor cfi blame ${USAGE}`);
    throw error;
  }
}
