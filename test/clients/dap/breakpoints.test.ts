import { expect, test } from "vitest";
import { launch } from "./editor.js";
import { lineOf, spinner, sums } from "./program.js";

const ADDING = lineOf("total += n");

test("source breakpoints take conditions and hit counts, and stop in both directions", async () => {
  const { program, source } = sums();
  const editor = await launch(program);
  const set = async (...breakpoints: object[]) =>
    (await editor.ask("setBreakpoints", { source, breakpoints })).breakpoints;
  const n = async () => (await editor.values("Locals")).n;

  const [{ id }] = await set({ line: ADDING, condition: "n == 2" });
  expect(await editor.move("configurationDone")).toMatchObject({
    reason: "breakpoint",
    hitBreakpointIds: [id],
    line: ADDING,
  });
  expect(await n()).toBe("2");

  await set({ line: ADDING, hitCondition: "2" });
  await editor.move("continue");
  expect(await n()).toBe("4");
  expect(await editor.move("reverseContinue")).toMatchObject({ reason: "breakpoint", line: ADDING });
  expect(await n()).toBe("3");

  expect(
    await set({ line: 999 }, { line: ADDING, condition: "nonsense" }, { line: ADDING, hitCondition: "often" }),
  ).toMatchObject([
    { verified: false, message: expect.stringContaining("no code") },
    { verified: false, message: expect.stringContaining('No symbol "nonsense"') },
    { verified: false, message: expect.stringContaining("A hit count is") },
  ]);
  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 10 });
  expect(editor.output.stdout).toBe("Σ = 10\n");
});

test("function and instruction breakpoints, and every kind of step", async () => {
  const editor = await launch(sums().program);
  const pc = async () => (await editor.frames())[0].instructionPointerReference!;
  await editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "main" }] });
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "function breakpoint", name: "main" });

  expect(await editor.move("next")).toMatchObject({ reason: "step", line: lineOf("add(i)") });
  expect(await editor.move("stepIn")).toMatchObject({ name: "add", line: lineOf("corner =") });
  expect(await editor.move("next")).toMatchObject({ line: lineOf("squares[3]") });
  expect(await editor.move("stepBack")).toMatchObject({ reason: "step", line: lineOf("corner =") });

  const before = await pc();
  await editor.move("stepIn", { granularity: "instruction" });
  const after = await pc();
  expect([2, 4]).toContain(Number(after) - Number(before));
  await editor.move("stepBack", { granularity: "instruction" });
  expect(await pc()).toBe(before);
  expect(await editor.move("stepOut")).toMatchObject({ reason: "step", name: "main" });

  await editor.ask("setInstructionBreakpoints", { breakpoints: [{ instructionReference: after }] });
  expect(await editor.move("continue")).toMatchObject({ reason: "instruction breakpoint" });
  expect(await pc()).toBe(after);
});

test("data breakpoints watch a variable or a member, in both directions", async () => {
  const { program, source } = sums();
  const editor = await launch(program);
  const watch = async (variable: object, accessType: string) => {
    const { dataId } = await editor.ask("dataBreakpointInfo", variable);
    return (await editor.ask("setDataBreakpoints", { breakpoints: [{ dataId, accessType }] })).breakpoints[0].id;
  };
  await editor.ask("setBreakpoints", { source, breakpoints: [{ line: ADDING }] });
  await editor.move("configurationDone");
  await editor.ask("setBreakpoints", { source, breakpoints: [] });

  const { variablesReference } = await editor.evaluate("corner");
  const id = await watch({ variablesReference, name: "y" }, "read");
  const read = { reason: "data breakpoint", hitBreakpointIds: [id], line: lineOf("return total +") };
  expect(await editor.move("continue")).toMatchObject(read);

  await watch({ name: "total" }, "write");
  expect(await editor.move("continue")).toMatchObject({ reason: "data breakpoint", name: "add" });
  expect((await editor.evaluate("total")).result).toBe("3");
  expect(await editor.move("reverseContinue")).toMatchObject({ reason: "data breakpoint", line: ADDING });
  expect((await editor.evaluate("total")).result).toBe("1");

  expect(await editor.ask("dataBreakpointInfo", { name: "$sp" })).toMatchObject({ dataId: null });
});

test("a running guest takes filters and breakpoints unseen, and can be paused", async () => {
  const editor = await launch(spinner());
  await editor.ask("configurationDone");
  await editor.printed("spinning");

  await Promise.all([
    editor.ask("setExceptionBreakpoints", { filters: [] }),
    editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "turn" }] }),
  ]);
  expect(await editor.stopped()).toMatchObject({ reason: "function breakpoint", name: "turn" });
  expect(editor.output.console).not.toContain("SIGINT");

  await editor.ask("setFunctionBreakpoints", { breakpoints: [] });
  await editor.ask("continue", { threadId: 1 });
  expect((await editor.ask("threads")).threads).toHaveLength(1);
  expect(await editor.move("pause")).toMatchObject({ reason: "pause" });
  await editor.evaluate("done = 1", "repl");
  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 3 });
});

test("a breakpoint that is set while the guest runs backwards does not turn it round", async () => {
  const editor = await launch(spinner());
  const set = (breakpoint: object) => editor.ask("setFunctionBreakpoints", { breakpoints: [breakpoint] });
  await set({ name: "turn", condition: "turns == 20000" });
  await editor.move("configurationDone");

  // GDB counts each of these hits itself, which makes the way back long.
  await set({ name: "turn", hitCondition: "1000000" });
  await editor.ask("reverseContinue", { threadId: 1 });
  await set({ name: "main" });
  expect(await editor.stopped()).toMatchObject({ reason: "function breakpoint", name: "main" });
});
