import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";
import { isatty } from "node:tty";
import type { Logger } from "pino";
import type { GuestConsole } from "../../targets/board/console.js";
import { boardOptionsFrom } from "../../targets/board/options.js";
import { parseSize } from "../../targets/board/size.js";
import { selfContainedSysroot } from "../../targets/debug/local-sysroot.js";
import { createBoard } from "../../targets/run/create.js";
import { extensionPath } from "../gdb/extension.js";
import { findGdb } from "../gdb/find-gdb.js";
import { showAsTerminal } from "../rsp/console-queue.js";
import { DEFAULT_HOST } from "../rsp/defaults.js";
import { DebugServer } from "../rsp/server.js";
import { signalStatus } from "./ending.js";
import { SharedKeyboard } from "./shared-keyboard.js";

/** Where the extension says whether GDB is at its prompt. */
const PROMPT_FD = 3;

interface DebugFlags {
  readonly gdb?: string;
  readonly history: string;
  readonly "--"?: readonly string[];
}

/** `shadowhart debug`. The server lives in this process, and as long as GDB does. Gives GDB's exit status. */
export async function debugProgram(flags: DebugFlags, log: Logger): Promise<number> {
  const history = parseSize(flags.history, "--history");
  const board = createBoard(boardOptionsFrom(flags), log);
  const gdb = findGdb(flags.gdb);
  // GDB tells of connections and exits itself, and a second voice would break into its prompt.
  const quietLog = log.child({}, { level: log.level === "info" ? "warn" : log.level });
  let keyboard: SharedKeyboard | undefined;
  const onRunning = (isRunning: boolean): void => keyboard?.setRunning(isRunning);
  const server = new DebugServer({ board, history, outputToDebugger: true, onRunning, log: quietLog });
  try {
    const port = await server.listen(0);
    const file = board.elfPath ? [board.elfPath] : [];
    const sysroot = selfContainedSysroot(server.target);
    const attach = [
      ...(sysroot ? ["-iex", `set sysroot ${sysroot}`] : []),
      "-x",
      extensionPath(),
      "-ex",
      `target extended-remote ${DEFAULT_HOST}:${port}`,
    ];
    const words = flags["--"] ?? [];
    // In batch mode GDB reads no commands, so piped input is the guest's.
    const pipesToGuest = !isatty(0) && words.some((word) => /^--?batch/.test(word));
    const child = spawn(gdb, ["-q", ...file, ...attach, ...words], {
      stdio: [pipesToGuest ? "ignore" : "inherit", "inherit", "inherit", "pipe"],
      env: { ...process.env, SHADOWHART_PROMPT_FD: `${PROMPT_FD}` },
    });
    if (pipesToGuest) board.console.onListening = () => void typeAll(process.stdin, board.console);
    const news = (child.stdio[PROMPT_FD] as Readable).resume();
    if (isatty(0)) keyboard = new SharedKeyboard(board.console, news, () => server.interrupt());
    showAsTerminal(board.console, isatty(0));
    return await waitInForeground(child);
  } finally {
    await server.close();
  }
}

async function typeAll(input: Readable, console: GuestConsole): Promise<void> {
  try {
    for await (const bytes of input) await console.type(bytes as Buffer);
  } catch {
    // Input that cannot be read has ended.
  }
  console.end();
}

async function waitInForeground(child: ChildProcess): Promise<number> {
  // The terminal sends these to GDB as well, which passes Ctrl-C on to the guest.
  for (const name of ["SIGINT", "SIGQUIT"]) process.on(name, () => undefined);
  for (const name of ["SIGTERM", "SIGHUP"] as const) process.on(name, () => child.kill(name));
  const [status, signal] = (await once(child, "exit")) as [number, NodeJS.Signals | null];
  return signal ? signalStatus(signal) : status;
}
