// What debugging costs, through the real GDB, beside QEMU's stub.
import { execFile, spawn, type ChildProcess } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { bestOf, buildGuest, CLI, qemu, QEMU_BOARD, type Row, SCRATCH, secondsSince, timeProcess } from "./measure.js";

const START_UP_REPEATS = 10;

/** The end of the default RAM, which no guest of the benchmark touches. */
const COLD_CODE = 0x8f00_0000;
const COLD_DATA = 0x8f10_0000;

export interface Stub {
  readonly process: ChildProcess;
  readonly port: number;
}

interface Task {
  readonly prepare: readonly string[];
  readonly timed: string;
  /** Proof in GDB's output that the work was done. */
  readonly outcome: RegExp;
}

export async function debuggerRows(): Promise<Row[]> {
  const elf = buildGuest("counter", "ratified", "-O0");
  const versusQemu = async (measure: string, atLeast: number, task: Task): Promise<Row> => {
    const [ours, peer] = await bestOf(async () => [
      await timeInGdb(await startOurs(elf), elf, task),
      await timeInGdb(await startQemu(elf), elf, task),
    ]);
    return { measure, ours, peer, ratio: peer / ours, goal: { atLeast } };
  };
  const inMain = ["tbreak main", "continue"];
  const dump = {
    timed: `dump binary memory ${join(SCRATCH, "dump")} 0x81000000 0x82000000`,
    outcome: /breakpoint 1, main/,
  };
  const noise = join(SCRATCH, "noise");
  writeFileSync(noise, randomBytes(16 << 20));
  return [
    await versusQemu("a condition that is false 4,000 times", 5, {
      prepare: [...inMain, "break add if i == 4000"],
      timed: "continue",
      outcome: /add \(i=4000\)/,
    }),
    await versusQemu("`stepi 3000`", 1, { prepare: inMain, timed: "stepi 3000", outcome: /breakpoint 1, main/ }),
    await versusQemu("a dump of 16 MiB of zeros", 1, { prepare: inMain, ...dump }),
    await versusQemu("the same of random bytes", 1, {
      prepare: [...inMain, `restore ${noise} binary 0x81000000`],
      ...dump,
    }),
  ];
}

/** Seconds from `continue` to the guest's exit, with 10 breakpoints and 2 watchpoints on pages that it never uses. */
export function timeToExit(stub: Stub, elf?: string): Promise<number> {
  const breakpoints = Array.from({ length: 10 }, (_, i) => `break *${COLD_CODE + 0x1000 * i}`);
  const watchpoints = [`watch *(long *) ${COLD_DATA}`, `awatch *(long *) ${COLD_DATA + 0x1000}`];
  const task = { prepare: [...breakpoints, ...watchpoints], timed: "continue", outcome: /exited normally/ };
  return timeInGdb(stub, elf, task);
}

export async function startUpRows(): Promise<Row[]> {
  const [ours, peer] = await bestOf(async () => {
    const start = performance.now();
    const stub = await startOurs("example:smash");
    const seconds = secondsSince(start);
    await stop(stub);
    return [seconds, timeProcess(process.execPath, ["-e", "0"]).seconds];
  }, START_UP_REPEATS);
  return [{ measure: "until listening", ours, peer, ratio: ours / peer, goal: { atMost: 3 } }];
}

/** GDB times the one command, so that neither its own start-up nor the stub's is counted. */
async function timeInGdb(stub: Stub, elf: string | undefined, { prepare, timed, outcome }: Task): Promise<number> {
  const commands = [
    `target remote 127.0.0.1:${stub.port}`,
    ...prepare,
    "python import time; start = time.perf_counter()",
    `python gdb.execute(${JSON.stringify(timed)}); print("seconds:", time.perf_counter() - start)`,
  ];
  try {
    const args = ["-nx", "-batch", ...(elf ? [elf] : []), ...commands.flatMap((command) => ["-ex", command])];
    const { stdout, stderr } = await promisify(execFile)("gdb-multiarch", args, { maxBuffer: Infinity });
    const seconds = /^seconds: (\S+)/m.exec(stdout)?.[1];
    if (!seconds || !outcome.test(stdout)) throw new Error(`"${timed}" failed:\n${stdout}${stderr}`);
    return Number(seconds);
  } finally {
    await stop(stub);
  }
}

export function startOurs(...machine: string[]): Promise<Stub> {
  const args = [CLI, "serve", "--port", "0", ...machine];
  const server = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "pipe"] });
  server.stdout.resume();
  return new Promise((resolve, reject) => {
    let log = "";
    server.on("exit", () => reject(new Error(`the server has ended:\n${log}`)));
    server.stderr.on("data", (text) => {
      const port = /target remote \S+:(\d+)'/.exec((log += text))?.[1];
      if (port) resolve({ process: server, port: Number(port) });
    });
  });
}

/** GDB retries until QEMU listens. */
async function startQemu(elf: string): Promise<Stub> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const board = [...QEMU_BOARD, "-bios", "none", "-display", "none", "-kernel", elf];
  const process = spawn(qemu(), [...board, "-S", "-gdb", `tcp:127.0.0.1:${port}`], { stdio: "ignore" });
  return { process, port };
}

export async function stop(stub: Stub): Promise<void> {
  if (stub.process.kill("SIGKILL")) await once(stub.process, "exit");
}
