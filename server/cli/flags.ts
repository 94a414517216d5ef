import type { Argv } from "yargs";
import { BOARD_FLAGS } from "../../targets/board/options.js";

/** Adds PROGRAM and the machine's flags. `boardOptionsFrom` reads them back. */
export function withBoardFlags(yargs: Argv): Argv<{ program: string | undefined }> {
  for (const [name, flag] of Object.entries(BOARD_FLAGS)) {
    yargs.option(name, { ...flag, requiresArg: true, group: "Machine:" });
  }
  return yargs.positional("program", {
    type: "string",
    describe: "An ELF file, a flat binary, Intel HEX, S-records, or example:NAME",
  });
}
