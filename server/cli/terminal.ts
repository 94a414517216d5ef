import type { Logger } from "pino";
import type { GuestConsole } from "../../targets/board/console.js";
import type { Ending } from "./ending.js";

const ESCAPE = 0x01; // Ctrl-A, as in QEMU
const LEAVE = "x".charCodeAt(0);

/** Keys typed at a terminal beyond this many, unread, are dropped: it must go on being read, for the key to leave. */
const TYPE_AHEAD = 1 << 20;

/** Makes standard input and output the guest's console. */
export function attachTerminal(console: GuestConsole, ending: Ending, log: Logger): void {
  console.onOutput = printer();
  // Until a guest reads its console, standard input stays as it is: Ctrl-C works, and a script keeps its own input.
  console.onListening = () => {
    console.onListening = () => undefined;
    process.stdin.on("error", () => console.end()).on("end", () => console.end());
    if (process.stdin.isTTY) readKeys(console, ending, log);
    else readPipe(console);
  };
}

function printer(): GuestConsole["onOutput"] {
  let drained: Promise<void> | undefined;
  return (bytes) => {
    if (process.stdout.write(bytes)) return undefined;
    drained ??= new Promise((resolve) => {
      process.stdout.once("drain", () => {
        drained = undefined;
        resolve();
      });
    });
    return drained;
  };
}

function readPipe(console: GuestConsole): void {
  process.stdin.on("data", (bytes: Buffer) => {
    process.stdin.pause();
    void console.type(bytes).then(() => process.stdin.resume());
  });
}

function readKeys(console: GuestConsole, ending: Ending, log: Logger): void {
  process.stdin.setRawMode(true);
  log.info("The guest has the keyboard. Press Ctrl-A, then x, to leave.");
  let escaped = false;
  let unread = 0;
  process.stdin.on("data", (bytes: Buffer) => {
    const keys = bytes.filter((key) => {
      if (escaped && key === LEAVE) ending.end(0);
      escaped = !escaped && key === ESCAPE;
      return !escaped;
    });
    if (unread > TYPE_AHEAD) return;
    unread += keys.length;
    void console.type(keys).then(() => (unread -= keys.length));
  });
}
