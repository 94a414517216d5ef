import { spawn } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, onTestFinished } from "vitest";

export const CLI = join(import.meta.dirname, "../../dist/shadowhart.js");

/** With extra certificates, each Node process takes several times as long to start. */
const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

interface Options {
  /** All of standard input. Without it, `startCli` leaves the pipe open for `send`. */
  input?: string | Uint8Array;
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  timeout?: number;
}

export interface Result {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

/** Starts any command and collects its output. Inside a test, it is killed when the test ends. */
export function start(command: string, args: string[], { input, cwd, env, timeout = 110_000 }: Options = {}) {
  const child = spawn(command, args, { cwd, env: { ...ENVIRONMENT, ...env }, timeout, killSignal: "SIGKILL" });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  }
  child.stdin.on("error", () => undefined);
  if (input !== undefined) child.stdin.end(input);

  const exited = new Promise<Result>((resolve) => {
    child.on("close", (status, signal) => resolve({ status, signal, stdout: output.stdout, stderr: output.stderr }));
  });
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
  };
  try {
    onTestFinished(stop);
  } catch {
    // Outside a test, as in beforeAll, the caller stops it.
  }

  function waitFor(pattern: RegExp | string, stream: "stdout" | "stderr" = "stdout") {
    const wanted = typeof pattern === "string" ? new RegExp(pattern.replace(/\W/g, "\\$&")) : pattern;
    return new Promise<RegExpMatchArray>((resolve, reject) => {
      const check = () => {
        const match = output[stream].match(wanted);
        if (!match) return;
        child[stream].off("data", check);
        resolve(match);
      };
      child[stream].on("data", check);
      check();
      void exited.then(() => reject(new Error(`Ended without ${pattern}:\n${output.stdout}\n${output.stderr}`)));
    });
  }

  return Object.assign(output, { child, exited, stop, waitFor, send: (text: string) => child.stdin.write(text) });
}

export function startCli(args: string[], options: Options = {}) {
  return start(process.execPath, [CLI, ...args], options);
}

export function runCli(args: string[], options: Options = {}) {
  return startCli(args, { input: "", ...options }).exited;
}

const scratchDirs: string[] = [];
afterAll(() => scratchDirs.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A fresh folder, which is removed after the tests of this file. */
export function scratchDir() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "shadowhart-")));
  scratchDirs.push(folder);
  return folder;
}
