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
  console.onOutput = printer();
  if (!isatty(0)) return readPipe(console);
  // Until a guest reads its console, the terminal stays as it is, and Ctrl-C works.
  console.onListening = () => {
    if (!inBackground()) readKeys(console, ending, log);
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
  log.info("The guest has the keyboard. Press Ctrl-A, then x, to leave.");
  let escaped = false;
  let unread = 0;
  readInput(console, (bytes) => {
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
