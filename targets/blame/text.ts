import { hex } from "../../src/bits.js";
import { formatLocation } from "../debug/location.js";
import type { Blame, Culprit } from "./blame.js";
import { count } from "./finding.js";

/** A blame as people read it: its summary, then one fact a line. */
export function blameText({ summary, details, culprit }: Blame): string {
  const lines = [...details, ...(culprit ? culpritLines(culprit) : [])];
  return `blame: ${summary}\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

function culpritLines({ by, hart, stepsAgo, instruction, pc, write, link, shadowStack }: Culprit): string[] {
  const when = stepsAgo === 0 ? "now" : `${count(stepsAgo, "step")} ago`;
  const actor = { instruction, host: `the host, for ${instruction}`, debugger: "the debugger, with pc" }[by];
  return [
    `hart ${hart}, ${when}: ${actor} at ${formatLocation(pc)}`,
    ...(write ? writeLines(write) : []),
    `ra       ${formatLocation(link)}`,
    shadowStack.length > 0 ? "shadow stack at that moment:" : "the shadow stack was empty at that moment",
    ...shadowStack.map((entry, index) => `  #${index} ${formatLocation(entry)}`),
  ];
}

function writeLines(write: NonNullable<Culprit["write"]>): string[] {
  const physical = write.physical === write.address ? "" : ` (physical ${hex(write.physical)})`;
  const series = write.stores > 1 ? `, the last of ${write.stores} stores to the slot` : "";
  return [
    `wrote    ${count(write.size, "byte")} at ${hex(write.address)}${physical}${series}`,
    `old      ${formatLocation(write.old)}`,
    `new      ${formatLocation(write.new)}`,
  ];
}
