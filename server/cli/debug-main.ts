import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Logger } from "pino";
import { Board } from "../../targets/board/board.js";
import { boardOptionsFrom } from "../../targets/board/options.js";
import { parseSize } from "../../targets/board/size.js";
import { extensionPath } from "../gdb/extension.js";
import { findGdb } from "../gdb/find-gdb.js";
import { DEFAULT_HOST } from "../rsp/defaults.js";
import { DebugServer } from "../rsp/server.js";
import { signalStatus } from "./ending.js";

interface DebugFlags {
  readonly gdb?: string;
  readonly history: string;
  readonly "--"?: readonly string[];
}

/** `shadowhart debug`. The server lives in this process, and as long as GDB does. Gives GDB's exit status. */
export async function debugProgram(flags: DebugFlags, log: Logger): Promise<number> {
  const history = parseSize(flags.history, "--history");
  const board = new Board(boardOptionsFrom(flags), log);
  const gdb = findGdb(flags.gdb);
  // GDB tells of connections and exits itself, and a second voice would break into its prompt.
  const quietLog = log.child({}, { level: log.level === "info" ? "warn" : log.level });
  const server = new DebugServer({ board, history, outputToDebugger: true, log: quietLog });
  try {
    const port = await server.listen(0);
    const file = board.elfPath ? [board.elfPath] : [];
    const attach = ["-x", extensionPath(), "-ex", `target extended-remote ${DEFAULT_HOST}:${port}`];
    return await runInForeground(gdb, ["-q", ...file, ...attach, ...(flags["--"] ?? [])]);
  } finally {
    await server.close();
  }
}

async function runInForeground(command: string, args: readonly string[]): Promise<number> {
  const child = spawn(command, args, { stdio: "inherit" });
  // The terminal sends these to GDB as well, which passes Ctrl-C on to the guest.
  for (const name of ["SIGINT", "SIGQUIT"]) process.on(name, () => undefined);
  for (const name of ["SIGTERM", "SIGHUP"] as const) process.on(name, () => child.kill(name));
  const [status, signal] = (await once(child, "exit")) as [number, NodeJS.Signals | null];
  return signal ? signalStatus(signal) : status;
}
