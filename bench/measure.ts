import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sidTool } from "../scripts/latest/sid.js";
import { assetPath } from "../targets/host/assets.js";
import { compile } from "../targets/runtime/compile.js";

export const CLI = assetPath("dist/shadowhart.js");
export const qemu = (): string => sidTool("qemu-system-riscv64");
export const QEMU_CPU = "rv64,zicfiss=on,zicfilp=on,zimop=on,zcmop=on";
export const QEMU_BOARD = ["-M", "virt", "-m", "256M", "-cpu", QEMU_CPU];
export const REPEATS = Number(process.env.BENCH_REPEATS ?? 3);

// With this set, every Node process starts by parsing certificates, which hides part of our own start-up.
delete process.env.NODE_EXTRA_CA_CERTS;

/** A folder for the guests, which lasts as long as the benchmark. */
export const SCRATCH = mkdtempSync(join(tmpdir(), "shadowhart-bench-"));
process.on("exit", () => rmSync(SCRATCH, { recursive: true, force: true }));

/** A measurement beside a peer's from the same run, or beside a limit. */
export interface Row {
  readonly measure: string;
  readonly ours?: number;
  readonly peer?: number;
  readonly unit?: "s" | "MiB";
  readonly ratio: number;
  readonly goal?: { readonly atLeast: number } | { readonly atMost: number };
}

export interface Run {
  readonly seconds: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** By default it runs with shadow stacks and landing pads on. */
export function buildGuest(name: string, cfi: "ratified" | "off" = "ratified", level: string = "-O2"): string {
  const elf = join(SCRATCH, `${name}-${cfi}.elf`);
  compile([level, assetPath(`bench/guests/${name}.c`), "-o", elf], { cfi });
  return elf;
}

/** Times a whole process, which must end with `status`. */
export function timeProcess(command: string, args: readonly string[], status: number = 0): Run {
  const start = performance.now();
  const result = spawnSync(command, args, { encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
  const seconds = secondsSince(start);
  if (result.error) throw new Error(`Cannot run ${command}: ${result.error.message}`);
  if (result.status !== status) throw new Error(`${command} ${args.join(" ")} failed:\n${result.stderr}`);
  return { seconds, stdout: result.stdout, stderr: result.stderr };
}

/** The least that each of the measurements gives. They take turns, so that a slow spell of the host hits all alike. */
export async function bestOf(
  measure: () => Promise<number[]> | number[],
  repeats: number = REPEATS,
): Promise<number[]> {
  const rounds: number[][] = [];
  for (let i = 0; i < repeats; i++) rounds.push(await measure());
  return rounds[0].map((_, column) => Math.min(...rounds.map((round) => round[column])));
}

export function secondsSince(start: number): number {
  return (performance.now() - start) / 1000;
}

export function geometricMean(rows: readonly Row[]): number {
  return rows.reduce((product, { ratio }) => product * ratio, 1) ** (1 / rows.length);
}
