import type { Machine } from "../machine/machine.js";
import type { Stateful } from "../memory/device.js";

/** Input beyond this waits on the host's side, out of the checkpoints. */
const CAPACITY = 4096;

export interface ConsoleHost {
  print(bytes: Uint8Array): void;
  /** Where there is none, standard error is printed with the rest. */
  printError?(bytes: Uint8Array): void;
  /** The guest has shown that it reads its console. */
  listen(): void;
}

interface LineState {
  readonly waiting: Uint8Array;
  readonly ended: boolean;
}

/** The wire between the host's console and the UART, HTIF and semihosting. Input waits here until it is read. */
export class ConsoleLine implements Stateful<LineState> {
  /** Called when input has come or gone. */
  onChange: () => void = () => undefined;
  private state: LineState = { waiting: new Uint8Array(), ended: false };

  constructor(
    private readonly machine: Machine,
    private readonly host: ConsoleHost,
  ) {
    machine.attach(this);
    machine.onConsole = (bytes) => {
      this.state = { waiting: Buffer.concat([this.waiting, bytes]), ended: bytes.length === 0 };
      this.onChange();
    };
  }

  get waiting(): Uint8Array {
    return this.state.waiting;
  }

  /** Nothing will follow what is waiting. An input with no bytes says so. */
  get ended(): boolean {
    return this.state.ended;
  }

  get room(): number {
    return Math.max(CAPACITY - this.waiting.length, 0);
  }

  take(count: number): Uint8Array {
    const bytes = this.waiting.subarray(0, count);
    this.state = { waiting: this.waiting.subarray(count), ended: this.ended };
    this.machine.noteWork();
    this.onChange();
    return bytes;
  }

  print(bytes: Uint8Array): void {
    this.machine.noteWork();
    this.machine.journal.tell(() => this.host.print(bytes));
  }

  printError(bytes: Uint8Array): void {
    this.machine.noteWork();
    this.machine.journal.tell(() => (this.host.printError ?? this.host.print).call(this.host, bytes));
  }

  listen(): void {
    this.host.listen();
  }

  /** What was typed ahead is still on the wire after a reset. */
  reset(): void {}

  save(): LineState {
    return this.state;
  }

  restore(state: LineState): void {
    this.state = state;
  }
}
