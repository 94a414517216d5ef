/** Finds and runs the programs of a toolchain. */
import { spawnSync } from "node:child_process";
import { basename, resolve } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { programsOnPath } from "../host/programs.js";

/** The user's program did not build. The message is what the compiler said. */
export class CompileError extends UserError {
  override name = "CompileError";
}

export interface Tool {
  readonly path: string;
  readonly version: string;
}

export interface Wanted {
  readonly title: string;
  /** Of its program on PATH. */
  readonly name: RegExp;
  readonly oldest: number;
}

/** `explicit`, or else the first such compiler on PATH that is recent enough. Where there is none, the reason. */
export function findTool({ title, name, oldest }: Wanted, explicit?: string): Tool | string {
  const tooOld: string[] = [];
  for (const path of explicit === undefined ? newestFirst(name) : [explicit]) {
    const version = ask(path, ["-dumpfullversion", "-dumpversion"]);
    if (version === undefined) continue;
    // The runtime is built in another folder.
    if (parseInt(version) >= oldest) return { path: path === basename(path) ? path : resolve(path), version };
    tooOld.push(`${path} is version ${version}`);
  }
  if (tooOld.length > 0) return `${title} is too old: ${tooOld.join(", ")}`;
  return explicit === undefined ? `no ${title} on PATH` : `cannot run ${explicit}`;
}

/** Those with a number come first, the highest before all: a plain `clang` is often the system's older one. */
function newestFirst(name: RegExp): string[] {
  const numberOf = (path: string): number => Number(/-(\d+)(\.exe)?$/.exec(path)?.[1] ?? 0);
  return programsOnPath(name).sort((a, b) => numberOf(b) - numberOf(a));
}

/** What a tool answers, on either stream, if it succeeds. */
export function ask(tool: string, args: readonly string[]): string | undefined {
  const { status, stdout, stderr } = spawnSync(tool, args, { encoding: "utf8", input: "" });
  return status === 0 ? (stdout || stderr).trim() : undefined;
}

interface Surroundings {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
}

/** Runs a compiler or one of its jobs, and returns its warnings. */
export function runTool(tool: string, args: readonly string[], surroundings: Surroundings): string {
  const { status, stderr, error } = spawnSync(tool, args, {
    ...surroundings,
    stdio: ["inherit", "inherit", "pipe"],
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  if (error) throw new UserError(`cannot run ${tool}: ${error.message}.`);
  if (status === 0) return stderr;
  throw new CompileError(stderr.trimEnd() || `${tool} failed`);
}

/** With `-###`, a compiler prints each job as a line of words, some of them quoted. */
export function wordsOf(job: string): string[] {
  const words = job.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g);
  return Array.from(words, ([plain, quoted]) => quoted?.replace(/\\(.)/g, "$1") ?? plain);
}
