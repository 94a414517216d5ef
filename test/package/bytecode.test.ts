import { expect, test } from "vitest";
import { CLI, runCli, start } from "../support/cli.js";

const TELL_REJECTION = `data:text/javascript,
  const vm = process.getBuiltinModule("node:vm");
  vm.Script = class extends vm.Script {
    constructor(...args) { super(...args); console.log("rejected:", this.cachedDataRejected); }
  };`;

test("V8 accepts the bytecode that the build has saved", async () => {
  const { stdout } = await start(process.execPath, ["--import", TELL_REJECTION, CLI, "--version"]).exited;
  expect(stdout).toContain("rejected: false");
});

test("the command runs under V8 flags that void that bytecode", async () => {
  const env = { NODE_OPTIONS: "--max-old-space-size=1000" };
  expect(await runCli(["run", "example:longjmp"], { env })).toMatchObject({ status: 0 });
});
