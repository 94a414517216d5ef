import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import type { Readable, Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { pino, type Logger } from "pino";
import type { Board } from "../../targets/board/board.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import { ConsoleQueue, showAsTerminal } from "./console-queue.js";
import { Debuggee } from "./debuggee.js";
import { DEFAULT_HISTORY, DEFAULT_HOST } from "./defaults.js";
import { exposureWarning, listen } from "./listen.js";
import { Session } from "./session.js";
import { StreamLink } from "./stream-link.js";

/** A client that reconnects at once can arrive before the end of its old connection does. */
const HANDOVER_MS = 250;

export interface ServeOptions {
  readonly board: Board;
  /** Bytes for reverse execution; 0 turns it off. */
  readonly history?: number;
  /** Start the guest without waiting for a debugger. */
  readonly run?: boolean;
  /** Close when the first debugger leaves. */
  readonly once?: boolean;
  /** Close when the guest has ended, and no debugger is there to start it again. */
  readonly endWithGuest?: boolean;
  /** Send the guest's output to the debugger's console, instead of to whoever has the board's console now. */
  readonly outputToDebugger?: boolean;
  /** Called as a debugger sets the guest going, and again before it is told of the stop. */
  readonly onRunning?: (isRunning: boolean) => void;
  readonly log?: Logger;
}

interface Connection {
  readonly session: Session;
  readonly link: StreamLink;
  readonly over: Promise<void>;
}

/** Serves a board to one debugger at a time, on a TCP port or a pair of streams. */
export class DebugServer {
  readonly closed: Promise<void>;
  private readonly closing = new AbortController();
  private readonly log: Logger;
  private readonly debuggee: Debuggee;
  private readonly console = new ConsoleQueue();
  private listener: Server | undefined;
  private connection: Connection | undefined;

  constructor(private readonly options: ServeOptions) {
    const { board, history = DEFAULT_HISTORY, log = pino({ enabled: false }) } = options;
    this.log = log;
    this.debuggee = new Debuggee(board, history, log);
    this.debuggee.onNotice = (text) => this.connection?.session.print(text);
    this.debuggee.onExitAlone = () => this.closeIfOver();
    if (options.onRunning) this.debuggee.onRunning = options.onRunning;
    if (options.outputToDebugger) {
      board.console.onOutput = (bytes) => this.forward(bytes);
      showAsTerminal(board.console);
    }
    this.closed = once(this.closing.signal, "abort").then(() => this.shutDown());
  }

  get target(): DebugTarget {
    return this.debuggee.target;
  }

  /** Gives the port, which is a free one if `port` is 0. */
  async listen(port: number, host = DEFAULT_HOST): Promise<number> {
    this.listener = await listen(port, host, (socket) => void this.admit(socket));
    this.listener.on("error", (error) => this.log.warn(`Cannot accept a connection: ${error.message}`));
    const bound = this.listener.address() as AddressInfo;
    const warning = exposureWarning(bound.address);
    if (warning) this.log.warn(warning);
    if (this.options.run) this.debuggee.release();
    return bound.port;
  }

  /** Serves the one debugger at the other end of these streams, and closes when it leaves. */
  attach(input: Readable, output: Writable): void {
    if (this.options.run) this.debuggee.release();
    void this.converse(input, output, () => input.destroy()).then(() => this.close());
  }

  /** Stops the guest as the debugger's Ctrl-C would. */
  interrupt(): void {
    this.connection?.session.interrupt();
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.closed;
  }

  private async admit(socket: Socket): Promise<void> {
    socket.on("error", () => socket.destroy());
    if (this.connection?.session.attached === false) await displaceIfSilent(this.connection, socket);
    const deadline = this.connection && setTimeout(HANDOVER_MS, "late");
    while (this.connection && (await Promise.race([this.connection.over, deadline])) !== "late");
    if (this.connection) this.log.warn("Turned a second debugger away.");
    if (this.connection || this.closing.signal.aborted) socket.destroy();
    else await this.converse(socket, socket, () => hangUp(socket));
  }

  private converse(input: Readable, output: Writable, onEnd: () => void): Promise<void> {
    const link = new StreamLink(output, onEnd);
    const session = new Session(this.debuggee, this.console, link, this.log);
    output.on("error", () => void session.close());
    const over = this.feed(session, input).then(() => {
      this.connection = undefined;
      if (!session.attached) return;
      this.log.info("The debugger has left.");
      this.debuggee.target.forgetDebugger();
      if (this.options.once) void this.close();
      this.closeIfOver();
    });
    this.connection = { session, link, over };
    return over;
  }

  private closeIfOver(): void {
    if (this.options.endWithGuest && !this.target.alive && !this.connection?.session.attached) void this.close();
  }

  private async feed(session: Session, input: Readable): Promise<void> {
    try {
      for await (const bytes of input) await session.receive((bytes as Buffer).toString("latin1"));
    } catch (error) {
      this.log.debug(`The connection has broken: ${String(error)}`);
    }
    await session.close();
  }

  private forward(bytes: Uint8Array): Promise<void> | undefined {
    this.console.add(bytes);
    this.connection?.session.flushConsole();
    return this.connection?.link.backlog;
  }

  private async shutDown(): Promise<void> {
    this.listener?.close();
    const { connection } = this;
    await connection?.session.close();
    await connection?.over;
    await this.debuggee.seize();
    this.target.board.close();
  }
}

/** A connection that has sent no packet, such as a port forwarder's probe, gives way to one that speaks first. */
async function displaceIfSilent({ session, over }: Connection, newcomer: Socket): Promise<void> {
  await Promise.race([once(newcomer, "readable").catch(() => undefined), over]);
  if (newcomer.readableLength === 0 || session.attached) return;
  await session.close();
  await over;
}

/** Lets the last reply out first, unless the client has stopped reading. */
function hangUp(socket: Socket): void {
  if (socket.writableLength > 0) socket.destroy();
  else socket.destroySoon();
}
