import { closeSync, openSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type { Logger } from "pino";
import { Board } from "../../targets/board/board.js";
import { concerning } from "../../targets/board/files.js";
import type { BoardOptions } from "../../targets/board/options.js";
import { toJson } from "../../targets/debug/json.js";
import { formatReport } from "../../targets/debug/report-text.js";
import { type Finding, type Outcome, runUnattended } from "../../targets/board/unattended.js";
import { blameText } from "../../targets/blame/text.js";
import { type Ending, signalStatus, watchForEnd } from "./ending.js";
import { attachTerminal } from "./terminal.js";

/** As timeout(1). */
const OUT_OF_BUDGET = 124;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface RunFlags {
  readonly onViolation: "trap" | "stop";
  readonly report?: string;
  readonly budget?: number;
  readonly stats?: boolean;
  readonly logJson: boolean;
}

/** `shadowhart run`. Gives the exit status. */
export async function runProgram(options: BoardOptions, flags: RunFlags, log: Logger): Promise<number> {
  const ending = watchForEnd();
  const board = new Board(options, log);
  const writeReport = flags.report === undefined ? undefined : openReport(flags.report);
  attachTerminal(board.console, ending, log);

  /** What the user asked for is printed whatever the log level. */
  const show = (text: string, data: object): void => {
    process.stderr.write(flags.logJson ? `${toJson({ level: 30, time: Date.now(), ...data, msg: text })}\n` : text);
  };
  const showFinding = (finding: Finding): void =>
    show(formatReport(finding) + (finding.blame ? blameText(finding.blame) : ""), { report: finding });

  const started = performance.now();
  const { outcome, violations, violationCount } = await runUnattended(board, {
    onViolation: flags.onViolation,
    blame: flags.onViolation === "stop" || writeReport !== undefined,
    steps: flags.budget ?? Number.MAX_SAFE_INTEGER,
    signal: ending.signal,
    onFinding: showFinding,
    onTooMany: () => log.warn("Further violations are only counted."),
  });
  const seconds = (performance.now() - started) / 1000;
  const end = await explain(outcome, board, flags, ending, log);
  const status = statusOf(end, ending);

  const { steps: instructions, dialect, xlen } = board.machine;
  if (violationCount > violations.length) log.warn(`There were ${violationCount} violations in all.`);
  if (flags.stats) {
    const speed = (instructions / seconds / 1e6).toFixed(1);
    show(`${instructions} instructions in ${seconds.toFixed(3)} s, ${speed} MIPS\n`, { instructions, seconds });
  }
  writeReport?.({
    ...{ program: options.program, dialect: dialect.name, xlen, outcome: end.kind, status, instructions },
    ...{ violationCount, violations, trap: end.kind === "unhandled-trap" ? end.finding : undefined },
  });
  return status;
}

/** Opened at once, so that a wrong path does not cost the run. */
function openReport(path: string): (report: object) => void {
  const file = concerning(`--report ${path}`, () => openSync(path, "w"));
  return (report) =>
    concerning(`--report ${path}`, () => {
      writeFileSync(file, `${toJson(report, 2)}\n`);
      closeSync(file);
    });
}

/** Says why a run ends that the guest did not end. With no budget, a guest may sleep for ever, as on hardware. */
async function explain(outcome: Outcome, board: Board, flags: RunFlags, ending: Ending, log: Logger): Promise<Outcome> {
  const place = board.symbols.describe(board.machine.current.pc);
  if (outcome.kind === "budget") log.error(`The budget of ${flags.budget} instructions ran out at ${place}.`);
  if (outcome.kind !== "asleep") return outcome;
  log.warn(`The guest sleeps at ${place}, and nothing can wake it.`);
  if (flags.budget !== undefined) return outcome;
  await setTimeout(LONGEST_TIMER_MS, undefined, { signal: ending.signal }).catch(() => undefined);
  return ending.signal.aborted ? { kind: "interrupted" } : outcome;
}

function statusOf(outcome: Outcome, ending: Ending): number {
  if (outcome.kind === "exit") return outcome.status;
  if (outcome.kind === "interrupted") return ending.status;
  return "finding" in outcome ? signalStatus(outcome.finding.signal) : OUT_OF_BUDGET;
}
