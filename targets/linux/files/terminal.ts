/**
 * The program's standard streams are the console. Where the host's is a terminal, so is the program's, and this is its
 * line discipline: the host hands over each key as it is typed, and echo, editing and signals happen here. They are
 * thus part of the machine's state, and go backwards with it.
 */
import { S } from "../../../src/host/status.js";
import type { Kernel } from "../kernel.js";
import { sendSignal } from "../signals/sending.js";
import { kernelSignal, SIG } from "../signals/signal.js";
import { O, OpenFile, ownStatus, POLL, READABLE, type Status, WRITABLE } from "./open-file.js";

/** The offsets of the fields of `termios`, and the bits and characters that have an effect here. */
const TERMIOS = { input: 0, output: 4, control: 8, local: 12, characters: 17, size: 36 } as const;
const ICRNL = 0o400;
const LOCAL = { ISIG: 0o1, ICANON: 0o2, ECHO: 0o10 } as const;
const CHARACTER = { INTR: 0, QUIT: 1, ERASE: 2, KILL: 3, EOF: 4, MIN: 6, SUSP: 10, WERASE: 14 } as const;
const SIGNALS = [
  [CHARACTER.INTR, SIG.INT],
  [CHARACTER.QUIT, SIG.QUIT],
  [CHARACTER.SUSP, SIG.TSTP],
] as const;

export const TERMIOS_SIZE = TERMIOS.size;
const [TAB, NEWLINE, RETURN, SPACE, DELETE] = Buffer.from("\t\n\r \x7f");
const LONGEST_LINE = 4095;
/** /dev/pts/0. */
const TERMINAL_DEVICE = 136 << 8;

/** As a new pseudo-terminal has them. */
function firstSettings(): Buffer {
  const settings = Buffer.alloc(TERMIOS.size);
  settings.writeUInt32LE(0o2400, TERMIOS.input);
  settings.writeUInt32LE(0o5, TERMIOS.output);
  settings.writeUInt32LE(0o277, TERMIOS.control);
  settings.writeUInt32LE(0o105073, TERMIOS.local);
  settings.write("\x03\x1c\x7f\x15\x04\0\x01\0\x11\x13\x1a\0\x12\x0f\x17\x16", TERMIOS.characters, "latin1");
  return settings;
}

export class Terminal {
  /** The bytes of a `termios`. */
  private termios = firstSettings();
  /** What can be read, by lines. An empty one is an end of input. */
  private ready: Uint8Array[] = [];
  private editing: number[] = [];

  constructor(
    private readonly kernel: Kernel,
    public foregroundGroup: number,
  ) {}

  get settings(): Buffer {
    return this.termios;
  }

  set settings(settings: Buffer) {
    this.termios = settings;
    if (!this.has(LOCAL.ICANON) && this.editing.length > 0) this.finishLine();
  }

  get unread(): number {
    return this.ready.reduce((sum, { length }) => sum + length, 0);
  }

  get hasInput(): boolean {
    return this.ready.length > 0;
  }

  discardInput(): void {
    [this.ready, this.editing] = [[], []];
  }

  /** Undefined if it would block. */
  read(length: number): Uint8Array | undefined {
    if (!this.has(LOCAL.ICANON)) {
      if (!this.hasInput && this.character(CHARACTER.MIN) === 0) return new Uint8Array();
      if (this.hasInput) this.ready = [Buffer.concat(this.ready)];
    }
    const line = this.ready.shift();
    if (line && line.length > length) this.ready.unshift(line.subarray(length));
    return line?.subarray(0, length);
  }

  /** Takes the keys that wait on the console's line, as far as there is room. */
  receive(): void {
    const { line } = this.kernel;
    if (line.waiting.length > 0 && this.unread <= LONGEST_LINE) for (const key of line.take(Infinity)) this.press(key);
  }

  signalForeground(number: number): void {
    for (const process of this.kernel.processes.values()) {
      if (process.group === this.foregroundGroup) sendSignal(this.kernel, process, kernelSignal(number));
    }
  }

  private press(typed: number): void {
    const key = typed === RETURN && this.termios.readUInt32LE(TERMIOS.input) & ICRNL ? NEWLINE : typed;
    const is = (character: number): boolean => key !== 0 && key === this.character(character);
    const [, signal] = (this.has(LOCAL.ISIG) && SIGNALS.find(([character]) => is(character))) || [];
    const canonical = this.has(LOCAL.ICANON);
    if (signal) {
      this.discardInput();
      this.echo(shown(key));
      this.signalForeground(signal);
    } else if (canonical && is(CHARACTER.ERASE)) this.erase();
    else if (canonical && is(CHARACTER.KILL)) while (this.editing.length > 0) this.erase();
    else if (canonical && is(CHARACTER.WERASE)) {
      while (this.editing.at(-1) === SPACE) this.erase();
      while ((this.editing.at(-1) ?? SPACE) !== SPACE) this.erase();
    } else if (canonical && is(CHARACTER.EOF)) this.finishLine();
    else if (this.editing.length < LONGEST_LINE || key === NEWLINE) {
      this.editing.push(key);
      this.echo(shown(key));
      if (!canonical || key === NEWLINE) this.finishLine();
    }
  }

  /** One character of UTF-8. */
  private erase(): void {
    let key = this.editing.pop();
    while (key !== undefined && (key & 0xc0) === 0x80) key = this.editing.pop();
    if (key !== undefined) this.echo("\b \b".repeat(shown(key).length));
  }

  private finishLine(): void {
    this.ready.push(Uint8Array.from(this.editing.splice(0)));
  }

  private echo(text: string): void {
    if (this.has(LOCAL.ECHO)) this.kernel.line.print(Buffer.from(text, "latin1"));
  }

  private has(flag: number): boolean {
    return (this.termios.readUInt32LE(TERMIOS.local) & flag) !== 0;
  }

  private character(index: number): number {
    return this.termios[TERMIOS.characters + index];
  }
}

function shown(key: number): string {
  const isControl = (key < SPACE && key !== TAB && key !== NEWLINE) || key === DELETE;
  return isControl ? `^${String.fromCharCode(key ^ 0x40)}` : String.fromCharCode(key);
}

export const STREAM = { input: 0, output: 1, error: 2 } as const;

/** One of the standard streams. It looks like a pipe, unless it is a terminal. */
export class ConsoleFile extends OpenFile {
  constructor(
    kernel: Kernel,
    readonly stream: number,
  ) {
    super(kernel, stream === STREAM.input ? O.RDONLY : O.WRONLY);
  }

  get isTerminal(): boolean {
    return this.kernel.terminals[this.stream] === true;
  }

  override get mayRead(): boolean {
    return super.mayRead || (this.isTerminal && this.hasKeys);
  }

  override get mayWrite(): boolean {
    return super.mayWrite || this.isTerminal;
  }

  override get unread(): number {
    return this.hasKeys ? this.kernel.state.terminal.unread : this.kernel.line.waiting.length;
  }

  override get activity(): number {
    return this.kernel.state.consoleTraffic;
  }

  describe(): string {
    return this.isTerminal ? "/dev/pts/0" : `pipe:[${this.status().ino}]`;
  }

  status(): Status {
    const { kernel, stream } = this;
    return this.isTerminal ? terminalStatus(kernel) : ownStatus(kernel, S.IFIFO | 0o600, 3 + stream);
  }

  override listen(): void {
    if (this.mayRead) this.kernel.line.listen();
  }

  read(length: number): Uint8Array | undefined {
    const { line, state } = this.kernel;
    this.listen();
    const bytes = this.hasKeys ? state.terminal.read(length) : line.waiting.length > 0 ? line.take(length) : undefined;
    if (this.hasKeys) state.terminal.receive();
    return bytes ?? (line.ended ? new Uint8Array() : undefined);
  }

  write(bytes: Uint8Array): number {
    if (this.stream === STREAM.error) this.kernel.line.printError(bytes);
    else this.kernel.line.print(bytes);
    return bytes.length;
  }

  events(): number {
    const { line, state } = this.kernel;
    const hasInput = this.hasKeys ? state.terminal.hasInput : line.waiting.length > 0;
    const input = (hasInput ? READABLE : 0) | (line.ended ? POLL.HUP : 0);
    return (this.mayRead ? input : 0) | (this.mayWrite ? WRITABLE : 0);
  }

  private get hasKeys(): boolean {
    return this.kernel.terminals[STREAM.input] === true;
  }
}

export function terminalStatus(kernel: Kernel): Status {
  return ownStatus(kernel, S.IFCHR | 0o620, 2, TERMINAL_DEVICE);
}
