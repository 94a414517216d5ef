import type { Logger } from "pino";
import type { ArgumentsCamelCase, Argv } from "yargs";
import type { LogOptions } from "./logger.js";

export interface Command<Flags = object> {
  /** The name and its positional arguments, in yargs' notation. */
  readonly usage: string;
  readonly describe: string;
  /** The words after the name belong to another tool, all or some of them, and arrive untouched in `args["--"]`. */
  readonly passThrough?: true | ((words: readonly string[]) => { own: string[]; passed: string[] });
  options?(yargs: Argv): Argv<Flags>;
  /** Gives the exit status. Anything heavy is imported in here, so that other commands start quickly. */
  run(args: ArgumentsCamelCase<Flags> & LogOptions & { "--"?: string[] }, log: Logger): Promise<number> | number;
}

/** Infers the type of `run`'s arguments from `options`. */
export function defineCommand<Flags>(command: Command<Flags>): Command {
  return command as Command;
}
