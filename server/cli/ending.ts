import { constants } from "node:os";

/** How long an orderly end may wait, as for a reader of the output that has stalled. */
const GRACE_MS = 2000;

/** A request from outside the guest that the command should end. */
export interface Ending {
  readonly signal: AbortSignal;
  /** The exit status that was asked for. */
  readonly status: number;
  end(status: number): void;
}

/** The status by which a shell shows that a signal ended a process. */
export function signalStatus(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
}

/** Turns the signals that end a process, and a closed standard output, into an orderly end. */
export function watchForEnd(): Ending {
  const controller = new AbortController();
  const ending = {
    signal: controller.signal,
    status: 0,
    end(status: number): void {
      if (controller.signal.aborted) return;
      ending.status = status;
      controller.abort();
      setTimeout(() => process.exit(status), GRACE_MS).unref();
    },
  };
  // Only once: a second signal ends the process at once, whatever it waits for.
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.once(name, () => ending.end(signalStatus(name)));
  process.stdout.on("error", () => ending.end(signalStatus("SIGPIPE")));
  return ending;
}
