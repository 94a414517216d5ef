import { hex } from "../../src/bits.js";
import { formatLocation } from "./location.js";
import type { Report } from "./report.js";

/** The report as people read it: its title, then one fact a line. */
export function formatReport(report: Report): string {
  const details = [
    `hart ${report.hart}, ${report.mode}-mode: ${report.instruction} at ${formatLocation(report.pc)}`,
    ...mismatchLines(report),
    ...padLines(report),
    ...memoryLines(report),
    ...unhandledLines(report),
  ];
  return `${report.title}\n${details.map((line) => `  ${line}\n`).join("")}`;
}

function mismatchLines({ expected, actual, slot, linkRegister, skipped }: Report): string[] {
  if (!expected || !actual || slot === undefined) return [];
  const lines = [
    `expected ${formatLocation(expected)}, from the shadow stack at ${hex(slot)}`,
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

function padLines({ jump, jumpInstruction, pc, expectedLabel, actualLabel }: Report): string[] {
  const lines = [];
  if (jump) {
    lines.push(`jump     ${formatLocation(jump)}${jumpInstruction ? `: ${jumpInstruction}` : ""}`);
    lines.push(`target   ${formatLocation(pc)}`);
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

function unhandledLines({ unhandled, causeName }: Report): string[] {
  if (!unhandled) return [];
  return [`the guest cannot handle this ${causeName}, as its vector is ${hex(unhandled.vector)}: ${unhandled.reason}`];
}

/** The report in one line. */
export function summarizeReport({ title, expected, actual }: Report): string {
  return expected && actual
    ? `${title}: expected ${formatLocation(expected)}, actual ${formatLocation(actual)}`
    : title;
}
