import { existsSync, readFileSync } from "node:fs";
import { isatty } from "node:tty";
import type { Logger } from "pino";
import type { GuestConsole } from "../../targets/board/console.js";
import type { Ending } from "./ending.js";

const PROCESS_STAT = "/proc/self/stat";
const ESCAPE = 0x01; // Ctrl-A, as in QEMU
const LEAVE = "x".charCodeAt(0);

/** Keys typed at a terminal beyond this many, unread, are dropped: it must go on being read, for the key to leave. */
const TYPE_AHEAD = 1 << 20;

/** Makes standard input and output the guest's console. */
export function attachTerminal(console: GuestConsole, ending: Ending, log: Logger): void {
  console.onOutput = printer(process.stdout);
  console.onErrorOutput = printer(process.stderr);
  console.terminal = () => {
    const { rows = 0, columns = 0 } = isatty(1) ? process.stdout : process.stderr;
    return { streams: [0, 1, 2].map(isatty), rows, columns };
  };
  if (!isatty(0) && console.isSerial) return readPipe(console);
  // Until a guest reads its console, the terminal stays as it is, Ctrl-C works, and a pipe keeps what it holds.
  console.onListening = () => {
    if (!isatty(0)) readPipe(console);
    else if (!inBackground()) readKeys(console, ending, log);
  };
}

/** A background job that touches its terminal is stopped. Only Linux tells, in the process's `stat` file. */
function inBackground(): boolean {
  if (!existsSync(PROCESS_STAT)) return false;
  const [, , group, , , foregroundGroup] = readFileSync(PROCESS_STAT, "latin1")
    .replace(/^.*\) /s, "")
    .split(" ");
  return foregroundGroup !== "-1" && foregroundGroup !== group;
}

function printer(stream: NodeJS.WriteStream): GuestConsole["onOutput"] {
  let drained: Promise<void> | undefined;
  return (bytes) => {
    if (stream.write(bytes) || stream.errored) return undefined;
    drained ??= new Promise((resolve) => {
      const resume = (): void => {
        stream.off("drain", resume).off("error", resume);
        drained = undefined;
        resolve();
      };
      stream.on("drain", resume).on("error", resume);
    });
    return drained;
  };
}

function readInput(console: GuestConsole, onData: (bytes: Buffer) => void): void {
  const end = (): void => console.end();
  process.stdin.on("data", onData).on("end", end).on("error", end);
}

function readPipe(console: GuestConsole): void {
  readInput(console, (bytes) => {
    process.stdin.pause();
    void console.type(bytes).then(() => process.stdin.resume());
  });
}

function readKeys(console: GuestConsole, ending: Ending, log: Logger): void {
  process.stdin.setRawMode(true);
  if (console.isSerial) log.info("The guest has the keyboard. Press Ctrl-A, then x, to leave.");
  let escaped = false;
  let unread = 0;
  readInput(console, (bytes) => {
    const keys = bytes.filter((key) => {
      if (escaped && key === LEAVE) ending.end(0);
      escaped = console.isSerial && !escaped && key === ESCAPE;
      return !escaped;
    });
    if (unread > TYPE_AHEAD) return;
    unread += keys.length;
    void console.type(keys).then(() => (unread -= keys.length));
  });
}
