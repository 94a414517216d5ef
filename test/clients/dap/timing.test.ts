import { chmodSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { findGdb } from "../../../server/gdb/find-gdb.js";
import { writeScratch } from "../../support/files.js";
import { slowToBlame } from "../../support/guests.js";
import { launch } from "./editor.js";
import { spinner } from "./program.js";

const AT_TURN = { breakpoints: [{ name: "turn" }] };
const THREAD = { threadId: 1 };

/** The real GDB, but its lines that start with `start` come late, as they may on a busy host. */
function gdbSlowToSay(start: string) {
  const relay = `while IFS= read -r line; do [[ $line =~ ^[0-9]*"${start}" ]] && sleep 0.2; echo "$line"; done`;
  const path = writeScratch("slow-gdb", `#!/bin/bash\nexec "${findGdb()}" "$@" > >(${relay})\n`);
  chmodSync(path, 0o755);
  return path;
}

async function stoppedAtEntry(gdb: string) {
  const editor = await launch(spinner(), { gdb, stopOnEntry: true });
  await editor.move("configurationDone");
  return editor;
}

test("the guest counts as running once `continue` has been answered", async () => {
  const editor = await stoppedAtEntry(gdbSlowToSay("*running"));
  await editor.ask("continue", THREAD);
  expect((await editor.ask("threads")).threads).toHaveLength(1);
  await editor.move("pause");

  await editor.ask("continue", THREAD);
  expect((await editor.ask("setFunctionBreakpoints", AT_TURN)).breakpoints).toMatchObject([{ verified: true }]);
  expect(await editor.stopped()).toMatchObject({ reason: "function breakpoint", name: "turn" });
});

test("requests that do not wait for each other's answers take effect in order", async () => {
  const editor = await stoppedAtEntry(gdbSlowToSay("^running"));
  const [, { threads }] = await Promise.all([
    editor.ask("continue", THREAD),
    editor.ask("threads"),
    editor.ask("setExceptionBreakpoints", { filters: [] }),
    editor.ask("setFunctionBreakpoints", AT_TURN),
  ]);
  expect(threads).toHaveLength(1);
  expect(await editor.stopped()).toMatchObject({ reason: "function breakpoint", name: "turn" });

  await Promise.all([
    editor.ask("setFunctionBreakpoints", { breakpoints: [] }),
    editor.ask("continue", THREAD),
    editor.ask("pause", THREAD),
  ]);
  expect(await editor.stopped()).toMatchObject({ reason: "pause" });
});

test("a pause ends a long blame, ahead of the requests that wait for it", async () => {
  const log = writeScratch("gdb.log", "");
  const editor = await launch(slowToBlame());
  await editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "done" }] });
  await editor.move("configurationDone");
  for (const setting of [`logging file ${log}`, "logging debugredirect on", "logging enabled on", "debug remote 1"])
    await editor.evaluate(`>set ${setting}`, "repl");

  const blamed = editor.evaluate(">cfi blame pair.value", "repl").catch((error) => error.message);
  await expect.poll(() => readFileSync(log, "utf8"), { timeout: 30_000 }).toContain("qshadowhart.poll");
  const [frames] = await Promise.all([editor.frames(), editor.ask("pause", THREAD)]);
  expect(await blamed).toContain("Interrupted; the machine is where it was");
  expect(frames[0].name).toBe("done");
});
