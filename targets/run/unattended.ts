import { History } from "../../src/history/history.js";
import type { Observer, Stop } from "../../src/hart/stop.js";
import { signalNumber } from "../../src/spec/signals.js";
import { linuxSignalOf } from "../linux/tracee.js";
import { type Blame, blame } from "../blame/blame.js";
import { blameLastFault } from "../blame/last-fault.js";
import { type Report, reportOf, type TrapStop } from "../debug/report.js";
import { travel } from "../debug/travel.js";
import type { Board } from "../board/board.js";
import { pace } from "../board/pace.js";

const HISTORY_BYTES = 64 * 2 ** 20;

/** A guest may violate in a loop. So many violations are reported, and so many of those are traced to their cause. */
const MOST_REPORTED = 20;
const MOST_BLAMED = 3;

export interface Finding extends Report {
  readonly blame?: Blame;
}

export type Outcome =
  | { kind: "exit"; status: number; fault?: Finding }
  | { kind: "violation" | "unhandled-trap"; finding: Finding }
  | { kind: "budget" | "asleep" | "interrupted" };

interface UnattendedOptions {
  readonly onViolation: "trap" | "stop";
  /** Record history, to find what caused a violation. */
  readonly blame: boolean;
  readonly steps: number;
  readonly signal: AbortSignal;
  onFinding(finding: Finding): void;
  /** Called at the first violation that is not reported. */
  onTooMany(): void;
}

/** Runs a board to its end with no debugger, and reports its violations on the way. */
export async function runUnattended(
  board: Board,
  options: UnattendedOptions,
): Promise<{ outcome: Outcome; violations: Finding[]; violationCount: number }> {
  const { machine, symbols } = board;
  const { signal } = options;
  const history = options.blame ? new History(machine, HISTORY_BYTES) : undefined;
  const driver = history ?? machine;
  const end = machine.steps + options.steps;
  const violations: Finding[] = [];
  let unreported = 0;
  let crashes = 0;

  const observer: Observer = {
    trap(_hart, trap) {
      // As in a shell, a death by SIGPIPE or SIGTERM is not worth a word.
      if (!trap.violation) return linuxSignalOf(machine, trap)?.action === "dump" && crashes++ < MOST_REPORTED;
      if (violations.length < MOST_REPORTED) return true;
      if (unreported++ === 0) options.onTooMany();
      return false;
    },
  };

  async function investigate(stop: TrapStop): Promise<Finding> {
    const report = reportOf(board, stop);
    if (!history || stop.trap.interrupt || (stop.trap.violation && violations.length >= MOST_BLAMED)) return report;
    const found = await travel(blame(history, stop.hart, stop, symbols), signal);
    // The entries of another stack's code only look like skipped frames.
    return { ...report, ...(found?.cause === "unswitched-ssp" && { skipped: undefined }), blame: found };
  }

  /** Gives the outcome if the run cannot go on. */
  async function handle(stop: Stop & { kind: "trap" | "stuck" }): Promise<Outcome | undefined> {
    let finding = await investigate(stop);
    const delivers = options.onViolation === "trap" || !stop.trap.violation;
    const delivery = stop.kind === "trap" && delivers ? driver.run(1) : stop;
    if (delivery.kind === "stuck") finding = { ...finding, ...reportOf(board, delivery) };
    if (stop.trap.violation && unreported === 0) violations.push(finding);
    options.onFinding(finding);
    if (delivery.kind === "trap") return { kind: "violation", finding };
    const isFatal =
      delivery.kind === "stuck" || (delivery.kind === "exit" && delivery.status === 128 + signalNumber(finding.signal));
    if (isFatal) return { kind: stop.trap.violation ? "violation" : "unhandled-trap", finding };
    return undefined;
  }

  /** The fault whose handler has ended the guest, unless it is a violation, which has had its report. */
  async function fatalFault(): Promise<Finding | undefined> {
    const last =
      history &&
      (await travel(
        blameLastFault(history, symbols, ({ violation }) => !violation),
        signal,
      ));
    const finding = last && { ...last.report, blame: last.blame };
    if (finding) options.onFinding(finding);
    return finding;
  }

  async function advance(): Promise<Outcome | undefined> {
    const stop = await pace(board, { driver, observer, signal, steps: end - machine.steps });
    if (stop.kind === "trap" || stop.kind === "stuck") return handle(stop);
    if (stop.kind === "exit")
      return { ...stop, fault: stop.status === 0 || crashes > 0 ? undefined : await fatalFault() };
    return { kind: stop.kind === "idle" ? "asleep" : stop.kind === "aborted" ? "interrupted" : "budget" };
  }

  let outcome: Outcome | undefined;
  while (!outcome) outcome = await advance();
  return { outcome, violations, violationCount: violations.length + unreported };
}
