// Peak resident memory under `run`.
import { KERNEL_RAM_MIB, kernelFlags } from "./kernel.js";
import { buildGuest, CLI, timeProcess, type Row } from "./measure.js";

const OUT_OF_BUDGET = 124;
const ALLOWANCE_MIB = 200;
const KERNEL_ALLOWANCE_MIB = 400;
/** An upper bound on what either guest touches: code, data and stacks. */
const TOUCHED_MIB = 6;

const PRINT_PEAK = `data:text/javascript,process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))`;

export function memoryRows(): Row[] {
  const steady = buildGuest("history");
  const [short, long] = ["9e8", "9e9"].map((steps) => peakMib([steady, "--max-instructions", steps], OUT_OF_BUDGET));
  const withinLimit = (measure: string, ours: number): Row => {
    const peer = TOUCHED_MIB + ALLOWANCE_MIB;
    return { measure, ours, peer, unit: "MiB", ratio: ours / peer, goal: { atMost: 1 } };
  };
  const [once, tenTimes] = [1, 10].map((times) => peakMib(kernelFlags("faults ".repeat(times)), 0));
  const kernelLimit = KERNEL_RAM_MIB + KERNEL_ALLOWANCE_MIB;
  return [
    withinLimit("small hot code, to RAM touched + 200 MiB", short),
    withinLimit("sprawl, to the same", peakMib([buildGuest("sprawl")], 0)),
    {
      measure: "a run ten times as long",
      ours: long,
      peer: short,
      unit: "MiB",
      ratio: long / short,
      goal: { atMost: 1.05 },
    },
    {
      measure: "Linux, to all its RAM + 400 MiB",
      ours: once,
      peer: kernelLimit,
      unit: "MiB",
      ratio: once / kernelLimit,
      goal: { atMost: 1 },
    },
    {
      measure: "ten times its page faults",
      ours: tenTimes,
      peer: once,
      unit: "MiB",
      ratio: tenTimes / once,
      goal: { atMost: 1.05 },
    },
  ];
}

export function peakMib(args: readonly string[], status: number): number {
  const { stderr } = timeProcess(process.execPath, ["--import", PRINT_PEAK, CLI, "run", ...args], status);
  return Number(/^peak (\d+)$/m.exec(stderr)?.[1]) / 1024;
}
