import { closeSync, openSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type { Logger } from "pino";
import { UserError } from "../../src/spec/user-error.js";
import type { Board } from "../../targets/board/board.js";
import { concerning } from "../../targets/board/files.js";
import type { BoardOptions } from "../../targets/board/options.js";
import { toJson } from "../../targets/debug/json.js";
import { formatReport } from "../../targets/debug/report-text.js";
import { LinuxProgram } from "../../targets/linux/program.js";
import { Audit, formatAudit } from "../../targets/run/audit.js";
import { createBoard } from "../../targets/run/create.js";
import { type Finding, type Outcome, runUnattended } from "../../targets/run/unattended.js";
import { blameText } from "../../targets/blame/text.js";
import { type Ending, signalStatus, watchForEnd } from "./ending.js";
import { attachTerminal } from "./terminal.js";
import { tuneV8 } from "./v8-flags.js";

/** As timeout(1). */
const OUT_OF_BUDGET = 124;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface RunFlags {
  readonly onViolation?: "trap" | "stop";
  readonly audit?: boolean;
  readonly report?: string;
  readonly maxInstructions?: string;
  readonly stats?: boolean;
  readonly logJson: boolean;
}

/** `shadowhart run`. Gives the exit status. */
export async function runProgram(options: BoardOptions, flags: RunFlags, log: Logger): Promise<number> {
  const budget = flags.maxInstructions === undefined ? undefined : parseCount(flags.maxInstructions);
  const ending = watchForEnd();
  const board = createBoard({ ...options, audit: flags.audit }, log);
  const audit = flags.audit ? new Audit(board) : undefined;
  const writeReport = flags.report === undefined ? undefined : openReport(flags.report);
  attachTerminal(board.console, ending, log);
  const linux = board.platform instanceof LinuxProgram ? board.platform : undefined;
  if (linux) ending.divert((name) => linux.signal(name));

  /** What the user asked for is printed whatever the log level. */
  const show = (text: string, data: object): void => {
    process.stderr.write(flags.logJson ? `${toJson({ level: 30, time: Date.now(), ...data, msg: text })}\n` : text);
  };
  const showFinding = (finding: Finding): void =>
    show(formatReport(finding) + (finding.blame ? blameText(finding.blame) : ""), { report: finding });

  const keepsHistory = flags.onViolation === "stop" || writeReport !== undefined;
  // The interpreter is built at the first step, and needs the flags by then.
  tuneV8();
  const started = performance.now();
  const { outcome, violations, violationCount } = await runUnattended(board, {
    onViolation: flags.onViolation ?? "trap",
    blame: keepsHistory,
    // A signal from the host may wake a Linux program at any time.
    steps: budget ?? (linux ? Infinity : Number.MAX_SAFE_INTEGER),
    signal: ending.signal,
    onFinding: showFinding,
    onTooMany: () => log.warn("Further violations are only counted."),
  });
  const seconds = (performance.now() - started) / 1000;
  const end = await explain(outcome, board, budget, ending, log);
  const status = statusOf(end, ending);

  const { steps: instructions, dialect, xlen } = board.status;
  if (violationCount > violations.length) log.warn(`There were ${violationCount} violations in all.`);
  if ("finding" in end && !end.finding.interrupt && !keepsHistory)
    log.info("To find the cause, run it again with --on-violation stop.");
  const remark = board.platform.closingRemark?.();
  if (remark) log.warn(remark);
  if (audit) show(formatAudit(audit.list), { audit: audit.list });
  board.close();
  if (flags.stats) {
    const speed = (instructions / seconds / 1e6).toFixed(1);
    show(`${instructions} instructions in ${seconds.toFixed(3)} s, ${speed} MIPS\n`, { instructions, seconds });
  }
  const trap = end.kind === "unhandled-trap" ? end.finding : end.kind === "exit" ? end.fault : undefined;
  writeReport?.({
    ...{ program: options.program, dialect, xlen, outcome: end.kind, status, instructions },
    ...{ violationCount, violations, trap, audit: audit?.list },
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
async function explain(
  outcome: Outcome,
  board: Board,
  budget: number | undefined,
  ending: Ending,
  log: Logger,
): Promise<Outcome> {
  const place = board.symbols.describe(board.status.pc);
  if (outcome.kind === "budget") log.error(`The budget of ${budget} instructions ran out at ${place}.`);
  if (outcome.kind !== "asleep") return outcome;
  log.warn(`The guest sleeps at ${place}, and nothing can wake it.`);
  if (budget !== undefined) return outcome;
  await setTimeout(LONGEST_TIMER_MS, undefined, { signal: ending.signal }).catch(() => undefined);
  return ending.signal.aborted ? { kind: "interrupted" } : outcome;
}

function statusOf(outcome: Outcome, ending: Ending): number {
  if (outcome.kind === "exit") return outcome.status;
  if (outcome.kind === "interrupted") return ending.status;
  return "finding" in outcome ? signalStatus(outcome.finding.signal) : OUT_OF_BUDGET;
}

function parseCount(text: string): number {
  const count = Number(text.replaceAll("_", "") || NaN);
  if (Number.isInteger(count) && count >= 0) return count;
  throw new UserError(`--max-instructions: "${text}" is not a count. Write it as 5000000 or 5e6.`);
}
