/** GDB and the guest share the terminal of `shadowhart debug`. The guest has the keys while it runs and GDB waits for it. */
import type { Readable } from "node:stream";
import type { GuestConsole } from "../../targets/board/console.js";

const CTRL_C = 0x03;
/** A step is over sooner than this, and so never takes the keys that are typed ahead for GDB. */
const PATIENCE_MS = 50;

export class SharedKeyboard {
  private isAtPrompt = false;
  private timer: NodeJS.Timeout | undefined;
  private isGuests = false;

  /** `news` comes from the extension, and ends in `p` while GDB shows its prompt, as it does after `continue &`. */
  constructor(
    private readonly console: GuestConsole,
    news: Readable,
    private readonly interrupt: () => void,
  ) {
    news.on("error", () => undefined).on("data", (bytes: Buffer) => (this.isAtPrompt = bytes.toString().endsWith("p")));
  }

  setRunning(isRunning: boolean): void {
    clearInterval(this.timer);
    if (isRunning)
      this.timer = setInterval(() => this.giveToGuest(this.console.listening && !this.isAtPrompt), PATIENCE_MS);
    else this.giveToGuest(false);
  }

  private giveToGuest(isGuests: boolean): void {
    if (isGuests === this.isGuests) return;
    this.isGuests = isGuests;
    const keys = process.stdin.setRawMode(isGuests);
    if (isGuests) keys.on("data", this.onKeys).resume();
    else keys.off("data", this.onKeys).pause();
  }

  private readonly onKeys = (keys: Buffer): void => {
    void this.console.type(keys.filter((key) => key !== CTRL_C));
    if (keys.includes(CTRL_C)) this.interrupt();
  };
}
