import { basename } from "node:path";
import { printable } from "../../src/spec/printable.js";
import type { BoardOptions } from "./options.js";
import type { BoardLog } from "./platform.js";

/** What a semihosting program is told. It is one string, which the C library cuts at each space. */
export function semihostingCommandLine(options: BoardOptions, log: BoardLog): string {
  const { args, append, like } = options;
  const name = options.argv0 ?? asOneWord(options.program ?? options.kernel ?? "");
  if (args === undefined && options.argv0 === undefined) {
    return like === "qemu" ? [name, ...(append?.split(" ") ?? [])].filter(Boolean).join(" ") : (append ?? "");
  }
  const broken = args?.find((word) => word === "" || word.includes(" "));
  if (broken !== undefined) {
    log.warn(`Semihosting passes one string, so the program will not get "${printable(broken)}" as one argument.`);
  }
  return [name, ...(args ?? [])].join(" ");
}

/** A space in the program's path would move every argument along. */
function asOneWord(path: string): string {
  return path.includes(" ") ? basename(path).replaceAll(" ", "_") : path;
}
