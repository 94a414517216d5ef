import type { Logger } from "pino";
import { UserError } from "../../src/spec/user-error.js";
import type { Board } from "../../targets/board/board.js";
import type { Halt } from "../../targets/debug/halt.js";
import { formatReport } from "../../targets/debug/report-text.js";
import { DebugTarget, type Preferences } from "../../targets/debug/target.js";

/** What stays from one debugger to the next: the target, which may run on its own in between, or be replaced. */
export class Debuggee {
  target: DebugTarget;
  /** Gets what the debugger's user should be told. */
  onNotice: (text: string) => void = () => undefined;
  /** As in `ServeOptions`. */
  onRunning: (isRunning: boolean) => void = () => undefined;
  /** Called when the guest exits while it runs on its own. */
  onExitAlone: () => void = () => undefined;
  private readonly firstOptions: Board["options"];
  private freeRun: { controller: AbortController; ended: Promise<void> } | undefined;

  constructor(
    board: Board,
    private readonly historySize: number,
    private readonly log: Logger,
  ) {
    this.firstOptions = board.options;
    this.target = this.targetOn(board);
  }

  /**
   * A fresh machine, with the program read from disk again. If that fails, the old one stays. A Linux program gets
   * `args`, or with none those that it was served with.
   */
  async restart(args: readonly string[] = []): Promise<void> {
    await this.seize();
    const { append, args: served } = this.firstOptions;
    const changes =
      this.target.tracee && args.length > 0 ? { append: undefined, args: [...args] } : { append, args: served };
    try {
      this.target = this.targetOn(this.target.board.reload(changes), this.target.preferences);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // An older debugger's error reply has no room for the reason.
      this.log.error(`Cannot start the program again: ${error.message}`);
      throw new UserError(`Starting the program again has failed: ${error.message}`);
    }
  }

  /** Lets the guest run with no debugger, until it exits or a violation halts it. It takes any trap it is stopped at. */
  release(): void {
    const { target } = this;
    target.forgetDebugger();
    if (this.freeRun || !target.alive) return;
    const controller = new AbortController();
    const ended = target
      .resumeAll(controller.signal)
      .then((halt) => this.logHalt(halt))
      .catch((error: unknown) => this.log.error(error, "The machine has stopped on an internal error"))
      .finally(() => {
        target.forgetDebugger();
        this.freeRun = undefined;
        if (!target.alive) this.onExitAlone();
      });
    this.freeRun = { controller, ended };
  }

  /** Halts a guest that runs on its own. */
  async seize(): Promise<void> {
    this.freeRun?.controller.abort();
    await this.freeRun?.ended;
  }

  private logHalt(halt: Halt): void {
    if (halt.kind === "exit") this.log.info(`The guest has exited with status ${halt.status}.`);
    if (halt.kind === "fault") this.log.warn(`${formatReport(halt.report)}Halted, and waiting for a debugger.`);
  }

  private targetOn(board: Board, preferences?: Preferences): DebugTarget {
    const target = new DebugTarget(board, this.historySize, preferences);
    target.onFutureDropped = (steps) => {
      const text = `A write in the past has dropped the old future, ${steps} ${steps === 1 ? "step" : "steps"} of it.`;
      this.log.info(text);
      this.onNotice(`${text}\n`);
    };
    return target;
  }
}
