// `npm run bench [-- SECTION...]` prints Markdown tables. docs/benchmark.md has the method.
import { cpus } from "node:os";
import { setUp } from "../scripts/latest/set-up.js";
import { debuggerRows, startUpRows } from "./debugger.js";
import { guardRows } from "./guard.js";
import { historyRows } from "./history.js";
import { interruptRows } from "./interrupt.js";
import { attachedKernelRows, kernelRows } from "./kernel.js";
import { qemu, REPEATS, type Row, timeProcess } from "./measure.js";
import { memoryRows } from "./memory.js";
import { programRows } from "./programs.js";
import { vectorRows } from "./vector.js";
import { attachedRows, speedRows } from "./workloads.js";

interface Section {
  readonly heads: readonly [measure: string, ours: string, peer: string, ratio: string];
  readonly rows: () => Promise<Row[]> | Row[];
}

const SECTIONS: Record<string, Section> = {
  speed: { heads: ["workload", "ours", "QEMU", "speed"], rows: speedRows },
  vector: { heads: ["vectorised loop", "ours", "QEMU", "speed"], rows: vectorRows },
  attached: { heads: ["workload", "under GDB", "`run`", "speed"], rows: attachedRows },
  kernel: { heads: ["under Linux", "ours", "QEMU", "speed"], rows: kernelRows },
  "attached-kernel": { heads: ["under Linux", "under GDB", "`run`", "speed"], rows: attachedKernelRows },
  programs: { heads: ["Linux program", "ours", "peer or limit", "ratio"], rows: programRows },
  guard: { heads: ["workload", "with `--guard`", "without", "speed"], rows: guardRows },
  debugger: { heads: ["through GDB", "ours", "QEMU", "speed"], rows: debuggerRows },
  "ctrl-c": { heads: ["Ctrl-C", "ours", "limit", "time"], rows: interruptRows },
  history: { heads: ["reverse execution", "ours", "peer or limit", "time"], rows: historyRows },
  "start-up": { heads: ["start-up", "ours", "`node -e 0`", "time"], rows: startUpRows },
  memory: { heads: ["peak memory", "ours", "peer or limit", "ratio"], rows: memoryRows },
};

function cells({ measure, ours, peer, unit = "s", ratio, goal }: Row): string[] {
  const amount = (value?: number): string => (value === undefined ? "" : `${Number(value.toPrecision(3))} ${unit}`);
  const met = !goal || ("atLeast" in goal ? ratio >= goal.atLeast : ratio <= goal.atMost);
  const aim = !goal ? "" : "atLeast" in goal ? `≥ ${goal.atLeast}x` : `≤ ${goal.atMost}x`;
  return [measure, amount(ours), amount(peer), `${ratio.toFixed(2)}x`, met ? aim : `${aim}: missed`];
}

function table([heads, ...rows]: readonly string[][]): string {
  const widths = heads.map((head, column) => Math.max(head.length, ...rows.map((row) => row[column].length)));
  const line = (row: readonly string[]): string => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`;
  return [heads, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
try {
  const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
  if (unknown) throw new Error(`There is no section ${unknown}. Choose from ${Object.keys(SECTIONS).join(", ")}.`);
  setUp();
  const [peer] = timeProcess(qemu(), ["--version"]).stdout.split(/ \(|\n/);
  console.log(`${cpus().length} cores of ${cpus()[0].model}; Node ${process.version}; ${peer}; best of ${REPEATS}`);
  for (const { heads, rows } of chosen.map((name) => SECTIONS[name])) {
    console.log(`\n${table([[...heads, "goal"], ...(await rows()).map(cells)])}`);
  }
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
