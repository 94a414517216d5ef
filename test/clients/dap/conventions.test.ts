import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { BLAME, BLAMED, GO_TO_STEP } from "../../../server/dap/protocol.js";
import { buildC } from "../../support/guests.js";
import { Editor, launch } from "./editor.js";
import { lineOf, sums } from "./program.js";

const ADDING = lineOf("total += n");

test("an editor may count from 0, and name files by URI", async () => {
  const { program, source } = sums();
  const conventions = { linesStartAt1: false, columnsStartAt1: false, pathFormat: "uri" };
  const editor = await new Editor().open("launch", { program }, conventions);
  const path = pathToFileURL(source.path).href;
  const set = await editor.ask("setBreakpoints", { source: { path }, breakpoints: [{ line: ADDING - 1 }] });
  expect(set.breakpoints).toMatchObject([{ verified: true, line: ADDING - 1 }]);
  await editor.move("configurationDone");
  expect((await editor.frames())[0]).toMatchObject({ line: ADDING - 1, column: 0, source: { path } });
  expect((await editor.evaluate(">frame", "repl"), editor.output.console)).toContain(`guest.c:${ADDING}\n`);
});

test("noDebug runs past breakpoints and violations", async () => {
  const editor = await launch("example:smash", { noDebug: true, stopOnEntry: true });
  await editor.ask("setExceptionBreakpoints", { filters: ["return_mismatch"] });
  const set = await editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "main" }] });
  expect(set.breakpoints).toMatchObject([{ verified: false }]);
  await editor.ask("configurationDone");
  expect((await editor.event("exited")).exitCode).not.toBe(0);
  expect(editor.events.map(({ event }) => event)).not.toContain("stopped");
});

test("a write past the end of memory is whole or not at all, unless a part is allowed", async () => {
  const editor = await launch(sums().program, { stopOnEntry: true, memory: "64M" });
  await editor.move("configurationDone");
  expect((await editor.frames())[0].column).toBe(1);
  const last = { memoryReference: "0x84000000", offset: -2 };
  const write = { ...last, data: Buffer.from("abcd").toString("base64") };
  const read = async () => atob((await editor.ask("readMemory", { ...last, count: 2 })).data);
  await expect(editor.ask("writeMemory", write)).rejects.toThrow("0x84000000");
  expect(await read()).toBe("\0\0");
  expect(await editor.ask("writeMemory", { ...write, allowPartial: true })).toEqual({ offset: -2, bytesWritten: 2 });
  expect(await read()).toBe("ab");
});

test("a logpoint logs and goes on, also in the middle of a step", async () => {
  const { program, source } = sums();
  const editor = await launch(program);
  const logpoint = { line: ADDING, logMessage: '100% "é" {n} {corner} {nothing}', condition: "n != 2" };
  await editor.ask("setBreakpoints", {
    source,
    breakpoints: [logpoint, { line: lineOf("add(i)"), condition: "i == 3" }],
  });
  await editor.move("configurationDone");
  expect(await editor.move("next")).toMatchObject({ reason: "step", name: "main" });
  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 10 });
  expect(editor.output.console.match(/^100%.*$/gm)).toEqual(
    [1, 3, 4].map((n) => `100% "é" ${n} {x = ${n}, y = -${n}} <No symbol "nothing" in current context.>`),
  );
});

test("a running guest gets what is entered in the console", async () => {
  const editor = await launch(
    buildC(`#include <stdio.h>
      int main(void) { for (int c; (c = getchar()) != '\\n';) putchar(c - 32); return 4; }`),
  );
  await editor.ask("configurationDone");
  await editor.printed("The guest reads its console", "console");
  await editor.ask("evaluate", { expression: "hello", context: "repl" });
  expect(await editor.event("exited")).toEqual({ exitCode: 4 });
  expect(editor.output.stdout).toBe("HELLO");
});

test("blame follows any variable, and each step of its trail can be gone to, in any order", async () => {
  const program = buildC(`long first, second;
    int main(void) {
      first = 0x1234;
      second = first;
      return 0;
    }`);
  const editor = await launch(program, { initCommands: ["cfi catch exit"] });
  expect(await editor.move("configurationDone")).toMatchObject({ description: "Paused before the guest ends" });
  const blame = await editor.ask(BLAME, { expression: "second" });
  expect(await editor.event(BLAMED)).toEqual(blame);
  const [made, stored] = [blame.trail[0], blame.trail.at(-1)];
  expect([made, stored]).toMatchObject([3, 4].map((line) => ({ name: "main", source: { name: "guest.c" }, line })));
  for (const step of [made, stored, made]) {
    expect(await editor.move(GO_TO_STEP, step)).toMatchObject({ reason: "goto", line: step.line });
  }
  await expect(editor.ask(GO_TO_STEP, { step: 1e12, hart: 0 })).rejects.toThrow("no longer in the history");
});
