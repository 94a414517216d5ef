import { existsSync, statSync } from "node:fs";
import { isIPv6, type AddressInfo } from "node:net";
import { resolve } from "node:path";
import { StringDecoder } from "node:string_decoder";
import { pino } from "pino";
import { UserError } from "../../src/spec/user-error.js";
import { resolveProgram } from "../../targets/board/examples.js";
import { boardOptionsFrom } from "../../targets/board/options.js";
import { parseSize } from "../../targets/board/size.js";
import { createBoard } from "../../targets/run/create.js";
import { formatAddress, MAX_PORT } from "../rsp/address.js";
import { showAsTerminal } from "../rsp/console-queue.js";
import { DEFAULT_HOST, DEFAULT_PORT } from "../rsp/defaults.js";
import { listen } from "../rsp/listen.js";
import { DebugServer } from "../rsp/server.js";
import type { Configuration } from "./configuration.js";
import type { Gdb } from "./gdb.js";

/** A relative `cwd` means the same after a restart. */
const FIRST_FOLDER = process.cwd();
/** Long enough for a server that a task has just started. */
const CONNECT_SECONDS = 3;
/** The server shares this process, and the machine may be busy. */
const REPLY_SECONDS = 30;

export interface EditorConsole {
  /** Takes the guest's output. A promise holds the guest until the editor has caught up. */
  guest(text: string): Promise<void> | undefined;
  notice(text: string): void;
}

/** Where GDB finds the machine and its symbols. */
export interface Connection {
  readonly address: string;
  readonly symbolFile: string | undefined;
  /** Types on the console of a launched guest. */
  type?(text: string): void;
  /** Ends a launched server. It lives in this process, so that it cannot outlast the adapter. */
  close?(): Promise<void>;
}

/** Reads the program from disk. Nothing is left behind if that fails. */
export async function openConnection(configuration: Configuration, console: EditorConsole): Promise<Connection> {
  const { request, cwd } = configuration;
  const folder = resolve(FIRST_FOLDER, cwd ?? ".");
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new UserError(`"cwd" is not a folder: ${cwd}`);
  process.chdir(folder);
  return request === "launch" ? launch(configuration, console) : locate(configuration);
}

async function launch(configuration: Configuration, console: EditorConsole): Promise<Connection> {
  const log = pino({}, { write: (line) => console.notice(`${(JSON.parse(line) as { msg: string }).msg}\n`) });
  const history = configuration.history === undefined ? undefined : parseSize(configuration.history, '"history"');
  const board = createBoard(boardOptionsFrom(configuration), log);
  const decoder = new StringDecoder();
  board.console.onOutput = (bytes) => console.guest(decoder.write(bytes));
  board.console.onListening = () =>
    console.notice("The guest reads its console. While it runs, it gets each line that you enter here.\n");
  showAsTerminal(board.console);
  const server = new DebugServer({ board, history, log: log.child({}, { level: "warn" }) });
  // The port closes behind GDB. A remote VS Code would otherwise find it, and offer to forward it.
  const listener = await listen(0, DEFAULT_HOST, (socket) => {
    listener.close();
    server.attach(socket, socket);
  });
  return {
    address: `${DEFAULT_HOST}:${(listener.address() as AddressInfo).port}`,
    symbolFile: board.elfPath,
    type: (text) => void board.console.type(Buffer.from(text)),
    close: () => (listener.close(), server.close()),
  };
}

function locate({ host = DEFAULT_HOST, port = DEFAULT_PORT, program }: Configuration): Connection {
  // To GDB, an address may also be a device, or a command to run.
  if (!isIPv6(host) && !/^\w[\w.-]*$/.test(host)) throw new UserError(`"host" is not a host name or address: ${host}`);
  if (!/^[1-9]\d*$/.test(`${port}`) || Number(port) > MAX_PORT) {
    throw new UserError(`"port" must be a number from 1 to ${MAX_PORT}, not ${JSON.stringify(port)}.`);
  }
  const symbolFile = program ? resolveProgram(program) : undefined;
  if (symbolFile && !existsSync(symbolFile)) throw new UserError(`${program}: there is no such file.`);
  return { address: formatAddress(host, port), symbolFile };
}

export async function connect(gdb: Gdb, { address, symbolFile }: Connection): Promise<void> {
  // GDB would take a file that was rebuilt within the same second for the one that it has open.
  await gdb.capture("maintenance set bfd-sharing off");
  await gdb.capture(symbolFile ? `file "${symbolFile.replace(/["\\]/g, "\\$&")}"` : "file");
  await gdb.sendGDBSet(`tcp connect-timeout ${CONNECT_SECONDS}`);
  await gdb.sendGDBSet(`remotetimeout ${REPLY_SECONDS}`);
  await gdb.capture(`target extended-remote tcp:${address}`).catch((error: Error) => {
    const cure = "Is `shadowhart serve` listening there, with no other debugger attached?";
    throw new UserError(`Cannot attach to ${address} (${error.message}) ${cure}`);
  });
}
