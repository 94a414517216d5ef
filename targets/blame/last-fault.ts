/** Many programs have a trap handler that only prints and gives up. Their bug is behind the fault that led into it. */
import type { Trap } from "../../src/hart/trap.js";
import type { History } from "../../src/history/history.js";
import { findLast } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { isOfGuard } from "../../src/spec/violation.js";
import { type Report, reportOf, type TrapStop } from "../debug/report.js";
import type { Symbols } from "../symbols/symbols.js";
import { type Blame, investigate, undisturbed } from "./blame.js";
import { Investigation } from "./investigation.js";

/** A handler that gives up does so within so many steps. */
const HANDLER_STEPS = 1 << 22;

export interface BlamedFault {
  readonly report: Report;
  readonly blame: Blame;
}

/** The last fault that `counts`, unless the guest has come back from it. The machine ends where it was. */
export function blameLastFault(
  history: History,
  symbols: Symbols,
  counts: (trap: Trap) => boolean = () => true,
): Travel<BlamedFault | undefined> {
  return undisturbed(history, search(history, symbols, counts));
}

function* search(history: History, symbols: Symbols, counts: (trap: Trap) => boolean): Travel<BlamedFault | undefined> {
  const { machine } = history;
  const now = machine.steps;
  const epcs = machine.harts.map(({ csr }) => [csr.mepc, csr.sepc, csr.vsepc]);
  const present = new Investigation(history, machine.current, symbols);
  const fault = yield* findLast<TrapStop>(history, {
    since: now - HANDLER_STEPS,
    observe: (found) => ({
      trap: (hart, trap) => {
        // A later trap, or a handler that has chosen another way on, has replaced its address.
        const stands = machine.kernel !== undefined || epcs[hart.id].includes(hart.pc);
        return (
          !trap.interrupt &&
          !isOfGuard(trap.violation) &&
          stands &&
          present.code.decode(hart)?.instruction.name !== "ecall" &&
          found({ hart, trap })
        );
      },
    }),
  });
  if (!fault || !counts(fault.event.trap)) return undefined;
  const { hart, trap } = fault.event;
  const { pc } = hart;
  const report = reportOf({ machine, symbols }, fault.event);
  if ((yield* present.firstArrival(pc, () => true, fault.step + 1)) !== undefined) return undefined;
  yield* history.seek(fault.step);
  return { report, blame: yield* investigate(history, hart, { trap }, symbols, now) };
}
