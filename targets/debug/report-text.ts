import { hex } from "../../src/spec/bits.js";
import { printable } from "../../src/spec/printable.js";
import { formatLocation, type Location, sourceLines, symbolicName } from "./location.js";
import type { Report } from "./report.js";

/** The report as people read it: its title, then one fact a line. */
export function formatReport(report: Report): string {
  const details = [
    `${subjectOf(report)}: ${report.instruction} at ${formatLocation(report.pc)}`,
    ...mismatchLines(report),
    ...guardLines(report),
    ...padLines(report),
    ...memoryLines(report),
    ...unhandledLines(report),
    ...whereLines(report),
  ];
  return `${report.title}\n${details.map((line) => `  ${line}\n`).join("")}`;
}

function subjectOf({ hart, mode, thread }: Report): string {
  if (!thread) return `hart ${hart}, ${mode}-mode`;
  return `process ${thread.pid}${thread.tid === thread.pid ? "" : `, thread ${thread.tid}`} (${printable(thread.name)})`;
}

function mismatchLines({ expected, actual, slot, linkRegister, changedCopy, skipped }: Report): string[] {
  if (!expected || !actual || slot === undefined) return [];
  const origin = changedCopy
    ? `in ${changedCopy}, though the shadow stack has another value at ${hex(slot)}`
    : `from the shadow stack at ${hex(slot)}`;
  const lines = [
    `expected ${formatLocation(expected)}, ${origin}`,
    `actual   ${formatLocation(actual)}, in ${linkRegister}`,
  ];
  if (!skipped) return lines;
  const frames = skipped.frames === 1 ? "1 frame was" : `${skipped.frames} frames were`;
  const mends = [`set $ssp = ${hex(skipped.ssp)}`];
  if (skipped.copyRegister) mends.push(`set $${skipped.copyRegister} = $${linkRegister}`);
  return [
    ...lines,
    `the actual address matches a deeper entry: ${frames} skipped without unwinding ssp`,
    `to mend it in GDB: ${mends.join("; ")}; signal 0`,
  ];
}

function guardLines({ kind, expected, actual, reason }: Report): string[] {
  if (!actual || kind === "return_mismatch") return [];
  const why = reason ? `: ${reason}` : "";
  if (kind === "guard_jump") return [`target   ${formatLocation(actual)}${why}`];
  return [
    ...(expected ? [`expected ${formatLocation(expected)}, after the call`] : []),
    `actual   ${formatLocation(actual)}, in ra${why}`,
  ];
}

function padLines({ jump, jumpInstruction, pc, builtWithoutPads, expectedLabel, actualLabel }: Report): string[] {
  const lines = [];
  if (jump) {
    lines.push(`jump     ${formatLocation(jump)}${jumpInstruction ? `: ${jumpInstruction}` : ""}`);
    lines.push(`target   ${formatLocation(pc)}`);
  }
  if (builtWithoutPads) {
    lines.push(
      `${symbolicName(pc)} was built without landing pads, so even a correct indirect call of it faults`,
      "build it, or its library, with -fcf-protection=full, or leave landing pads off",
    );
  }
  if (expectedLabel !== undefined && actualLabel !== undefined) {
    lines.push(`expected label ${hex(expectedLabel)}, but the pad has ${hex(actualLabel)}`);
  }
  return lines;
}

function memoryLines({ kind, address, tval, reason }: Report): string[] {
  const why = reason ? `: ${reason}` : "";
  if (address) return [`address  ${formatLocation(address)}${why}`];
  return kind === "trap" && (tval !== 0n || reason) ? [`tval     ${hex(tval)}${why}`] : [];
}

function unhandledLines({ unhandled, causeName, reason }: Report): string[] {
  if (!unhandled) return [];
  return [
    `the guest cannot handle this ${causeName}, as its vector is ${hex(unhandled.vector)}: ${unhandled.reason}`,
    ...(reason?.endsWith("and so is ADUE") ? ["QEMU sets A and D by itself: use --like qemu"] : []),
  ];
}

function whereLines({ kind, pc, expected, actual, jump, address }: Report): string[] {
  const places: Record<string, Location | undefined> = jump
    ? { jump, target: pc }
    : { pc, expected, [kind === "guard_jump" ? "target" : "actual"]: actual, address };
  const lines = Object.entries(places).flatMap(([name, place]) =>
    (place ? sourceLines(place) : []).map((line, index) => `  ${(index === 0 ? name : "").padEnd(8)} ${line}`),
  );
  return lines.length > 0 ? ["where:", ...lines] : [];
}

/** The report in one line. */
export function summarizeReport({ title, expected, actual }: Report): string {
  return expected && actual
    ? `${title}: expected ${formatLocation(expected)}, actual ${formatLocation(actual)}`
    : title;
}
