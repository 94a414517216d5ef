import { pathToFileURL } from "node:url";
import { assetPath } from "../../targets/host/assets.js";
import { defineCommand } from "./command.js";
import { watchForEnd } from "./ending.js";

export const dap = defineCommand({
  usage: "dap",
  describe: "Be an editor's debug adapter, on standard input and output",
  async run(_args, log) {
    // A bundle of its own, which the other commands need not even parse.
    const bundle = pathToFileURL(assetPath("dist/dap.cjs")).href;
    const { Session } = (await import(bundle)) as typeof import("../dap/session.js");
    const ending = watchForEnd();
    await new Session(log).serve(process.stdin, process.stdout, ending.signal);
    return ending.status;
  },
});
