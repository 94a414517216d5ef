import { Handles } from "@vscode/debugadapter";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { FrameReference } from "cdt-gdb-adapter";
import { UserError } from "../../src/spec/user-error.js";
import { framesOf, type Place } from "./code.js";
import { Containers, type Container } from "./containers.js";
import type { Gdb } from "./gdb.js";
import { SHADOW_STACK_SCOPE } from "./protocol.js";
import { isAtReturn, statusOf } from "./queries.js";
import { cfiRegisters, machineRegisters } from "./registers.js";
import { shadowStack } from "./shadow-stack.js";
import { Values } from "./values.js";

const COMPARED_FRAMES = 20;

/** The check comes after the epilogue has moved sp, so GDB would show other memory under the variables' names. */
const ABANDONED_LOCALS: Container = {
  list: async () => [{ name: "(returning)", value: "Step Back to see locals", variablesReference: 0 }],
};

/** What an editor sees of a stopped machine. The references that it hands out last until the machine moves. */
export class Inspection {
  readonly containers = new Containers();
  readonly values: Values;
  private readonly frames = new Handles<FrameReference>();
  private readonly places = new Handles<Place>();

  constructor(private readonly gdb: Gdb) {
    this.values = new Values(gdb, this.containers);
  }

  forget(): void {
    this.frames.reset();
    this.places.reset();
    this.containers.clear();
    this.values.forget();
  }

  /** Undefined stands for the frame that GDB has selected. */
  frame(id: number | undefined): FrameReference | undefined {
    return id === undefined ? undefined : this.frames.get(id);
  }

  /** Text that changes when the selected hart's state or innermost frames do. There is none while it runs. */
  async whereabouts(): Promise<string | undefined> {
    try {
      const threadId = await this.gdb.queryCurrentThreadId();
      const frames = await framesOf(this.gdb, { threadId, levels: COMPARED_FRAMES });
      return JSON.stringify([frames, await statusOf(this.gdb, threadId)]);
    } catch {
      return undefined;
    }
  }

  async stackTrace(args: Dap.StackTraceArguments): Promise<Dap.StackTraceResponse["body"]> {
    const { frames, total } = await framesOf(this.gdb, args);
    const stackFrames = frames.map(({ level, address, source, line, function: name }) => ({
      id: this.frames.create({ threadId: args.threadId, frameId: level }),
      name: name ?? address ?? "??",
      source,
      line,
      column: source ? 1 : 0,
      instructionPointerReference: address,
    }));
    return { stackFrames, totalFrames: total };
  }

  async scopes({ frameId }: Dap.ScopesArguments): Promise<Dap.Scope[]> {
    const { gdb, containers } = this;
    const frame = this.frame(frameId);
    if (!frame) throw new UserError("That frame is from an earlier stop.");
    const { report } = await statusOf(gdb, frame.threadId);
    const entries = await shadowStack(gdb, frame.threadId, report, this.places);
    const isReturning = isAtReturn(report) && frame.frameId === 0;
    const locals = isReturning ? ABANDONED_LOCALS : this.values.locals(frame);
    return [
      { name: "Locals", presentationHint: "locals", expensive: false, ...containers.add(locals) },
      { name: SHADOW_STACK_SCOPE, expensive: false, ...containers.add(entries) },
      { name: "CFI", expensive: false, ...containers.add(cfiRegisters(gdb, frame)) },
      {
        name: "Registers",
        presentationHint: "registers",
        expensive: true,
        ...containers.add(machineRegisters(gdb, frame, containers)),
      },
    ];
  }

  location({ locationReference }: Dap.LocationsArguments): Dap.LocationsResponse["body"] {
    const place = this.places.get(locationReference) as Place | undefined;
    if (!place?.source) throw new UserError("That location is from an earlier stop.");
    return { source: place.source, line: place.line };
  }

  async exceptionInfo({ threadId }: Dap.ExceptionInfoArguments): Promise<Dap.ExceptionInfoResponse["body"]> {
    const { report, text } = await statusOf(this.gdb, threadId);
    if (!report || !text) throw new UserError("This hart is not stopped at a violation or a trap.");
    const exceptionId = report.kind === "trap" ? report.causeName : report.kind;
    const description = text.trimEnd();
    const breakMode = report.unhandled ? "unhandled" : "always";
    return { exceptionId, description, breakMode, details: { message: description, typeName: exceptionId } };
  }
}
