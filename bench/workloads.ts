// Plain speed beside QEMU's, and how much of it is left under a debugger.
import { startOurs, timeToExit } from "./debugger.js";
import { bestOf, buildGuest, CLI, geometricMean, qemu, QEMU_BOARD, type Row, timeProcess } from "./measure.js";

export const INTEGER = ["recursion", "sort", "checksum", "matrix", "bytecode", "chase", "sprawl"];

export async function speedRows(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const name of INTEGER) rows.push(await versusQemu(name));
  return [
    ...rows,
    { measure: "geometric mean", ratio: geometricMean(rows), goal: { atLeast: 2 } },
    { measure: "worst", ratio: Math.min(...rows.map(({ ratio }) => ratio)), goal: { atLeast: 0.6 } },
    { ...(await versusQemu("float")), goal: { atLeast: 1 } },
  ];
}

export async function attachedRows(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const name of INTEGER) {
    const elf = buildGuest(name);
    const [ours, peer] = await bestOf(async () => [await timeToExit(await startOurs(elf), elf), guestSeconds(elf)]);
    rows.push({ measure: name, ours, peer, ratio: peer / ours });
  }
  return [...rows, { measure: "geometric mean", ratio: geometricMean(rows), goal: { atLeast: 0.85 } }];
}

async function versusQemu(name: string): Promise<Row> {
  const elf = buildGuest(name);
  const [ours, peer] = await bestOf(() => {
    const mine = timeProcess(process.execPath, [CLI, "run", elf]);
    const theirs = timeProcess(qemu(), [...QEMU_BOARD, "-nographic", "-bios", "none", "-kernel", elf]);
    if (mine.stdout !== theirs.stdout) throw new Error(`${name} printed ${mine.stdout}, but in QEMU ${theirs.stdout}`);
    return [mine.seconds, theirs.seconds];
  });
  return { measure: name, ours, peer, ratio: peer / ours };
}

/** The time of `run` without its start-up, which GDB's `continue` does not include either. */
export function guestSeconds(elf: string, ...flags: string[]): number {
  const { stderr } = timeProcess(process.execPath, [
    CLI,
    "run",
    "--stats",
    "--log-level",
    "warn",
    "--log-json",
    ...flags,
    elf,
  ]);
  return (JSON.parse(stderr) as { seconds: number }).seconds;
}
