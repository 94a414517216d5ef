// What reverse execution costs, through the real GDB.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { bestOf, buildGuest, CLI, type Row } from "./measure.js";

/** Each command, and the proof in GDB's output that it did its work. */
const FORWARD = { continue: /SIGSEGV/ };
const SESSION = {
  ...FORWARD,
  "reverse-stepi": /0x[\da-f]+\t29\t}/,
  "reverse-stepi 100": /visit|work_until/,
  "signal 0": /SIGSEGV/,
  "monitor cfi blame": /a stray store[^]* (99|100),\d{3},\d{3} steps ago/,
  "reverse-continue": /No more reverse-execution history[^]*_start/,
};

const TRAIL = {
  ...FORWARD,
  "monitor cfi blame": /overwrote a good function pointer[^]* (99|100),\d{3},\d{3} steps ago[^]*more steps/,
};

export async function historyRows(): Promise<Row[]> {
  const elf = buildGuest("history");
  const [without, forward, first, more, , blame, back] = await bestOf(async () => [
    ...(await timeCommands(elf, "0", FORWARD)),
    ...(await timeCommands(elf, "512M", SESSION)),
  ]);
  const trailElf = buildGuest("trail");
  const [, trail] = await bestOf(() => timeCommands(trailElf, "512M", TRAIL));
  const row = (measure: string, ours: number, peer: number, atMost: number = 1): Row => {
    return { measure, ours, peer, ratio: ours / peer, goal: { atMost } };
  };
  return [
    row("10 billion instructions, to the same with no history", forward, without, 1.11),
    row("then one `reverse-stepi`", first, 0.2),
    row("100 more", more, 2),
    row("blame, 100 million instructions back", blame, 2),
    row("blame, through ten copies over 100 million instructions", trail, 3),
    row("`reverse-continue` to the start, to the forward run", back, forward, 2),
  ];
}

/** The seconds that each command takes, in one session. */
async function timeCommands(elf: string, history: string, outcomes: Record<string, RegExp>): Promise<number[]> {
  const server = [process.execPath, CLI, "serve", "--stdio", "--history", history, elf];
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
