import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { buildMain } from "../../targets/linux/build.js";
import { launch } from "../dap/editor.js";
import { launcher, threads } from "./programs.js";

test("the editor stops in a library, lists threads with their own variables, and shows a signal", async () => {
  const { program, library, share } = threads();
  const editor = await launch(program, { share: [share], args: ["hello"] });
  const source = { path: join(dirname(library), "library.c") };
  await editor.ask("setBreakpoints", { source, breakpoints: [{ line: 3, condition: "by == 11" }] });
  expect(await editor.move("configurationDone")).toMatchObject({ name: "bump", line: 3 });
  expect(editor.output.stdout).toContain("2 words, the last is hello");
  expect((await editor.ask("threads")).threads).toHaveLength(3);
  expect((await editor.evaluate("mine")).result).toBe("11");
  expect(await editor.move("stepOut")).toMatchObject({ name: "work" });

  expect(await editor.move("continue")).toMatchObject({ reason: "exception", threadId: 1, text: "signal: SIGUSR1" });
  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 10 });
});

test("it shows a violation in a child, and a fatal signal as a shell would", async () => {
  const editor = await launch(launcher(), { args: ["fork"] });
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", name: "victim", threadId: 2 });
  expect(Object.values(await editor.values("Shadow Stack"))[0]).toMatch(/main at launcher.c:13/);

  await editor.ask("restart", { arguments: { program: launcher() } });
  expect(await editor.stopped()).toMatchObject({ reason: "exception", threadId: 1 });
  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 139 });
});

test("a real-time signal gives 128 plus its number too", async () => {
  const editor = await launch(buildMain("raise(36);"), { noDebug: true });
  await editor.ask("configurationDone");
  expect(await editor.event("exited")).toEqual({ exitCode: 164 });
});
