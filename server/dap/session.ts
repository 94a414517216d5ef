import { InitializedEvent, InvalidatedEvent, Response } from "@vscode/debugadapter";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { once } from "node:events";
import type { Readable, Writable } from "node:stream";
import { setImmediate, setTimeout } from "node:timers/promises";
import type { Logger } from "pino";
import { VIOLATION_KINDS } from "../../src/spec/violation.js";
import { UserError } from "../../src/spec/user-error.js";
import { findGdb } from "../gdb/find-gdb.js";
import { catchOnly, EXCEPTION_FILTERS } from "./catches.js";
import { disassemble } from "./code.js";
import { configurationFrom, type Configuration } from "./configuration.js";
import { connect, openConnection, type Connection, type EditorConsole } from "./connection.js";
import { fromEditor, toEditor } from "./conventions.js";
import { readMemory, writeMemory } from "./memory.js";
import { BLAME, type BlameArguments, GO_TO_STEP, GO_TO_STORE, PLAIN_LOCATIONS, type TrailStep } from "./protocol.js";
import { statusOf } from "./queries.js";
import { RunControl } from "./run-control.js";

const CAPABILITIES: Dap.Capabilities = {
  exceptionBreakpointFilters: EXCEPTION_FILTERS,
  supportsConfigurationDoneRequest: true,
  supportsRestartRequest: true,
  supportsTerminateRequest: true,
  supportTerminateDebuggee: true,
  supportsExceptionInfoRequest: true,
  supportsStepBack: true,
  supportsSteppingGranularity: true,
  supportsDelayedStackTraceLoading: true,
  supportsFunctionBreakpoints: true,
  supportsInstructionBreakpoints: true,
  supportsDataBreakpoints: true,
  supportsDataBreakpointBytes: true,
  supportsConditionalBreakpoints: true,
  supportsHitConditionalBreakpoints: true,
  supportsLogPoints: true,
  supportsEvaluateForHovers: true,
  supportsSetVariable: true,
  supportsDisassembleRequest: true,
  supportsReadMemoryRequest: true,
  supportsWriteMemoryRequest: true,
};

/** Editors send these unasked, and show a failure in place. */
const UNASKED = ["stackTrace", "scopes", "variables", "evaluate", "exceptionInfo", "source"];
/** These do not wait for GDB, which may be in the middle of something long. */
const LEAVING = ["disconnect", "terminate"];
/** These would read their body from GDB's input, which carries MI. */
const BLOCK_COMMAND = /^((comm\w*|define|document|if|while)(\s.*)?|py|python|pi|python-interactive|guile)$/s;
/** It feeds the editor's trail, and may move the machine with no stop that GDB would report. */
const BLAME_COMMAND = /^(?:monitor\s+(?=cfi\s+blame\s+go\b))?cfi\s+blame(?:\s+(go)(?:\/(\d+))?)?(?:\s+(.*))?$/s;
/** How long GDB gets to detach. */
const LEAVE_MS = 5000;

const NOT_DEBUGGING: Dap.Breakpoint = { verified: false, message: "The program runs without debugging." };

/** Gives the body of the response. */
type Handler = (args: never) => unknown;

/** One editor's conversation with the adapter. Requests that are not in `handlers` are the base class's. */
export class Session extends RunControl {
  private readonly over = new AbortController();
  private configuration?: Configuration;
  private connection?: Connection;
  private filters: readonly string[] = VIOLATION_KINDS;
  private editor: Partial<Dap.InitializeRequestArguments> = {};
  private output?: Writable;
  /** Settles when `launch` or `attach` is over. */
  private opening: Promise<unknown> = Promise.resolve();
  /** Settles when all requests so far have been begun. */
  private begun: Promise<unknown> = Promise.resolve();

  private readonly handlers: Partial<Record<string, Handler>> = {
    initialize: (args: Dap.InitializeRequestArguments) => ((this.editor = args), CAPABILITIES),
    launch: (args: object) => (this.opening = this.open(configurationFrom("launch", args))),
    attach: (args: object) => (this.opening = this.open(configurationFrom("attach", args))),
    configurationDone: () => this.opening.then(() => this.begin(this.configuration?.stopOnEntry === true)),
    restart: (args: Dap.RestartArguments) => this.restart(args),
    terminate: () => this.leave(true).then(() => this.sendTerminated()),
    disconnect: (args: Dap.DisconnectArguments) => this.leave(args.terminateDebuggee === true),

    setBreakpoints: this.breakpointHandler(this.breakpoints.setOnLines),
    setFunctionBreakpoints: this.breakpointHandler(this.breakpoints.setOnFunctions),
    setInstructionBreakpoints: this.breakpointHandler(this.breakpoints.setOnInstructions),
    setDataBreakpoints: this.breakpointHandler(this.breakpoints.setOnData),
    setExceptionBreakpoints: ({ filters = [] }: Dap.SetExceptionBreakpointsArguments) =>
      this.opening.then(() =>
        this.whilePaused(() => catchOnly(this.gdb, (this.filters = this.noDebug ? [] : filters))),
      ),
    dataBreakpointInfo: (args: Dap.DataBreakpointInfoArguments) =>
      this.inspection.values.dataBreakpointInfo(args, this.inspection.frame(args.frameId)),

    next: (args: Dap.NextArguments) => this.step("-exec-next", args),
    stepIn: (args: Dap.StepInArguments) => this.step("-exec-step", args),
    stepBack: (args: Dap.StepBackArguments) => this.stepBack(args),
    reverseContinue: () => this.reverseContinue(),
    // As a command, so that the extension's hook sees it.
    stepOut: ({ threadId }: Dap.StepOutArguments) => this.gdb.execute("finish", { threadId, frameId: 0 }),
    pause: () => this.pause(),
    [BLAME]: (args: BlameArguments) => this.blame(args, false),
    [GO_TO_STORE]: (args: BlameArguments) => this.blame(args, true),
    [GO_TO_STEP]: (args: TrailStep) => this.goToStep(args),

    exceptionInfo: (args: Dap.ExceptionInfoArguments) => this.inspection.exceptionInfo(args),
    stackTrace: (args: Dap.StackTraceArguments) => this.inspection.stackTrace(args),
    scopes: async (args: Dap.ScopesArguments) => ({ scopes: await this.inspection.scopes(args) }),
    variables: async (args: Dap.VariablesArguments) => ({ variables: await this.inspection.containers.list(args) }),
    source: ({ source }: Dap.SourceArguments) => {
      throw new UserError(
        `There is no file ${source?.path}. Say where it has gone with \`>set substitute-path OLD NEW\`.`,
      );
    },
    locations: (args: Dap.LocationsArguments) => this.inspection.location(args),
    [PLAIN_LOCATIONS]: (args: Dap.LocationsArguments) => this.inspection.location(args),
    setVariable: (args: Dap.SetVariableArguments) => this.changing(() => this.inspection.values.set(args)),
    evaluate: (args: Dap.EvaluateArguments) => this.evaluate(args),
    readMemory: (args: Dap.ReadMemoryArguments) => readMemory(this.gdb, args),
    writeMemory: (args: Dap.WriteMemoryArguments) => this.changing(() => writeMemory(this.gdb, args)),
    disassemble: async (args: Dap.DisassembleArguments) => ({ instructions: await disassemble(this.gdb, args) }),
  };

  private readonly console: EditorConsole = {
    notice: (text) => this.print(text),
    guest: (text) => {
      this.print(text, "stdout");
      return this.output?.writableNeedDrain ? new Promise((drained) => this.output?.once("drain", drained)) : undefined;
    },
  };

  constructor(private readonly log: Logger) {
    super();
  }

  /** Resolves when the editor has left or `signal` aborts, and then nothing that it started is left. */
  async serve(input: Readable, output: Writable, signal: AbortSignal): Promise<void> {
    this.output = output;
    this.start(input, output);
    input.once("end", () => this.shutdown());
    const ended = AbortSignal.any([signal, this.over.signal]);
    if (!ended.aborted) await once(ended, "abort");
    await this.release();
  }

  override shutdown(): void {
    this.over.abort();
  }

  override sendEvent(event: Dap.Event): void {
    super.sendEvent(toEditor(this.editor, event));
  }

  override sendResponse(response: Dap.Response): void {
    super.sendResponse(toEditor(this.editor, response));
  }

  /** Requests begin in order, while GDB is idle. Only then is it known whether the guest runs. */
  protected override dispatchRequest(request: Dap.Request): void {
    this.log.debug({ arguments: request.arguments }, request.command);
    const isUrgent = (): boolean =>
      LEAVING.includes(request.command) || (request.command === "pause" && this.isSearching);
    if (isUrgent()) return this.take(request);
    this.begun = this.begun.then(async () => {
      if (!isUrgent()) await this.gdb.idle();
      this.take(request);
      // By then its handler has sent its first command.
      await setImmediate();
    });
  }

  private take(request: Dap.Request): void {
    const handler = Object.hasOwn(this.handlers, request.command) && this.handlers[request.command];
    if (handler) void this.answer(request, handler);
    else super.dispatchRequest(request);
  }

  private async answer(request: Dap.Request, handler: Handler): Promise<void> {
    const response: Dap.Response = new Response(request);
    try {
      response.body = await handler((fromEditor(this.editor, request).arguments ?? {}) as never);
      this.sendResponse(response);
    } catch (error) {
      const { message } = error as Error;
      const format = error instanceof TypeError ? `The ${request.command} request is malformed: ${message}` : message;
      this.sendErrorResponse(response, { id: 1, format, showUser: !UNASKED.includes(request.command) });
    }
    if (request.command === "disconnect") this.shutdown();
  }

  private breakpointHandler<Args extends { breakpoints?: unknown[] }>(
    set: (args: Args) => Promise<Dap.Breakpoint[]>,
  ): Handler {
    return async (args: Args) => {
      await this.opening;
      if (this.noDebug) return { breakpoints: args.breakpoints?.map(() => NOT_DEBUGGING) ?? [] };
      return { breakpoints: await this.whilePaused(() => set.call(this.breakpoints, args)) };
    };
  }

  private async open(configuration: Configuration): Promise<void> {
    if (this.configuration) throw new UserError("This adapter has had its session. Start another.");
    this.configuration = configuration;
    this.noDebug = configuration.request === "launch" && configuration.noDebug === true;
    try {
      this.connection = await openConnection(configuration, this.console);
      await this.gdb.start(findGdb(configuration.gdb, '"gdb" in the launch configuration'));
      await connect(this.gdb, this.connection);
      // This fails on any other kind of server.
      await statusOf(this.gdb);
      if (this.noDebug) await catchOnly(this.gdb, (this.filters = []));
      for (const command of configuration.initCommands ?? []) await this.runCommand(command);
    } catch (error) {
      await this.release();
      throw error;
    }
    this.isInitialized = true;
    this.sendEvent(new InitializedEvent());
  }

  /** GDB stays, and with it the breakpoints. If the program cannot be read, the old machine stays too. */
  private async restart({ arguments: changed }: Dap.RestartArguments): Promise<void> {
    if (!this.configuration || !this.gdb.isActive()) throw new UserError("There is no session to restart.");
    const configuration = configurationFrom(this.configuration.request, changed ?? this.configuration);
    const connection = await openConnection(configuration, this.console);
    const old = this.connection;
    [this.configuration, this.connection] = [configuration, connection];
    try {
      await this.dropMachine("kill");
      await this.gdb.capture("disconnect");
      await old?.close?.();
      await connect(this.gdb, connection);
      await catchOnly(this.gdb, this.filters);
    } catch (error) {
      this.sendTerminated();
      throw error;
    }
    this.isInitialized = true;
    await this.begin(configuration.stopOnEntry === true);
  }

  /** A guest that was attached to runs on, unless it is to be killed. */
  private async leave(kill: boolean): Promise<void> {
    if (this.configuration?.request === "attach" && this.isInitialized) {
      const dropped = this.dropMachine(kill ? "kill" : "detach").catch(() => undefined);
      await Promise.race([dropped, setTimeout(LEAVE_MS)]);
    }
    await this.release();
  }

  private async dropMachine(how: "kill" | "detach"): Promise<void> {
    this.isInitialized = false;
    if (this.isRunning) {
      const stopped = once(this.gdb, "execAsync");
      this.gdb.pause();
      await stopped;
    }
    if (this.threads.length > 0) await this.gdb.capture(how);
  }

  private async release(): Promise<void> {
    this.isInitialized = false;
    await this.gdb.end();
    await this.connection?.close?.();
  }

  private sendTerminated(): void {
    this.isInitialized = true;
    this.terminate();
  }

  /** In the console, a line that starts with `>` is a GDB command. Any other is for the guest while that runs. */
  private async evaluate({
    expression,
    context,
    frameId,
  }: Dap.EvaluateArguments): Promise<Dap.EvaluateResponse["body"]> {
    const compute = async (): Promise<Dap.EvaluateResponse["body"]> => {
      const { value, ...rest } = await this.inspection.values.evaluate(expression, this.inspection.frame(frameId));
      return { result: value, ...rest };
    };
    if (context !== "repl") return compute();
    const command = /^\s*>(.*)/s.exec(expression)?.[1].trim();
    const [blames, go, step, blamed] = BLAME_COMMAND.exec(command ?? "") ?? [];
    if (blames) await this.blame({ expression: blamed, frameId }, step ? Number(step) : go !== undefined);
    else if (command !== undefined) await this.changing(() => this.runCommand(command, frameId));
    else if (this.isRunning && this.connection?.type) this.connection.type(`${expression}\n`);
    else return this.changing(compute);
    return { result: "", variablesReference: 0 };
  }

  /** Has the editor read again what the work may have changed. To redraw all, VS Code takes the focus from the console. */
  private async changing<T>(work: () => Promise<T>): Promise<T> {
    const before = await this.inspection.whereabouts();
    const result = await work();
    const area = (await this.inspection.whereabouts()) === before ? "variables" : "all";
    if (this.editor.supportsInvalidatedEvent && !this.isRunning) this.sendEvent(new InvalidatedEvent([area]));
    return result;
  }

  private async runCommand(command: string, frameId?: number): Promise<void> {
    if (BLOCK_COMMAND.test(command.trim()))
      throw new UserError("Put a command of several lines in a file, and `source` it.");
    await this.gdb.execute(command, this.inspection.frame(frameId));
  }
}
