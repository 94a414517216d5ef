/** What may be done to a Linux program from outside. Each request is an input of the machine's, and so is recorded. */
import type { Kernel } from "./kernel.js";
import { dequeue, nextSignal, sendSignal } from "./signals/sending.js";
import { LAST_SIGNAL, userSignal } from "./signals/signal.js";

export type Request =
  | { kind: "switch"; tid: number }
  | { kind: "replace-signal" | "signal-foreground"; signal: number }
  | { kind: "write"; address: number; bytes: Uint8Array };

export function applyRequest(kernel: Kernel, request: Request): void {
  const { scheduler, state } = kernel;
  const { running } = scheduler;
  if (request.kind === "switch") return scheduler.switchTo(scheduler.find(request.tid) ?? running);
  if (request.kind === "write") return void running.process.space.poke(request.address, request.bytes);
  const { signal } = request;
  if (request.kind === "signal-foreground") {
    return state.firstStatus === undefined ? state.terminal.signalForeground(signal) : kernel.exit();
  }
  const old = nextSignal(running);
  if (old?.number === signal) return;
  if (old) dequeue(running, old);
  if (signal > 0 && signal <= LAST_SIGNAL) sendSignal(kernel, running, userSignal(signal, 0, kernel.user.uid));
  if (running.wait) running.wait.interrupted &&= nextSignal(running) !== undefined;
}
