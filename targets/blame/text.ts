import { hex } from "../../src/spec/bits.js";
import { formatFrame, formatLocation, type Location, symbolicName } from "../debug/location.js";
import type { SourceFrame } from "../../src/symbols/source-frame.js";
import type { Blame, Culprit, TrailStep } from "./description.js";
import { count } from "./finding.js";

/** The JSON has all. */
const MOST_SHOWN = { callers: 8, steps: 10 };

/** A blame as people read it: its summary, then one fact a line. */
export function blameText({ summary, details, culprit, setter, trail }: Blame): string {
  const lines = [
    ...details,
    ...(setter ? [`the good value was stored ${when(setter.stepsAgo)}, in ${withSource(setter.pc)}`] : []),
    ...(culprit ? culpritLines(culprit) : []),
    ...trailLines(trail),
  ];
  return `blame: ${summary}\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

function culpritLines({ by, hart, stepsAgo, instruction, pc, write, link, callers }: Culprit): string[] {
  const actor = {
    instruction,
    host: `the host, for ${instruction}`,
    device: `the ${write?.device}, during ${instruction}`,
    debugger: "the debugger, with pc",
  }[by];
  const inRa = callers[0]?.address === link.address ? 1 : 0;
  const stacked = callers
    .slice(inRa, inRa + MOST_SHOWN.callers)
    .map((caller, index) => `  #${index} ${caller.interrupted ? "(interrupted) " : ""}${withSource(caller)}`);
  return [
    `hart ${hart}, ${when(stepsAgo)}: ${actor} at ${formatLocation(pc)}`,
    ...(pc.source ? [`in       ${framesOf(pc)}`] : []),
    ...(write ? writeLines(write) : []),
    ...(inRa ? [`ra       ${withSource(link)}`] : []),
    ...(stacked.length > 0 ? [`${inRa ? "further " : ""}callers at that moment:`, ...stacked] : []),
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

/** The first and the last steps, under the numbers that they have in the whole trail. */
function trailLines(trail: readonly TrailStep[]): string[] {
  const lines = trail.flatMap((step, i) =>
    step.minor && trail.length > 1 ? [] : [`  ${i}. ${stepLine(step, trail)}`],
  );
  const hidden = lines.length - MOST_SHOWN.steps;
  if (hidden > 1) lines.splice(MOST_SHOWN.steps / 2, hidden, `  ... ${count(hidden, "more step")}`);
  return lines.length > 0 ? ["trail:", ...lines] : [];
}

interface Sourced {
  readonly pc: Pick<Location, "source">;
  readonly source: readonly SourceFrame[];
}

/** A step outside the file where the trail ends may be in a library, and say little without the line that called it. */
export function outsideCaller({ pc, source }: Sourced, trail: readonly Sourced[]): SourceFrame | undefined {
  const own = pc.source?.[0]?.file;
  return own === trail.at(-1)?.source[0]?.file ? undefined : source.find(({ file }) => file !== own);
}

function stepLine(step: TrailStep, trail: readonly TrailStep[]): string {
  const { by, pc, text } = step;
  const own = pc.source?.[0];
  const where = own ? formatFrame(own) : (symbolicName(pc) ?? hex(pc.address));
  const caller = outsideCaller(step, trail);
  return `${where}${caller ? `, from ${formatFrame(caller)}` : ""}: ${by === "instruction" ? "" : `the ${by} `}${text}`;
}

function withSource(location: Location): string {
  return `${location.source ? `${framesOf(location)}, ` : ""}${formatLocation(location)}`;
}

function framesOf({ source = [] }: Location): string {
  return source.map(formatFrame).join(", inlined in ");
}

function when(stepsAgo: number): string {
  return stepsAgo === 0 ? "now" : `${count(stepsAgo, "step")} ago`;
}
