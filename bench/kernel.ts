// Debian's kernel at work, beside QEMU. Each workload is the first process of a boot of its own.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cpio } from "../scripts/latest/initramfs.js";
import { kernel, openSbi, sidTool } from "../scripts/latest/sid.js";
import { assetPath } from "../targets/host/assets.js";
import { startOurs, timeToExit } from "./debugger.js";
import { bestOf, CLI, geometricMean, qemu, QEMU_CPU, type Row, SCRATCH, secondsSince } from "./measure.js";

/** By their names in guests/kernel-work.c. */
export const KERNEL_WORK = {
  calls: "1.5 million `getppid` calls",
  signals: "100,000 signals to itself",
  faults: "50,000 page faults, with `mmap` and `munmap`",
  pipes: "15,000 round trips through pipes",
  forks: "500 `fork`, `exec` and `wait`",
  reads: "2.5 million reads scattered over 64 MiB",
};
const MIXED = { name: "mixed", measure: "forks, pipes and faults, in 4 processes on 4 harts", harts: 4 };
export const KERNEL_RAM_MIB = 256;

interface Times {
  /** From the emulator's start to the guest's first process, and that of the work alone. */
  readonly boot: number;
  readonly work: number;
}

export async function kernelRows(): Promise<Row[]> {
  const boots: number[][] = [];
  const versusQemu = async (measure: string, work: string, harts: number = 1): Promise<Row> => {
    const [ours, peer, ...boot] = await bestOf(async () => {
      const [mine, theirs] = [await timeKernel(work, [], harts), await timeInQemu(work, harts)];
      return [mine.work, theirs.work, mine.boot, theirs.boot];
    });
    boots.push(boot);
    return { measure, ours, peer, ratio: peer / ours };
  };
  const rows: Row[] = [];
  for (const [work, measure] of Object.entries(KERNEL_WORK)) rows.push(await versusQemu(measure, work));
  const boot = (measure: string, times: number[][]): Row => {
    const [ours, peer] = [0, 1].map((column) => Math.min(...times.map((both) => both[column])));
    return { measure, ours, peer, ratio: peer / ours, goal: { atLeast: 0.67 } };
  };
  return [
    ...rows,
    { measure: "geometric mean", ratio: geometricMean(rows), goal: { atLeast: 1 } },
    { measure: "worst", ratio: Math.min(...rows.map(({ ratio }) => ratio)), goal: { atLeast: 0.6 } },
    boot("from reset to the first process", boots.splice(0)),
    await versusQemu(MIXED.measure, MIXED.name, MIXED.harts),
    boot("from reset to the first process, on 4 harts", boots),
  ];
}

export async function attachedKernelRows(): Promise<Row[]> {
  const rows: Row[] = [];
  const boots: number[][] = [];
  for (const [work, measure] of Object.entries(KERNEL_WORK)) {
    const [ours, peer, ...boot] = await bestOf(async () => {
      const [attached, alone] = [await timeAttached(work), await timeKernel(work)];
      return [attached.work, alone.work, attached.boot, alone.boot];
    });
    boots.push(boot);
    rows.push({ measure, ours, peer, ratio: peer / ours });
  }
  const [ours, peer] = [0, 1].map((column) => Math.min(...boots.map((both) => both[column])));
  rows.push({ measure: "the boot, with GDB's own start", ours, peer, ratio: peer / ours });
  return [...rows, { measure: "geometric mean", ratio: geometricMean(rows), goal: { atLeast: 0.85 } }];
}

/** `work` is the arguments of the first process. */
export function kernelFlags(work: string, harts: number = 1): string[] {
  const flags = { ...filesFor(work), memory: KERNEL_RAM_MIB, harts, like: "qemu" };
  return [openSbi("fw_dynamic.bin"), ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)];
}

export function timeKernel(work: string, flags: readonly string[] = [], harts: number = 1): Promise<Times> {
  return timeProgram(process.execPath, [CLI, "run", ...kernelFlags(work, harts), ...flags]);
}

function timeInQemu(work: string, harts: number): Promise<Times> {
  const flags = {
    ...filesFor(work),
    M: "virt",
    cpu: QEMU_CPU,
    m: KERNEL_RAM_MIB,
    smp: harts,
    bios: openSbi("fw_dynamic.bin"),
  };
  return timeProgram(qemu(), [
    "-nographic",
    ...Object.entries(flags).flatMap(([name, value]) => [`-${name}`, `${value}`]),
  ]);
}

async function timeAttached(work: string): Promise<Times> {
  const start = performance.now();
  const stub = await startOurs(...kernelFlags(work));
  const [times] = await Promise.all([timeLines(stub.process, start), timeToExit(stub)]);
  return times;
}

function timeProgram(command: string, args: readonly string[]): Promise<Times> {
  const start = performance.now();
  return timeLines(spawn(command, args, { stdio: ["ignore", "pipe", "ignore"] }), start);
}

async function timeLines(child: ChildProcess, start: number): Promise<Times> {
  let output = "";
  let boot: number | undefined;
  let begins: number | undefined;
  let ends: number | undefined;
  child.stdout?.on("data", (bytes) => {
    output += bytes;
    if (output.includes("first process")) boot ??= secondsSince(start);
    if (output.includes("work begins")) begins ??= secondsSince(start);
    if (output.includes("work ends")) ends ??= secondsSince(start);
  });
  await once(child, "close");
  if (boot === undefined || begins === undefined || ends === undefined)
    throw new Error(`The work was not done:\n${output}`);
  return { boot, work: ends - begins };
}

function filesFor(work: string): Record<"kernel" | "initrd" | "append", string> {
  const [init, initrd] = [join(SCRATCH, "init"), join(SCRATCH, "initrd")];
  if (!existsSync(initrd)) {
    execFileSync(sidTool("riscv64-linux-gnu-gcc"), [
      ...[
        "-O2",
        "-static",
        "-nostdlib",
        "-ffreestanding",
        "-fno-pie",
        "-no-pie",
        "-fno-stack-protector",
        "-Wl,--no-relax",
      ],
      ...["-march=rv64gc_zicfiss_zicfilp", "-fcf-protection=full", assetPath("bench/guests/kernel-work.c"), "-o", init],
    ]);
    writeFileSync(initrd, cpio({ "/init": readFileSync(init) }));
  }
  return { kernel: kernel(), initrd, append: `console=ttyS0 quiet -- ${work}` };
}
