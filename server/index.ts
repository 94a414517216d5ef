import { UserError } from "../src/spec/user-error.js";
import { blameText } from "../targets/blame/text.js";
import type { Board } from "../targets/board/board.js";
import { readMemory, readRegister } from "../targets/debug/inspect.js";
import { createBoard } from "../targets/run/create.js";
import { type Finding, runUnattended } from "../targets/run/unattended.js";
import { formatReport } from "../targets/debug/report-text.js";
import type * as Library from "./library.js";
import { DebugServer } from "./rsp/server.js";

/** A guest may print for ever. A run keeps the first so many characters. */
const MAX_OUTPUT = 16 * 2 ** 20;

export const createMachine: typeof Library.createMachine = ({ input = "", ...options } = {}) => {
  const board = createBoard(options);
  void board.console.type(Buffer.from(input));
  board.console.end();
  return new Machine(board);
};

class Machine implements Library.Machine {
  #board: Board;
  #server: DebugServer | undefined;
  #running = false;

  constructor(board: Board) {
    this.#board = board;
  }

  async run(options: Library.RunOptions = {}): Promise<Library.RunResult> {
    const { onViolation = "stop", maxInstructions = Number.MAX_SAFE_INTEGER } = options;
    if (!["stop", "trap"].includes(onViolation)) throw new UserError('onViolation must be "stop" or "trap"');
    checkCount("maxInstructions", maxInstructions);
    this.#checkFree();
    const { console } = this.#board;

    let output = "";
    const decoder = new TextDecoder();
    console.onOutput = (bytes) => {
      output += decoder.decode(bytes, { stream: true }).slice(0, MAX_OUTPUT - output.length);
    };

    this.#running = true;
    const { outcome, violations } = await runUnattended(this.#board, {
      onViolation,
      blame: true,
      steps: maxInstructions,
      signal: options.signal ?? new AbortController().signal,
      onFinding: () => undefined,
      onTooMany: () => undefined,
    }).finally(() => (this.#running = false));
    if (outcome.kind === "exit") this.#board.close();
    return {
      outcome: outcome.kind,
      status: this.#board.status.exitStatus,
      output,
      violations: violations.map(publish),
    };
  }

  async serve({ port = 0 } = {}): Promise<Library.Server> {
    this.#checkFree();
    const server = new DebugServer({ board: this.#board, outputToDebugger: true });
    this.#server = server;
    void server.closed.then(() => {
      this.#board = server.target.board;
      this.#server = undefined;
    });
    try {
      return { port: await server.listen(port), close: () => server.close() };
    } catch (error) {
      await server.close();
      throw error;
    }
  }

  readRegister(name: string, hart = 0): bigint {
    return readRegister(this.#current, name, hart);
  }

  readMemory(place: bigint | string, length: number, hart = 0): Uint8Array {
    checkCount("length", length);
    return readMemory(this.#current, place, length, hart);
  }

  /** A debugger's `run` or `kill` puts a fresh board in the old one's place. */
  get #current(): Board {
    return this.#server?.target.board ?? this.#board;
  }

  #checkFree(): void {
    if (this.#running) throw new UserError("the machine is running already");
    if (this.#server) throw new UserError("the machine is being served; close the server first");
  }
}

function checkCount(name: string, value: number): void {
  if (!Number.isSafeInteger(value) || value < 0) throw new UserError(`${name} must be a whole number, not ${value}`);
}

function publish(finding: Finding): Library.Violation {
  const { kind, hart, pc, blame } = finding;
  const report = formatReport(finding) + (blame ? blameText(blame) : "");
  return {
    kind: kind as Exclude<typeof kind, "trap">,
    hart,
    pc: pc.address,
    symbol: pc.symbol,
    source: [...(pc.source ?? [])],
    report,
  };
}
