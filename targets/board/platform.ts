import type { ConsoleLine } from "../../src/devices/console-line.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Input } from "../../src/machine/outside.js";
import type { Symbols } from "../symbols/symbols.js";
import type { GuestConsole } from "./console.js";
import type { Extent } from "./layout.js";
import type { BoardOptions } from "./options.js";

export interface BoardLog {
  debug?(message: string): void;
  isLevelEnabled?(level: "debug"): boolean;
  info(message: string): void;
  warn(message: string): void;
}

/** What a platform is connected to. */
export interface PlatformHost {
  readonly log: BoardLog;
  readonly console: GuestConsole;
}

/** A machine with the user's software in it, and all that the software expects around it, ready for its first step. */
export interface Platform {
  readonly machine: Machine;
  readonly line: ConsoleLine;
  readonly symbols: Symbols;
  /** Where a debugger finds the program's symbols: its absolute path, if it is an ELF file. */
  readonly elfPath: string | undefined;
  /** How far that file is from where it was linked. */
  readonly programBias: bigint;
  readonly extents: readonly Extent[];
  /** What runs in M-mode is then ours, and not the user's. */
  readonly hasBundledFirmware?: boolean;
  /** Something from the host, other than typing, that waits to be applied. */
  nextInput?(): Input | undefined;
  /** What the user should know of the run, once it is over. */
  closingRemark?(): string | undefined;
  /** Lets go of the host's files. */
  close(): void;
}

/** It throws a `UserError` for a bad option or file. */
export type PlatformMaker = (options: BoardOptions, host: PlatformHost) => Platform;

/** For what a guest may do in a loop. */
export function warnOnce(log: BoardLog): (message: string) => void {
  let warned = false;
  return (message) => {
    if (!warned) log.warn(message);
    warned = true;
  };
}
