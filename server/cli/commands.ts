import { cc } from "./cc.js";
import type { Command } from "./command.js";
import { dap } from "./dap.js";
import { debug } from "./debug.js";
import { gdbScript } from "./gdb-script.js";
import { qemu } from "./qemu.js";
import { run } from "./run.js";
import { serve } from "./serve.js";

/** In the order in which `--help` lists them. */
export const COMMANDS: readonly Command[] = [serve, run, debug, qemu, cc, gdbScript, dap];
