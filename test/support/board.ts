import type { BoardOptions } from "../../targets/board/options.js";
import { createBoard } from "../../targets/run/create.js";

/** A board that keeps what it logs and what its guest prints. */
export function openBoard(options: BoardOptions = {}) {
  const seen = { info: [] as string[], warnings: [] as string[], output: "" };
  const log = { info: (text: string) => seen.info.push(text), warn: (text: string) => seen.warnings.push(text) };
  const board = createBoard({ memory: "8M", ...options }, log);
  board.console.onOutput = (bytes) => void (seen.output += Buffer.from(bytes).toString("latin1"));
  const { machine } = board;
  return Object.assign(seen, {
    board,
    machine,
    device: (name: string) => machine.bus.devices.find((device) => device.name === name)!,
    type: (text: string) => machine.apply({ kind: "console", bytes: Buffer.from(text) }),
    /** The guest's exit status, or why it has none. */
    run(steps = 5_000_000) {
      const stop = machine.run(steps);
      board.console.flush();
      return stop.kind === "exit" ? stop.status : stop.kind;
    },
  });
}

export function runBoard(options: BoardOptions) {
  const guest = openBoard(options);
  return { status: guest.run(), output: guest.output };
}
