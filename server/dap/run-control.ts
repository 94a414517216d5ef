import { BreakpointEvent, Event, ExitedEvent, OutputEvent, TerminatedEvent } from "@vscode/debugadapter";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { IGDBBackendFactory, MIBreakpointInfo, MIThreadInfo } from "cdt-gdb-adapter";
import type { ThreadWithStatus } from "cdt-gdb-adapter/dist/gdb/common.js";
import { GDBDebugSessionBase } from "cdt-gdb-adapter/dist/gdb/GDBDebugSessionBase.js";
import { UserError } from "../../src/spec/user-error.js";
import { Breakpoints } from "./breakpoints.js";
import { ENDED, Gdb } from "./gdb.js";
import { Inspection } from "./inspection.js";
import { BLAMED, type BlameArguments, type BlameResult, type TrailStep } from "./protocol.js";
import { askExtension, type Blamed, isAtReturn, statusOf } from "./queries.js";
import { BEFORE_EXIT, exceptionStop, exitStatus, ordinaryStop, type Stop, type StopRecord } from "./stops.js";
import { trailOf } from "./trail.js";

const NO_HISTORY = "No more reverse-execution history";
const REVERSE_COMMAND = /\breverse\b/;
const ON_THE_TRAIL = "Paused before a step of the trail";
const FILE_TRANSFER = /^Reading .* from remote target|File transfers from remote targets can be slow/;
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
  protected isSearching = false;
  /** The editor wants the program run, and no stop shown. */
  protected noDebug = false;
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
    if (report || (stopOnEntry && !this.noDebug))
      this.announce(threadId, report ? exceptionStop(report) : { reason: "entry" });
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
    const { threadId, granularity } = args;
    await this.prepareToReverse();
    if (granularity === "instruction") return this.step("-exec-step", args, "--reverse");
    // The variables of a function that has failed its return check are last in view where its epilogue begins.
    const isReturning = isAtReturn((await statusOf(this.gdb, threadId)).report);
    const steps = isReturning ? (await askExtension<number>(this.gdb, "stepsIntoLine", {}, { threadId })).answer : 0;
    if (steps > 0) await this.step("-exec-step", { threadId, granularity: "instruction" }, `--reverse ${steps}`);
    else await this.step("-exec-next", args, "--reverse");
  }

  protected async reverseContinue(): Promise<void> {
    await this.prepareToReverse();
    await this.gdb.sendCommand("-exec-continue --reverse");
  }

  /** `go` is true to move to the cause, or the number of a step of the trail. */
  protected async blame({ expression = "", frameId }: BlameArguments, go: boolean | number): Promise<BlameResult> {
    const { answer, text } = await this.search<Blamed>("blame", { expression, go }, frameId);
    const result = { moved: answer.moved, text, summary: answer.summary, trail: trailOf(answer) };
    this.print(text);
    this.sendEvent(new Event(BLAMED, result));
    if (answer.moved) await this.announceJump(go === true ? "Paused before the guilty store" : ON_THE_TRAIL);
    return result;
  }

  protected async goToStep({ step, hart }: Pick<TrailStep, "step" | "hart">): Promise<void> {
    await this.search("goTo", { step, hart });
    await this.announceJump(ON_THE_TRAIL);
  }

  /** Pause also ends a search through history. */
  protected pause(): void {
    if (this.isSearching) this.gdb.interruptCommand();
    else this.gdb.pause();
  }

  protected override convertThread(thread: MIThreadInfo): ThreadWithStatus {
    return Object.assign(super.convertThread(thread), {
      name: [thread.name, thread.details].filter(Boolean).join(", ") || `thread ${thread.id}`,
    });
  }

  /** While it waits for a pause of its own, the base class hides any signal, and would go on to deliver a violation. */
  protected override handleGDBAsync(name: string, record: StopRecord): void {
    const isTrap = record.reason === "signal-received" && record["signal-name"] !== "SIGINT";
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
    this.showStop(record).catch((error: Error) => this.terminate(`${error.message}\n`));
  }

  protected override handleGDBNotify(name: string, record: { bkpt?: MIBreakpointInfo; "exit-code"?: string }): void {
    if (name === "thread-created" || name === "thread-exited") super.handleGDBNotify(name, record);
    if (name === "thread-group-exited" && !record["exit-code"] && this.isInitialized) void this.noteLoss();
    const changed = name === "breakpoint-modified" && record.bkpt && this.breakpoints.update(record.bkpt);
    if (changed) this.sendEvent(new BreakpointEvent("changed", changed));
  }

  protected override handleGDBResult(name: string, record: { "cdt-command"?: string }): void {
    if (name === "running") {
      // The base class waits for `*running`, and the editor's next request may come before that line does.
      this.isRunning = true;
      this.isReversing = REVERSE_COMMAND.test(record["cdt-command"] ?? "");
    }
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

  /** A death by a signal looks the same at first. GDB reports that before it takes another command. */
  private async noteLoss(): Promise<void> {
    await this.gdb.quietly("-gdb-show confirm").catch(() => undefined);
    this.terminate("The machine has gone.\n");
  }

  private async showStop(record: StopRecord): Promise<void> {
    const threadId = Number(record["thread-id"]);
    const { report, exiting } = await statusOf(this.gdb, threadId);
    if (this.noDebug && report) {
      if (!report.unhandled) return void (await this.gdb.sendCommand("-exec-continue"));
      this.sendEvent(new ExitedEvent(1));
      return this.terminate();
    }
    this.announce(
      threadId,
      report ? exceptionStop(report) : exiting ? BEFORE_EXIT : ordinaryStop(record, this.breakpoints),
    );
  }

  private async search<Answer>(
    name: string,
    args: object,
    frameId?: number,
  ): Promise<{ answer: Answer; text: string }> {
    if (this.isRunning) throw new UserError("The machine is running. Pause it, or wait for a violation.");
    this.isSearching = true;
    return askExtension<Answer>(this.gdb, name, args, this.inspection.frame(frameId)).finally(
      () => (this.isSearching = false),
    );
  }

  private async announceJump(description: string): Promise<void> {
    this.announce(await this.gdb.queryCurrentThreadId(), { reason: "goto", description });
  }

  private async prepareToReverse(): Promise<void> {
    const { features } = await this.gdb.sendCommand<{ features: string[] }>("-list-target-features");
    if (!features.includes("reverse")) throw new UserError("The machine cannot run backwards: its history is off.");
    // Otherwise GDB warns that it cannot deliver a violation backwards.
    await this.gdb.capture("queue-signal 0");
  }

  /** What GDB says about a pause of the adapter's own, or about fetching libraries, would only puzzle the user. */
  private relay(text: string): void {
    this.historyHasRunOut ||= text.includes(NO_HISTORY);
    if (!this.waitPaused && !FILE_TRANSFER.test(text)) this.print(text);
  }

  private announce(threadId: number, stop: Stop): void {
    // After a jump in time, VS Code would otherwise keep the reason for the stop before.
    if (this.editorShowsStop) this.sendContinuedEvent(threadId);
    this.editorShowsStop = true;
    this.inspection.forget();
    this.sendEvent(new Event("stopped", { ...stop, threadId, allThreadsStopped: true }));
  }
}
