import type { Argv } from "yargs";
import { BOARD_FLAGS, type BoardOptions, boardOptionsFrom } from "../../targets/board/options.js";

/** Adds the machine's flags. `boardOptionsFrom` reads them back. */
export function withMachineFlags(yargs: Argv): Argv {
  for (const [name, flag] of Object.entries(BOARD_FLAGS)) {
    if (name !== "args") yargs.option(name, { ...flag, requiresArg: flag.type !== "boolean", group: "Machine:" });
  }
  return yargs;
}

/** Adds PROGRAM as well. */
export function withBoardFlags(yargs: Argv): Argv<{ program: string | undefined }> {
  return withMachineFlags(yargs).positional("program", {
    type: "string",
    describe: "An ELF file, a flat binary, Intel HEX, S-records, or example:NAME",
  });
}

/** The machine's options, for a command that gives the words after `--` to the guest. PROGRAM may be the first. */
export function guestFrom(parsed: { readonly "--"?: readonly string[] }): BoardOptions {
  const options = boardOptionsFrom(parsed);
  const words = parsed["--"] ?? [];
  if (words.length === 0) return options;
  return options.program === undefined
    ? { ...options, program: words[0], args: words.slice(1) }
    : { ...options, args: words };
}
