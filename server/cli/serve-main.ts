import { once } from "node:events";
import type { Logger } from "pino";
import { UserError } from "../../src/spec/user-error.js";
import type { Board } from "../../targets/board/board.js";
import type { BoardOptions } from "../../targets/board/options.js";
import { parseSize } from "../../targets/board/size.js";
import { createBoard } from "../../targets/run/create.js";
import { extensionPath } from "../gdb/extension.js";
import { likeliestGdb } from "../gdb/find-gdb.js";
import { formatAddress, MAX_PORT } from "../rsp/address.js";
import { DEFAULT_HOST, DEFAULT_PORT } from "../rsp/defaults.js";
import { DebugServer } from "../rsp/server.js";
import { watchForEnd } from "./ending.js";
import { quoteForShell } from "./quote.js";
import { attachTerminal } from "./terminal.js";

export interface ServeFlags {
  readonly port?: string;
  readonly host?: string;
  readonly stdio?: boolean;
  readonly run?: boolean;
  readonly once?: boolean;
  /** Exit with the guest, and with its status. */
  readonly endWithGuest?: boolean;
  readonly history: string;
  readonly logJson?: boolean;
}

export async function serveBoard(options: BoardOptions, flags: ServeFlags, log: Logger): Promise<number> {
  const { stdio, host = DEFAULT_HOST } = flags;
  if (stdio && (flags.port ?? flags.host) !== undefined) throw new UserError("--stdio takes no --port and no --host");
  // To Node, an empty host is every interface.
  if (host.trim() === "") throw new UserError(`--host needs an address, such as ${DEFAULT_HOST}`);
  const port = parsePort(flags.port);
  const history = parseSize(flags.history, "--history");

  const board = createBoard(options, log);
  const ending = watchForEnd();
  const { run, endWithGuest } = flags;
  const server = new DebugServer({ board, history, run, once: flags.once, endWithGuest, outputToDebugger: stdio, log });
  if (stdio) {
    server.attach(process.stdin, process.stdout);
  } else {
    attachTerminal(board.console, ending, log);
    announce(board, host, await server.listen(port, host), flags.logJson);
  }
  await Promise.race([server.closed, once(ending.signal, "abort")]);
  await server.close();
  const guestStatus = endWithGuest && !ending.signal.aborted ? server.target.board.status.exitStatus : undefined;
  return guestStatus ?? ending.status;
}

function parsePort(text = `${DEFAULT_PORT}`): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_PORT) return Number(text);
  throw new UserError(`--port must be a number from 0 to ${MAX_PORT}, not "${text}"`);
}

/** Not through the logger: scripts wait for this line, whatever the log level. */
function announce(board: Board, host: string, port: number, asJson = false): void {
  const address = formatAddress(host, port);
  const file = board.elfPath ? [board.elfPath] : [];
  const words = [likeliestGdb(), ...file, "-x", extensionPath(), "-ex", `target remote ${address}`];
  const attach = words.map((word) => quoteForShell(word)).join(" ");
  const msg = `Listening on ${address}. Attach with:`;
  const json = JSON.stringify({ level: 30, time: Date.now(), msg: `${msg} ${attach}`, host, port });
  process.stderr.write(asJson ? `${json}\n` : `shadowhart: ${msg}\n  ${attach}\n`);
}
