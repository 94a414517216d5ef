/** Output is handed on in pieces of at most this many bytes. */
const BATCH = 16 * 1024;

interface Typed {
  bytes: Uint8Array;
  readonly taken: () => void;
}

/** The host's end of the guest's console. It outlives a board, so that a reloaded program keeps its terminal. */
export class GuestConsole {
  /** Gets the guest's output. A promise holds the guest until the reader has caught up. */
  onOutput: (bytes: Uint8Array) => void | Promise<void> = () => undefined;
  /** Gets what the guest writes to its standard error, where it has one. */
  onErrorOutput: GuestConsole["onOutput"] = (bytes) => this.onOutput(bytes);
  /** Which of the three standard streams are terminals, and the size of the window. */
  terminal = (): { streams: readonly boolean[]; rows: number; columns: number } => ({
    streams: [],
    rows: 0,
    columns: 0,
  });
  /** Called once, when a guest first shows that it reads its console. */
  onListening: () => void = () => undefined;
  /** Called when there is new input. */
  onInput: () => void = () => undefined;
  /** Set while the reader of the output is behind. */
  backlog: Promise<void> | undefined;
  /** No more input will be typed. */
  ended = false;
  listening = false;
  /** It is a board's serial line, and not the standard streams of a program. */
  isSerial = true;
  /** The bytes that have passed, in either direction. */
  traffic = 0;

  private readonly output = new Uint8Array(BATCH);
  private outputLength = 0;
  private outputIsError = false;
  private readonly typed: Typed[] = [];

  /** Queues input for the guest, and resolves when the machine has taken all of it. */
  type(bytes: Uint8Array): Promise<void> {
    if (bytes.length === 0) return Promise.resolve();
    return new Promise((taken) => {
      this.typed.push({ bytes, taken });
      this.onInput();
    });
  }

  end(): void {
    this.ended = true;
    this.onInput();
  }

  /** The next input, up to `room` bytes. It is empty at the end of input, and undefined while there is none. */
  take(room: number): Uint8Array | undefined {
    const first = this.typed.at(0);
    if (!first) return this.ended ? new Uint8Array() : undefined;
    if (room === 0) return undefined;
    const bytes = Uint8Array.from(first.bytes.subarray(0, room));
    this.traffic += bytes.length;
    first.bytes = first.bytes.subarray(room);
    if (first.bytes.length === 0) this.typed.shift()?.taken();
    return bytes;
  }

  listen(): void {
    if (!this.listening) this.onListening();
    this.listening = true;
  }

  print(bytes: Uint8Array): void {
    this.gather(bytes, false);
  }

  printError(bytes: Uint8Array): void {
    this.gather(bytes, true);
  }

  flush(): void {
    if (this.outputLength === 0) return;
    const bytes = this.output.slice(0, this.outputLength);
    const caughtUp = this.outputIsError ? this.onErrorOutput(bytes) : this.onOutput(bytes);
    this.outputLength = 0;
    if (!(caughtUp instanceof Promise)) return;
    const backlog = caughtUp.then(() => {
      if (this.backlog === backlog) this.backlog = undefined;
    });
    this.backlog = backlog;
  }

  private gather(bytes: Uint8Array, isError: boolean): void {
    if (isError !== this.outputIsError) this.flush();
    this.outputIsError = isError;
    this.traffic += bytes.length;
    for (const byte of bytes) {
      this.output[this.outputLength++] = byte;
      if (this.outputLength === BATCH) this.flush();
    }
  }
}
