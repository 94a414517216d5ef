import { formatTable } from "./table.js";
import type { DebugTarget } from "./target.js";

const MIB = 1 << 20;

/** How far back the machine can go, and what that costs. */
export function describeHistory({ history, machine }: DebugTarget): string {
  if (!history.enabled) return "History is off. Serve with --history SIZE to run backwards.";
  const { start, end, replaying } = history;
  const { bytes, budget, checkpoints, inputs } = history.usage;
  return formatTable([
    ["range", `steps ${grouped(start)} to ${grouped(end)}${start > 0 ? "; older ones no longer fit" : ""}`],
    ["now", `step ${grouped(machine.steps)}, ${replaying ? `${grouped(end - machine.steps)} before` : "at"} the end`],
    ["memory", `${mebibytes(bytes)} of ${mebibytes(budget)}`],
    ["checkpoints", grouped(checkpoints)],
    ["inputs", grouped(inputs)],
  ]);
}

function grouped(number: number): string {
  return number.toLocaleString("en-US", { maximumFractionDigits: 2 });
}

function mebibytes(bytes: number): string {
  return `${grouped(bytes / MIB)} MiB`;
}
