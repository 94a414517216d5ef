import { GDBFileSystemProcessManager } from "cdt-gdb-adapter/dist/desktop/processManagers/GDBFileSystemProcessManager.js";
import { GDBBackend } from "cdt-gdb-adapter/dist/gdb/GDBBackend.js";
import type { FrameReference } from "cdt-gdb-adapter";
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { UserError } from "../../src/spec/user-error.js";
import { extensionPath } from "../gdb/extension.js";

export const ENDED = "GDB has ended.";

/** One argument of an MI command, which stays text whatever it holds. */
export function quote(text: string): string {
  return `"${escapeControls(text.replace(/["\\]/g, "\\$&"))}"`;
}

function escapeControls(text: string): string {
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
  return text.replace(/\p{Cc}/gu, (character) => Array.from(Buffer.from(character), octal).join(""));
}

/** The options by which an MI command runs in a frame. */
export function inFrame({ threadId, frameId }: Partial<FrameReference> = {}): string {
  if (threadId === undefined) return "";
  return `--thread ${Number(threadId)}${frameId === undefined ? "" : ` --frame ${frameId}`}`;
}

/** GDB with Shadowhart's extension. It runs one command at a time, so that what it prints belongs to that command. */
export class Gdb extends GDBBackend {
  private queue: Promise<unknown> = Promise.resolve();
  private unanswered = 0;
  private captured: string[] | undefined;

  constructor(print: (text: string) => void) {
    super(new GDBFileSystemProcessManager());
    this.on("consoleStreamOutput", (text: string) => (this.captured ? this.captured.push(text) : print(text)));
  }

  async start(path: string): Promise<void> {
    const commands = [
      "set confirm off",
      // Editors speak UTF-8, whatever the locale.
      "set charset UTF-8",
      // The editor shows the source itself.
      "set print frame-info location",
      // GDB 13 can fail an assertion when the server goes in mid-run, and would leave a core file in the workspace.
      "maintenance set internal-error corefile no",
    ];
    const gdbArguments = ["-q", "-nx", ...commands.flatMap((command) => ["-iex", command]), "-x", extensionPath()];
    await this.spawn({ gdb: path, gdbArguments });
    // A write that races with GDB's end fails its command, which is report enough.
    this.out?.on("error", () => undefined);
  }

  /** The server may be in this process, so GDB is not asked to say goodbye to it. */
  async end(): Promise<void> {
    if (!this.isActive()) return;
    this.proc?.kill("SIGKILL");
    await once(this, "exit");
  }

  override sendCommand<T>(command: string): Promise<T> {
    return this.inTurn(() => this.send<T>(command));
  }

  /** Resolves when every command has its answer, and no answer has led to another command. */
  async idle(): Promise<void> {
    while (this.unanswered > 0) await this.queue.then(() => setImmediate());
  }

  /** The guest may have stopped by itself meanwhile. */
  override pause(): void {
    this.sendCommand("-exec-interrupt --all").catch(() => undefined);
  }

  /** Ends the command under way, as Ctrl-C would. Windows has no way to. */
  interruptCommand(): void {
    if (process.platform !== "win32") this.proc?.kill("SIGINT");
  }

  /** Runs a command as a user would type it. */
  async execute(command: string, frame?: FrameReference): Promise<void> {
    await this.sendCommand(consoleCommand(command, frame));
  }

  /** As `execute`, but gives what the command prints instead of showing it. */
  async capture(command: string, frame?: Partial<FrameReference>): Promise<string> {
    const printed: string[] = [];
    await this.quietly(consoleCommand(command, frame), printed);
    return printed.join("");
  }

  /** As `sendCommand`, but what the command prints goes to `printed`. */
  quietly<T>(command: string, printed: string[] = []): Promise<T> {
    return this.inTurn(() => {
      this.captured = printed;
      return this.send<T>(command).finally(() => (this.captured = undefined));
    });
  }

  async evaluate(expression: string, frame?: FrameReference): Promise<string> {
    const command = `-data-evaluate-expression ${inFrame(frame)} ${quote(expression)}`;
    return (await this.quietly<{ value: string }>(command)).value;
  }

  private send<T>(command: string): Promise<T> {
    // The base class quotes its own arguments, but lets a line break through, which would start a second command.
    return super.sendCommand<T>(escapeControls(command)).catch((error: Error) => {
      throw this.out?.destroyed ? new UserError(ENDED) : error;
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => {
      if (!this.isActive()) throw new UserError(ENDED);
      return work();
    });
    this.unanswered++;
    this.queue = result.catch(() => undefined).then(() => this.unanswered--);
    return result;
  }
}

function consoleCommand(command: string, frame?: Partial<FrameReference>): string {
  return `-interpreter-exec ${inFrame(frame)} console ${quote(command)}`;
}
