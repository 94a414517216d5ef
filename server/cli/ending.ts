import { signalNumber } from "../../src/spec/signals.js";

/** How long an orderly end may wait, as for a reader of the output that has stalled. */
const GRACE_MS = 2000;

/** A request from outside the guest that the command should end. */
export interface Ending {
  readonly signal: AbortSignal;
  /** The exit status that was asked for. */
  readonly status: number;
  end(status: number): void;
  /** From now on, the signals that would end the command are passed to `receiver`. */
  divert(receiver: (name: string) => void): void;
}

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The status by which a Linux shell shows that a signal ended a process. It is the same on every host. */
export function signalStatus(name: string): number {
  return 128 + signalNumber(name);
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
    divert(receiver: (name: string) => void): void {
      for (const name of ENDING_SIGNALS) process.removeAllListeners(name).on(name, () => receiver(name));
    },
  };
  // Only once: a second signal ends the process at once, whatever it waits for.
  for (const name of ENDING_SIGNALS) process.once(name, () => ending.end(signalStatus(name)));
  process.stdout.on("error", () => ending.end(signalStatus("SIGPIPE")));
  return ending;
}
