import { setTimeout } from "node:timers/promises";

/** How long a reply waits for the answer. */
const POLL_MS = 100;

/**
 * A query that may take long. GDB sends no Ctrl-C while it waits for a reply, so the extension asks for the answer again
 * and again. Any other packet means that its user has given up.
 */
export class Search {
  private readonly controller = new AbortController();
  private readonly answer: Promise<string>;

  constructor(work: (signal: AbortSignal) => Promise<string>) {
    this.answer = work(this.controller.signal);
    this.answer.catch(() => undefined);
  }

  /** Undefined while there is no answer yet. */
  poll(): Promise<string | undefined> {
    return Promise.race([this.answer, setTimeout(POLL_MS, undefined, { ref: false })]);
  }

  /** Resolves when the search has let go of the machine. */
  async abandon(): Promise<void> {
    this.controller.abort();
    await this.answer.catch(() => undefined);
  }
}
