import type { Command } from "./command.js";
import { run } from "./run.js";

/** In the order in which `--help` lists them. */
export const COMMANDS: readonly Command[] = [run];
