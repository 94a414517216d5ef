import type { Writable } from "node:stream";
import type { Link } from "./session.js";

/** A session's way out through a socket or a pipe. */
export class StreamLink implements Link {
  backlog: Promise<void> | undefined;
  private caughtUp = (): void => undefined;

  constructor(
    private readonly output: Writable,
    private readonly onEnd: () => void,
  ) {
    output.on("drain", () => this.relieve()).on("close", () => this.relieve());
  }

  write(bytes: string): void {
    if (!this.output.writable || this.output.write(bytes, "latin1")) return;
    this.backlog ??= new Promise((resolve) => (this.caughtUp = resolve));
  }

  end(): void {
    this.relieve();
    this.onEnd();
  }

  private relieve(): void {
    this.backlog = undefined;
    this.caughtUp();
  }
}
