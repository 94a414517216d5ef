// Auto-vectorised loops, beside QEMU.
import { join } from "node:path";
import { assetPath } from "../targets/host/assets.js";
import { compile } from "../targets/runtime/compile.js";
import { bestOf, CLI, geometricMean, qemu, type Row, SCRATCH, timeProcess } from "./measure.js";

/** The rounds of each loop of guests/vector.c. */
const INTEGER = { blend: 100_000, dot: 100_000, count: 100_000, gray: 40_000, look_up: 30_000 };
const FLOAT = { saxpy: 40_000, stencil: 20_000, clamp: 30_000, total: 20_000 };
const QEMU_BOARD = ["-M", "virt", "-m", "256M", "-cpu", "rva23s64,pmp=true", "-nographic", "-bios", "none"];

export async function vectorRows(): Promise<Row[]> {
  const all: Row[] = [];
  for (const [kind, loops] of Object.entries({ integer: INTEGER, "floating-point": FLOAT })) {
    const rows: Row[] = [];
    for (const [loop, rounds] of Object.entries(loops)) rows.push(await versusQemu(loop, rounds));
    all.push(...rows, { measure: `${kind}, geometric mean`, ratio: geometricMean(rows), goal: { atLeast: 1.5 } });
  }
  return all;
}

async function versusQemu(loop: string, rounds: number): Promise<Row> {
  const elf = join(SCRATCH, `vector-${loop}.elf`);
  const flags = ["-O3", "-march=rva23u64", `-DLOOP=${loop}`, `-DROUNDS=${rounds}`];
  compile([...flags, assetPath("bench/guests/vector.c"), "-o", elf], { cfi: "off" });
  const [ours, peer] = await bestOf(() => {
    const mine = timeProcess(process.execPath, [CLI, "run", elf]);
    const theirs = timeProcess(qemu(), [...QEMU_BOARD, "-kernel", elf]);
    if (mine.stdout !== theirs.stdout) throw new Error(`${loop} printed ${mine.stdout}, but in QEMU ${theirs.stdout}`);
    return [mine.seconds, theirs.seconds];
  });
  return { measure: loop, ours, peer, ratio: peer / ours };
}
