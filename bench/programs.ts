// Linux programs with no kernel: their speed beside qemu-riscv64's, their start-up, and their memory.
import { join } from "node:path";
import { crossSysroot, sidTool } from "../scripts/latest/sid.js";
import { assetPath } from "../targets/host/assets.js";
import { bestOf, CLI, geometricMean, type Row, SCRATCH, timeProcess } from "./measure.js";
import { peakMib } from "./memory.js";
import { INTEGER } from "./workloads.js";

const START_UP_REPEATS = 15;
const TOUCHED_MIB = 256;

export async function programRows(): Promise<Row[]> {
  const speeds: Row[] = [];
  for (const name of INTEGER) speeds.push(await versusQemu(name));
  const touch = build("touch");
  return [
    ...speeds,
    { measure: "speed, geometric mean", ratio: geometricMean(speeds), goal: { atLeast: 1 } },
    await startUp(touch),
    memory(touch),
  ];
}

/** Dynamically linked, as most programs are. */
function build(name: string): string {
  const program = join(SCRATCH, `${name}-linux`);
  timeProcess(sidTool("riscv64-linux-gnu-gcc"), ["-O2", assetPath(`bench/guests/${name}.c`), "-o", program]);
  return program;
}

const flagsFor = (...command: string[]): string[] => ["--sysroot", crossSysroot(), "--", ...command];

async function versusQemu(name: string): Promise<Row> {
  const program = build(name);
  const [ours, peer] = await bestOf(() => {
    const mine = timeProcess(process.execPath, [CLI, "run", ...flagsFor(program)]);
    const theirs = timeProcess(sidTool("qemu-riscv64"), ["-L", crossSysroot(), program]);
    if (mine.stdout !== theirs.stdout) throw new Error(`${name} printed ${mine.stdout}, but in QEMU ${theirs.stdout}`);
    return [mine.seconds, theirs.seconds];
  });
  return { measure: `${name}, speed against qemu-riscv64`, ours, peer, ratio: peer / ours };
}

async function startUp(touch: string): Promise<Row> {
  const commands = [
    [CLI, "run", ...flagsFor(touch, "0")],
    ["-e", "0"],
  ];
  const [ours, peer] = await bestOf(
    () => commands.map((args) => timeProcess(process.execPath, args).seconds),
    START_UP_REPEATS,
  );
  return { measure: "hello, time against `node -e 0`", ours, peer, ratio: ours / peer, goal: { atMost: 4 } };
}

function memory(touch: string): Row {
  const [none, some] = [0, TOUCHED_MIB].map((mib) => peakMib(flagsFor(touch, `${mib}`), 0));
  const ours = some - none;
  return {
    measure: "more memory, against that touched",
    ours,
    peer: TOUCHED_MIB,
    unit: "MiB",
    ratio: ours / TOUCHED_MIB,
    goal: { atMost: 1.25 },
  };
}
