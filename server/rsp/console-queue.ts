import type { GuestConsole } from "../../targets/board/console.js";

/** With nobody to take it, only the latest output is kept. */
const MAX_PIECES = 1024;
/** Some clients read console packets into a small buffer. */
const PIECE_SIZE = 1024;

/** Text for the debugger's console. The protocol carries it only while the guest or a monitor command runs. */
export class ConsoleQueue {
  private readonly pieces: Uint8Array[] = [];

  add(bytes: Uint8Array): void {
    this.pieces.splice(0, this.pieces.length - MAX_PIECES);
    for (let at = 0; at < bytes.length; at += PIECE_SIZE) this.pieces.push(bytes.subarray(at, at + PIECE_SIZE));
  }

  take(): Uint8Array[] {
    return this.pieces.splice(0);
  }
}

/** A C library holds its output back from anything but a terminal, and nothing would have been shown at a breakpoint. */
export function showAsTerminal(console: GuestConsole, hasKeys = false): void {
  console.terminal = () => ({ streams: [hasKeys, true, true], rows: 24, columns: 80 });
}
