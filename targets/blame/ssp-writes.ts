import type { Travel } from "../../src/history/travel.js";
import type { Act, Investigation } from "./investigation.js";
import { registerOf } from "./places.js";

export interface SspChange extends Act {
  readonly to: bigint;
}

/**
 * The last write to `ssp` after `since` that still holds. A kernel switches it away and back on every trap, and such a
 * pair counts for nothing.
 */
export function* lastSspChange(investigation: Investigation, since: number): Travel<SspChange | undefined> {
  const { history, machine, hart, edits } = investigation;
  const standing: { step: number; from: bigint; to: bigint }[] = [];
  const edited = edits.lastToRegister(investigation.step, registerOf(hart, "csr", machine.csrs.get("ssp")?.number));
  yield* history.seek(since);
  yield* history.replayTo(investigation.step, {
    sspWrite: (writer, to) => {
      if (writer !== hart) return;
      standing.push({ step: machine.steps, from: hart.ssp, to });
      const undone = standing.findIndex(({ from }) => from === to);
      if (undone >= 0) standing.length = undone;
    },
  });
  const last = standing.at(-1);
  if (edited !== undefined && edited > (last?.step ?? since)) {
    const act = yield* investigation.actAt(edited, hart, "debugger");
    return { ...act, to: act.ssp };
  }
  return last && { ...(yield* investigation.actAt(last.step, hart)), to: last.to };
}
