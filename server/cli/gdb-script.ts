import { extensionPath } from "../gdb/extension.js";
import { defineCommand } from "./command.js";

export const gdbScript = defineCommand({
  usage: "gdb-script",
  describe: "Print the path of the GDB extension, for `source`",
  run(): number {
    console.log(extensionPath());
    return 0;
  },
});
