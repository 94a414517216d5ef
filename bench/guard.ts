// How much of the speed is left with the guard on.
import { KERNEL_WORK, timeKernel } from "./kernel.js";
import { bestOf, buildGuest, type Row } from "./measure.js";
import { guestSeconds } from "./workloads.js";

const CALL_HEAVY = ["recursion", "sort", "bytecode", "sprawl"];

export async function guardRows(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const name of CALL_HEAVY) {
    const elf = buildGuest(name, "off");
    rows.push(await compare(`${name}, built without CFI`, (flags) => guestSeconds(elf, ...flags)));
  }
  for (const [work, measure] of Object.entries(KERNEL_WORK))
    rows.push(await compare(`under Linux, ${measure}`, async (flags) => (await timeKernel(work, flags)).work));
  return rows;
}

async function compare(measure: string, time: (flags: string[]) => number | Promise<number>): Promise<Row> {
  const [ours, peer] = await bestOf(async () => [await time(["--guard"]), await time([])]);
  return { measure, ours, peer, ratio: peer / ours, goal: { atLeast: 0.7 } };
}
