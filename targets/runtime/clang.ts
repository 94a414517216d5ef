import { spawnSync } from "node:child_process";
import { UserError } from "../../src/user-error.js";
import { programsOnPath } from "../programs.js";

/** The first whose assembly marks prologues and epilogues in the way that clang-to-draft.s expects. */
const OLDEST_CLANG = 22;
const INSTALL = `Install clang and lld ${OLDEST_CLANG} or later (Debian: apt-get install clang-${OLDEST_CLANG} lld-${OLDEST_CLANG}), or name yours with --clang.`;

/** The user's program did not build. The message is what clang said. */
export class CompileError extends UserError {
  override name = "CompileError";
}

interface Clang {
  readonly path: string;
  readonly version: string;
}

/** `explicit`, or else the first clang or clang-N on PATH that is recent enough. */
export function findClang(explicit?: string): Clang {
  const tooOld: string[] = [];
  for (const path of explicit === undefined ? clangsOnPath() : [explicit]) {
    const { stdout, status } = spawnSync(path, ["-dumpversion"], { encoding: "utf8" });
    if (status !== 0) continue;
    const version = stdout.trim();
    if (parseInt(version) >= OLDEST_CLANG) return { path, version };
    tooOld.push(`${path} is version ${version}`);
  }
  if (tooOld.length > 0) throw new UserError(`clang is too old: ${tooOld.join(", ")}. ${INSTALL}`);
  throw new UserError(`${explicit === undefined ? "no clang on PATH" : `cannot run ${explicit}`}. ${INSTALL}`);
}

/** Those with a number come first, the highest before all: a plain `clang` is often the system's older one. */
function clangsOnPath(): string[] {
  const numberOf = (path: string): number => Number(/-(\d+)$/.exec(path)?.[1] ?? 0);
  return programsOnPath(/^clang(-\d+)?$/).sort((a, b) => numberOf(b) - numberOf(a));
}

interface Surroundings {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
}

/** Runs clang or one of its jobs, and returns its warnings. */
export function runTool(tool: string, args: readonly string[], surroundings: Surroundings): string {
  const { status, stderr, error } = spawnSync(tool, args, {
    ...surroundings,
    stdio: ["inherit", "inherit", "pipe"],
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  if (error) throw new UserError(`cannot run ${tool}: ${error.message}. ${INSTALL}`);
  if (status === 0) return stderr;
  if (stderr.includes("invalid linker name")) throw new UserError(`clang has no lld beside it. ${INSTALL}`);
  throw new CompileError(stderr.trimEnd() || `${tool} failed`);
}
