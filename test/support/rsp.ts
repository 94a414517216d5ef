import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import { DebugServer, type ServeOptions } from "../../server/rsp/server.js";
import { Board } from "../../targets/board/board.js";
import type { BoardOptions } from "../../targets/board/options.js";

/** Written from GDB's manual, and sharing no code with the server. */
/** By the manual: `*` and a character repeat the one before them, as often as its code exceeds 29. */
const expandRuns = (data: string) =>
  data.replace(/(.)\*(.)/gs, (_, repeated, count) => repeated.repeat(count.charCodeAt(0) - 28));

export function packet(data: string) {
  const sum = Buffer.from(data, "latin1").reduce((total, byte) => total + byte, 0);
  return `$${data}#${(sum % 256).toString(16).padStart(2, "0")}`;
}

export const hexOf = (text: string) => Buffer.from(text).toString("hex");
export const textOf = (digits: string) => Buffer.from(digits, "hex").toString();
export const littleEndian = (digits: string) => BigInt(`0x${Buffer.from(digits, "hex").reverse().toString("hex")}`);

/** A bare client of the remote protocol. */
export class RspClient {
  /** What console packets have carried. */
  console = "";
  /** Every `+` and `-` so far. */
  acks = "";
  readonly closed: Promise<void>;
  private received = "";
  private ended = false;
  private changed = () => {};

  private constructor(readonly socket: Socket) {
    socket.setEncoding("latin1").on("error", () => undefined);
    socket.on("data", (bytes) => {
      this.received += bytes;
      this.changed();
    });
    this.closed = new Promise((resolve) => socket.on("close", () => resolve()));
    void this.closed.then(() => {
      this.ended = true;
      this.changed();
    });
  }

  static async connect(port: number) {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true });
    await once(socket, "connect");
    return new RspClient(socket);
  }

  write(bytes: string) {
    this.socket.write(bytes, "latin1");
  }

  request(data: string) {
    this.write(packet(data));
    return this.reply();
  }

  /** The next packet that is not console output. */
  async reply() {
    for (;;) {
      const data = await this.next();
      if (!/^O[\da-f]/.test(data)) return expandRuns(data);
      this.console += textOf(data.slice(1));
    }
  }

  async next() {
    for (;;) {
      const match = /^([+-]*)(\$([^#]*)#..)/.exec(this.received);
      if (match) {
        this.received = this.received.slice(match[0].length);
        this.acks += match[1];
        if (packet(match[3]) !== match[2]) throw new Error(`bad checksum: ${match[2]}`);
        return match[3];
      }
      if (this.ended) throw new Error(`the connection has closed, after "${this.received}"`);
      await new Promise<void>((resolve) => (this.changed = resolve));
    }
  }

  interrupt() {
    this.write("\x03");
    return this.reply();
  }

  async register(number: number) {
    return littleEndian(await this.request(`p${number.toString(16)}`));
  }

  pc() {
    return this.register(32);
  }

  async monitor(command: string) {
    this.console = "";
    const reply = await this.request(`qRcmd,${hexOf(command)}`);
    if (reply !== "OK") throw new Error(`monitor ${command}: ${reply}`);
    return this.console;
  }

  async query(request: unknown) {
    return JSON.parse(textOf(await this.request(`qshadowhart.query:${hexOf(JSON.stringify(request))}`)));
  }

  close() {
    this.socket.destroy();
    return this.closed;
  }
}

/** A server in this process, and a client of it. Both end with the test. */
export async function served(program: string, flags: BoardOptions = {}, options: Partial<ServeOptions> = {}) {
  const board = new Board({ program, memory: 64, ...flags });
  const server = new DebugServer({ board, outputToDebugger: true, ...options });
  onTestFinished(() => server.close());
  const port = await server.listen(0);
  const address = (symbol: string) => board.symbols.addressOf(symbol)!;
  const at = (symbol: string) => address(symbol).toString(16);
  return { server, port, address, at, client: await RspClient.connect(port) };
}
