import { DebugClient } from "@vscode/debugadapter-testsupport";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { PassThrough } from "node:stream";
import { BLAMED } from "../../../server/dap/protocol.js";
import { startCli, type start } from "../../support/cli.js";

const SESSION_EVENTS = ["initialized", "stopped", "exited", "terminated", "breakpoint", "invalidated", BLAMED];

/** An editor's side of the Debug Adapter Protocol. It keeps events until they are asked for, so none is missed. */
export class Editor extends DebugClient {
  readonly events: Dap.Event[] = [];
  /** All that was printed, by category. */
  readonly output: Record<string, string> = { console: "", stdout: "" };
  /** The thread of the latest stop. */
  threadId = 1;
  private ended = false;
  private changed = () => {};

  constructor(readonly adapter: ReturnType<typeof start> = startCli(["dap"])) {
    super("", "", "shadowhart");
    this.connect(adapter.child.stdout.pipe(new PassThrough()), adapter.child.stdin);
    for (const name of SESSION_EVENTS) this.on(name, (event) => (this.events.push(event), this.changed()));
    this.on("output", ({ body: { category = "console", output } }: Dap.OutputEvent) => {
      this.output[category] = (this.output[category] ?? "") + output;
      this.changed();
    });
    void adapter.exited.then(() => ((this.ended = true), this.changed()));
  }

  /** Gives the body of the response, and throws its message if it fails. */
  async ask(command: string, args: object = {}) {
    return (await this.send(command, args)).body;
  }

  /** Goes as far as the point where an editor sets its breakpoints. */
  async open(request: "launch" | "attach", configuration: object, conventions: object = {}) {
    await this.initializeRequest({
      adapterID: "shadowhart",
      pathFormat: "path",
      linesStartAt1: true,
      columnsStartAt1: true,
      supportsInvalidatedEvent: true,
      ...conventions,
    });
    // Some adapters answer only after `configurationDone`.
    const opened = this.ask(request, configuration);
    const initialized = this.event("initialized");
    await Promise.race([initialized, opened.then(() => initialized)]);
    return this;
  }

  /** Takes the body of the oldest event of this name. */
  async event(name: string) {
    const find = () => this.events.findIndex(({ event }) => event === name);
    await this.until(() => find() >= 0);
    return this.events.splice(find(), 1)[0].body;
  }

  printed(text: string, category = "stdout") {
    return this.until(() => this.output[category].includes(text));
  }

  /** Makes a request that moves the machine, and gives the stop with the innermost frame's function and line. */
  async move(command: string, args: object = {}) {
    await this.ask(command, { threadId: this.threadId, ...args });
    return this.stopped();
  }

  async stopped() {
    const stop: Dap.StoppedEvent["body"] = await this.event("stopped");
    this.threadId = stop.threadId ?? this.threadId;
    const [{ name, line }] = await this.frames({ levels: 1 });
    return { ...stop, name, line };
  }

  async frames(args: object = {}): Promise<Dap.StackFrame[]> {
    return (await this.ask("stackTrace", { threadId: this.threadId, ...args })).stackFrames;
  }

  async scope(name: string, level = 0) {
    const { scopes } = (await this.scopesRequest({ frameId: await this.frameId(level) })).body;
    return scopes.find((scope) => scope.name === name)!;
  }

  async variables({ variablesReference }: { variablesReference: number }, page: object = {}) {
    return (await this.variablesRequest({ variablesReference, ...page })).body.variables;
  }

  /** A scope's values by name. */
  async values(scope: string, level = 0) {
    const variables = await this.variables(await this.scope(scope, level));
    return Object.fromEntries(variables.map(({ name, value }) => [name, value]));
  }

  async evaluate(expression: string, context = "watch", level = 0) {
    return (await this.evaluateRequest({ expression, context, frameId: await this.frameId(level) })).body;
  }

  private async frameId(level: number) {
    return (await this.frames({ startFrame: level, levels: 1 }))[0].id;
  }

  private async until(condition: () => boolean) {
    while (!condition()) {
      if (this.ended) throw new Error(`The adapter has ended:\n${this.output.console}${this.adapter.stderr}`);
      await new Promise<void>((resolve) => (this.changed = resolve));
    }
  }
}

/** `shadowhart dap` with a program launched, ready for breakpoints and then `configurationDone`. */
export function launch(program: string, options: object = {}) {
  return new Editor().open("launch", { program, ...options });
}
