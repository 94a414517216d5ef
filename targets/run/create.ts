import { Board } from "../board/board.js";
import type { BoardOptions } from "../board/options.js";
import type { BoardLog } from "../board/platform.js";
import { Virt } from "../board/virt.js";
import { isLinuxProgram, LinuxProgram } from "../linux/program.js";

/** The one way from options to a machine. */
export function createBoard(options: BoardOptions, log?: BoardLog): Board {
  return new Board(options, log, (chosen, host) => new (isLinuxProgram(chosen) ? LinuxProgram : Virt)(chosen, host));
}
