import { expect, test } from "vitest";
import { extensionPath } from "../../../server/gdb/extension.js";
import { scratchDir, start } from "../../support/cli.js";
import { serve } from "../../support/gdb.js";

test("GDB ends cleanly on SIGTERM while it is connected", async () => {
  const { port } = await serve(["example:smash"]);
  const commands = ["set remotetimeout 60", `target extended-remote 127.0.0.1:${port}`, "cfi status"];
  const args = ["-q", "-nx", "-x", extensionPath(), ...commands.flatMap((command) => ["-ex", command])];
  const gdb = start("gdb-multiarch", args, { cwd: scratchDir() });
  await gdb.waitFor("(gdb)");
  gdb.child.kill("SIGTERM");
  expect(await gdb.exited).toMatchObject({ status: 0, stderr: expect.not.stringContaining("internal-error") });
});
