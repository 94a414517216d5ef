import { BreakpointEvent, Event, ExitedEvent, OutputEvent, TerminatedEvent } from "@vscode/debugadapter";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { IGDBBackendFactory, MIBreakpointInfo, MIThreadInfo } from "cdt-gdb-adapter";
import type { ThreadWithStatus } from "cdt-gdb-adapter/dist/gdb/common.js";
import { GDBDebugSessionBase } from "cdt-gdb-adapter/dist/gdb/GDBDebugSessionBase.js";
import { UserError } from "../../src/user-error.js";
import { Breakpoints } from "./breakpoints.js";
import { ENDED, Gdb } from "./gdb.js";
import { Inspection } from "./inspection.js";
import type { GoToStoreResult } from "./protocol.js";
import { statusOf } from "./queries.js";
import { exceptionStop, exitStatus, ordinaryStop, type Stop, type StopRecord } from "./stops.js";

const NO_HISTORY = "No more reverse-execution history";
const REVERSE_COMMAND = /\breverse\b/;
const NO_SYMBOLS = "Cannot find bounds of current function";

/** Follows the machine as it runs and stops, and tells the editor. The base class keeps the threads and pauses. */
export abstract class RunControl extends GDBDebugSessionBase {
  protected override gdb = new Gdb((text) => this.relay(text));
  protected readonly breakpoints = new Breakpoints(this.gdb);
  protected readonly inspection = new Inspection(this.gdb);
  protected override isRemote = true;
  /** GDB 13 gives this reason for a stop in words only. */
  private historyHasRunOut = false;
  private isReversing = false;
  private editorShowsStop = false;

  constructor() {
    // The factory is for the base class's own `launch`, which is not used.
    super({} as IGDBBackendFactory);
    this.gdb.on("execAsync", (name: string, record: StopRecord) => this.handleGDBAsync(name, record));
    this.gdb.on("notifyAsync", (name: string, record: object) => this.handleGDBNotify(name, record));
    this.gdb.on("resultAsync", (name: string, record: object) => this.handleGDBResult(name, record));
    this.gdb.on("exit", () => this.terminate(`${ENDED}\n`));
  }

  protected print(text: string, category: "console" | "stdout" = "console"): void {
    this.sendEvent(new OutputEvent(text, category));
  }

  /** Tells the editor that the session is over, unless it knows. */
  protected terminate(why?: string): void {
    if (!this.isInitialized) return;
    this.isInitialized = false;
    if (why) this.print(why);
    this.sendEvent(new TerminatedEvent());
  }

  /** Interrupts a running guest for as long as the work takes, unseen by the editor. */
  protected async whilePaused<T>(work: () => Promise<T>): Promise<T> {
    await this.pauseIfNeeded();
    try {
      return await work();
    } finally {
      await this.continueIfNeeded();
    }
  }

  /** The base class always resumes forwards. */
  protected override async continueIfNeeded(): Promise<void> {
    const resumesBackwards = this.isReversing && this.pauseCount === 1 && this.waitPausedNeeded;
    if (resumesBackwards) this.waitPausedNeeded = false;
    await super.continueIfNeeded();
    if (resumesBackwards) await this.reverseContinue();
  }

  /** For a machine that GDB has just met. One that waits at a violation stays there. */
  protected async begin(stopOnEntry: boolean): Promise<void> {
    const threadId = await this.gdb.queryCurrentThreadId();
    const { report } = await statusOf(this.gdb, threadId);
    if (report || stopOnEntry) this.announce(threadId, report ? exceptionStop(report) : { reason: "entry" });
    else await this.gdb.sendCommand("-exec-continue");
  }

  /** `command` steps by lines. Where the code has no symbols, it steps by instructions instead. */
  protected async step(command: string, { threadId, granularity }: Dap.NextArguments, flags = ""): Promise<void> {
    const send = (unit: string): Promise<unknown> =>
      this.gdb.sendCommand(`${command}${unit} --thread ${Number(threadId)} ${flags}`);
    try {
      await send(granularity === "instruction" ? "-instruction" : "");
    } catch (error) {
      if (!(error as Error).message.includes(NO_SYMBOLS)) throw error;
      await send("-instruction");
    }
  }

  protected async stepBack(args: Dap.StepBackArguments): Promise<void> {
    await this.prepareToReverse();
    await this.step(args.granularity === "instruction" ? "-exec-step" : "-exec-next", args, "--reverse");
  }

  protected async reverseContinue(): Promise<void> {
    await this.prepareToReverse();
    await this.gdb.sendCommand("-exec-continue --reverse");
  }

  protected async goToStore(): Promise<GoToStoreResult> {
    if (this.isRunning) throw new UserError("The machine is running. Wait for a violation.");
    const now = async (): Promise<number> => (await statusOf(this.gdb, 1)).steps;
    const before = await now();
    const text = await this.gdb.capture("cfi blame go");
    this.print(text);
    const moved = (await now()) !== before;
    const description = "Paused before the guilty store";
    if (moved) this.announce(await this.gdb.queryCurrentThreadId(), { reason: "goto", description });
    return { moved, text };
  }

  protected override convertThread(thread: MIThreadInfo): ThreadWithStatus {
    return Object.assign(super.convertThread(thread), { name: thread.details ?? `hart ${Number(thread.id) - 1}` });
  }

  /** While it waits for a pause of its own, the base class hides any signal, and would go on to deliver a violation. */
  protected override handleGDBAsync(name: string, record: StopRecord): void {
    const isTrap = record["signal-name"] !== undefined && record["signal-name"] !== "SIGINT";
    const reason = isTrap ? "trap" : this.historyHasRunOut ? "no-history" : record.reason;
    this.historyHasRunOut = false;
    // A function that an expression calls runs unannounced, and so the base class would overlook a stop inside it.
    if (name === "stopped" && record.reason && this.isInitialized) this.isRunning = true;
    super.handleGDBAsync(name, { ...record, reason });
  }

  protected override handleGDBStopped(record: StopRecord): void {
    const status = exitStatus(record);
    if (status !== undefined) {
      this.sendEvent(new ExitedEvent(status));
      this.terminate();
      return;
    }
    const threadId = Number(record["thread-id"]);
    statusOf(this.gdb, threadId).then(
      ({ report }) => this.announce(threadId, report ? exceptionStop(report) : ordinaryStop(record, this.breakpoints)),
      (error: Error) => this.terminate(`${error.message}\n`),
    );
  }

  protected override handleGDBNotify(name: string, record: { bkpt?: MIBreakpointInfo; "exit-code"?: string }): void {
    if (name === "thread-created" || name === "thread-exited") super.handleGDBNotify(name, record);
    if (name === "thread-group-exited" && !record["exit-code"]) this.terminate("The machine has gone.\n");
    const changed = name === "breakpoint-modified" && record.bkpt && this.breakpoints.update(record.bkpt);
    if (changed) this.sendEvent(new BreakpointEvent("changed", changed));
  }

  protected override handleGDBResult(name: string, record: { "cdt-command"?: string }): void {
    if (name === "running") this.isReversing = REVERSE_COMMAND.test(record["cdt-command"] ?? "");
    super.handleGDBResult(name, record);
  }

  protected override sendContinuedEvent(threadId: number): void {
    this.editorShowsStop = false;
    super.sendContinuedEvent(threadId, true);
  }

  /** The base class reports a step that has failed half way. */
  protected override sendStoppedEvent(reason: string, threadId: number): void {
    this.announce(threadId, { reason });
  }

  private async prepareToReverse(): Promise<void> {
    const { features } = await this.gdb.sendCommand<{ features: string[] }>("-list-target-features");
    if (!features.includes("reverse")) throw new UserError("The machine cannot run backwards: its history is off.");
    // Otherwise GDB warns that it cannot deliver a violation backwards.
    await this.gdb.capture("queue-signal 0");
  }

  /** What GDB says about a pause of the adapter's own would only puzzle the user. */
  private relay(text: string): void {
    this.historyHasRunOut ||= text.includes(NO_HISTORY);
    if (!this.waitPaused) this.print(text);
  }

  private announce(threadId: number, stop: Stop): void {
    // After a jump in time, VS Code would otherwise keep the reason for the stop before.
    if (this.editorShowsStop) this.sendContinuedEvent(threadId);
    this.editorShowsStop = true;
    this.inspection.forget();
    this.sendEvent(new Event("stopped", { ...stop, threadId, allThreadsStopped: true }));
  }
}
