import { createInterface } from "node:readline";
import { resolveProgram } from "../../targets/board/examples.js";
import { start, startCli } from "./cli.js";

/** `shadowhart serve` on a free port. It is stopped when the test ends. */
export async function serve(args: string[]) {
  const cli = startCli(["serve", "--port", "0", ...args]);
  const [, port] = await cli.waitFor(/target remote \S+:(\d+)'/, "stderr");
  return {
    port: Number(port),
    process: cli.child,
    stdout: () => cli.stdout,
    stderr: () => cli.stderr,
    waitFor: cli.waitFor,
    exited: cli.exited.then(({ status }) => status),
    stop: cli.stop,
  };
}

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", e: "\x1b" };

/** The text of one of MI's C strings, whose octal escapes are bytes of UTF-8. */
function unquote(quoted: string) {
  const bytes = quoted
    .slice(1, -1)
    .replace(/\\([0-7]{3}|.)/g, (_, code) =>
      code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (ESCAPES[code] ?? code),
    );
  return Buffer.from(bytes, "latin1").toString();
}

/** The real GDB, driven through MI so that a test knows when a command is over. It is ended when the test ends. */
export class Gdb {
  private readonly process;
  private text = "";
  private result: string | undefined;
  private running = false;
  private ended = false;
  private changed = () => {};

  private constructor(args: string[]) {
    this.process = start("gdb-multiarch", ["-q", "-nx", "--interpreter=mi3", ...args]);
    createInterface({ input: this.process.child.stdout }).on("line", (line) => this.take(line));
    this.process.child.stderr.on("data", (text) => (this.text += text));
    void this.process.exited.then(() => {
      this.ended = true;
      this.changed();
    });
  }

  static async start(file?: string, args: string[] = []) {
    const gdb = new Gdb([...(file ? [file] : []), ...args]);
    // A loaded machine may keep the server from answering within GDB's usual two seconds.
    for (const setting of ["mi-async on", "confirm off", "width 0", "height 0", "remotetimeout 60"]) {
      await gdb.mi(`-gdb-set ${setting}`);
    }
    gdb.takeText();
    return gdb;
  }

  /** Runs a command, waits until the guest has stopped again, and gives all that GDB printed, errors included. */
  async run(command: string) {
    await this.console(command);
    return this.stopped();
  }

  /** Runs a command without waiting for the guest to stop. */
  async start(command: string) {
    await this.console(`${command} &`);
  }

  async stopped() {
    await this.until(() => !this.running);
    // GDB prints some of a stop's text after its record. A command behind it flushes that.
    await this.mi("-gdb-show confirm");
    return this.takeText();
  }

  async interrupt() {
    await this.mi("-exec-interrupt");
    return this.stopped();
  }

  /** Resolves once GDB has printed a match. */
  async printed(pattern: RegExp) {
    await this.until(() => pattern.test(this.text));
  }

  async value(expression: string) {
    const printed = await this.run(`output/x ${expression}`);
    if (!/^0x[\da-f]+$/.test(printed.trim())) throw new Error(`${expression}: ${printed}`);
    return BigInt(printed.trim());
  }

  /** Gives an MI command's result record. */
  async mi(command: string) {
    this.result = undefined;
    this.process.send(`${command}\n`);
    await this.until(() => this.result !== undefined);
    return this.result!;
  }

  /** As a crash would: the server hears nothing but the end of the connection. */
  async kill() {
    await this.process.stop();
  }

  async quit() {
    this.process.send("-gdb-exit\n");
    await this.process.exited;
  }

  private console(command: string) {
    return this.mi(`-interpreter-exec console ${JSON.stringify(command)}`);
  }

  private take(line: string) {
    if (/^[~@&]"/.test(line)) this.text += unquote(line.slice(1));
    if (line.startsWith("^")) this.result = line;
    if (line.startsWith("^running")) this.running = true;
    if (line.startsWith("*stopped") || line.startsWith("^error")) this.running = false;
    const error = /^\^error,msg=(".*?")(?:,code=.*)?$/.exec(line);
    if (error && !this.text.includes(unquote(error[1]))) this.text += `${unquote(error[1])}\n`;
    this.changed();
  }

  private takeText() {
    const { text } = this;
    this.text = "";
    return text;
  }

  private async until(condition: () => boolean) {
    while (!condition()) {
      if (this.ended) throw new Error(`GDB has ended:\n${this.text}`);
      await new Promise<void>((resolve) => (this.changed = resolve));
    }
  }
}

export async function attach(port: number, file?: string, extended = false) {
  const gdb = await Gdb.start(file);
  const greeting = await gdb.run(`target ${extended ? "extended-remote" : "remote"} 127.0.0.1:${port}`);
  return Object.assign(gdb, { greeting });
}

/** Serves a program and attaches GDB, which reads `file`: by default the program, and with null nothing. */
export async function debug(
  program: string,
  options: { flags?: string[]; file?: string | null; extended?: boolean } = {},
) {
  const { flags = [], file = resolveProgram(program), extended } = options;
  const server = await serve([...flags, program]);
  return { server, gdb: await attach(server.port, file ?? undefined, extended) };
}
