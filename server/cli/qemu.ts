import { boardOptionsFrom } from "../../targets/board/options.js";
import { defineCommand } from "./command.js";
import { withMachineFlags } from "./flags.js";
import { splitWords } from "./qemu/arguments.js";
import { RUN_FLAGS } from "./run.js";
import { SERVE_FLAGS } from "./serve.js";

export const qemu = defineCommand({
  usage: "qemu",
  describe: "Take the command line of qemu-system-riscv64 or -riscv32",
  passThrough: splitWords,
  options: (yargs) => withMachineFlags(yargs).options({ ...RUN_FLAGS, ...SERVE_FLAGS }),
  async run(args, log) {
    const { runQemu } = await import("./qemu/main.js");
    return runQemu(args["--"] ?? [], boardOptionsFrom(args), args, log);
  },
});
