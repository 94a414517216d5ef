import { hex } from "../../src/spec/bits.js";
import { modeName } from "../../src/spec/mode.js";
import { formatShadowEntry } from "../../targets/debug/shadow-stack.js";
import { parseCount } from "./arguments.js";
import type { MonitorCommand } from "./command.js";

const DEFAULT_COUNT = "100";

export const shadowStackCommand: MonitorCommand = {
  name: "shadow-stack",
  usage: "[COUNT]",
  summary: "List the shadow stack, innermost first",
  maxArguments: 1,
  run({ target, hart }, [countText = DEFAULT_COUNT]) {
    const count = parseCount(countText);
    const stack = target.shadowStack(hart);
    const mode = `${modeName(hart.mode)}-mode`;
    if (stack.length === 0) {
      const off = hart.shadowStackOn ? "" : ` It is off in ${mode}; "monitor cfi status" says why.`;
      return `The shadow stack is empty (ssp = ${hex(hart.ssp)}).${off}`;
    }
    const lines = stack.entries(0, count).map((entry) => formatShadowEntry(target.symbols, hart, entry));
    const more = stack.length - lines.length;
    if (more > 0) lines.push(lines.length < count ? `(${more} entries cannot be read in ${mode})` : `(${more} more)`);
    return lines.join("\n");
  },
};
