import type { Travel } from "../../src/history/travel.js";
import type { Act, Scene } from "./scene.js";

export interface SspChange extends Act {
  readonly to: bigint;
}

/**
 * The last write to `ssp` after `since` that still holds. A kernel switches it away and back on every trap, and such a
 * pair counts for nothing.
 */
export function* lastSspChange(scene: Scene, since: number): Travel<SspChange | undefined> {
  const { history, machine, hart, edits } = scene;
  const standing: { step: number; from: bigint; to: bigint }[] = [];
  const edited = edits.lastToRegister(scene.step, hart.id, "ssp");
  yield* history.seek(since);
  yield* history.replayTo(scene.step, {
    sspWrite: (writer, to) => {
      if (writer !== hart) return;
      standing.push({ step: machine.steps, from: hart.ssp, to });
      const undone = standing.findIndex(({ from }) => from === to);
      if (undone >= 0) standing.length = undone;
    },
  });
  const last = standing.at(-1);
  if (edited !== undefined && edited > (last?.step ?? since)) {
    const act = yield* scene.actAt(edited, hart, "debugger");
    return { ...act, to: act.ssp };
  }
  return last && { ...(yield* scene.actAt(last.step, hart)), to: last.to };
}
