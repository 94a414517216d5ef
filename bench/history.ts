// What reverse execution costs, through the real GDB.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { assetPath } from "../targets/assets.js";
import { compile } from "../targets/runtime/compile.js";
import type { Row } from "./debugger.js";

const REPEATS = 3;

/** Each command, and the proof in GDB's output that it did its work. */
const FORWARD = { continue: /SIGSEGV/ };
const SESSION = {
  ...FORWARD,
  "monitor cfi blame": /a stray store[^]* (99|100),\d{3},\d{3} steps ago/,
  "reverse-stepi": /victim/,
  "reverse-stepi 100": /visit|victim|work_until/,
  "reverse-continue": /No more reverse-execution history[^]*_start/,
};

export async function historyRows(): Promise<Row[]> {
  const folder = mkdtempSync(join(tmpdir(), "shadowhart-bench-"));
  try {
    const elf = join(folder, "history.elf");
    compile(["-O2", assetPath("bench/guests/history.c"), "-o", elf]);
    const sessions: number[][] = [];
    for (let i = 0; i < REPEATS; i++) {
      sessions.push([...(await timeCommands(elf, "0", FORWARD)), ...(await timeCommands(elf, "512M", SESSION))]);
    }
    const best = sessions[0].map((_, command) => Math.min(...sessions.map((times) => times[command])));
    const [without, forward, blame, first, more, back] = best;
    const within = (measure: string, ours: number, limit: number): Row => {
      return { measure, ours, peer: limit, ratio: ours / limit, goal: `at most ${limit} s` };
    };
    return [
      {
        measure: "forward with history",
        ours: forward,
        peer: without,
        ratio: without / forward,
        goal: "at least 0.9x the speed without",
      },
      within("reverse-stepi after 10 billion instructions", first, 0.2),
      within("100 more", more, 2),
      within("blame, 100 million instructions back", blame, 2),
      {
        measure: "reverse-continue over the whole run",
        ours: back,
        peer: forward,
        ratio: back / forward,
        goal: "at most 2x the forward time",
      },
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The seconds that each command takes, in one session. */
async function timeCommands(elf: string, history: string, outcomes: Record<string, RegExp>): Promise<number[]> {
  const server = [process.execPath, assetPath("dist/shadowhart.js"), "serve", "--stdio", "--history", history, elf];
  const commands = [
    `target remote | ${server.map((word) => `'${word}'`).join(" ")} 2>/dev/null`,
    ...Object.keys(outcomes).map(
      (command) =>
        `python import time; start = time.perf_counter(); print(gdb.execute("${command}", to_string=True), "seconds:", time.perf_counter() - start)`,
    ),
  ];
  const args = ["-nx", "-batch", elf, ...commands.flatMap((command) => ["-ex", command])];
  const { stdout, stderr } = await promisify(execFile)("gdb-multiarch", args);
  const results = [...stdout.matchAll(/([^]*?)seconds: (\S+)/g)];
  return Object.entries(outcomes).map(([command, outcome], index) => {
    if (!outcome.test(results[index]?.[1] ?? "")) throw new Error(`"${command}" failed:\n${stdout}${stderr}`);
    return Number(results[index][2]);
  });
}
