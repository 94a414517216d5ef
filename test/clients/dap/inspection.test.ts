import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { expect, test } from "vitest";
import { launch } from "./editor.js";
import { lineOf, sums } from "./program.js";

async function inAdd() {
  const { program, source } = sums();
  const editor = await launch(program);
  await editor.ask("setBreakpoints", { source, breakpoints: [{ line: lineOf("total += n") }] });
  await editor.move("configurationDone");
  return editor;
}

function named(variables: Dap.Variable[], wanted: string) {
  return variables.find(({ name }) => name === wanted)!;
}

test("variables and registers unfold, and can be set", async () => {
  const editor = await inAdd();
  const set = async ({ variablesReference }: { variablesReference: number }, name: string, value: string) =>
    (await editor.ask("setVariable", { variablesReference, name, value })).value;

  const locals = await editor.variables(await editor.scope("Locals"));
  expect(locals.map(({ name, value }) => `${name}: ${value}`)).toEqual([
    "n: 1",
    "corner: {x = 1, y = -1}",
    "squares: {0, 1, 4}",
  ]);
  expect(await editor.variables(named(locals, "squares"), { start: 2, count: 1 })).toMatchObject([
    { name: "[2]", value: "4", evaluateName: "squares[2]" },
  ]);
  expect(await set(named(locals, "corner"), "x", "6 * 7")).toBe("42");
  expect((await editor.evaluate("corner.x", "hover")).result).toBe("42");
  expect((await editor.evaluate("i", "watch", 1)).result).toBe("1");
  await expect(editor.evaluate("nonsense")).rejects.toThrow('No symbol "nonsense"');

  const scope = await editor.scope("Registers");
  await set(scope, "t3", "0x123");
  const registers = await editor.variables(scope);
  expect(named(registers, "t3").value).toBe("0x123");
  expect(await editor.variables(named(registers, "Floating point"))).toHaveLength(32);
  expect(named(await editor.variables(named(registers, "Control and status")), "priv").value).toBe("0x1");
  await expect(set(await editor.scope("Shadow Stack"), "#0", "0")).rejects.toThrow("cannot be changed");
});

test("memory is read and written, and ends where it ends", async () => {
  const editor = await inAdd();
  const { memoryReference } = await editor.evaluate("squares");
  const base64 = (...bytes: number[]) => Buffer.from(bytes).toString("base64");

  await editor.ask("writeMemory", { memoryReference, offset: 4, data: base64(9) });
  expect((await editor.evaluate("squares[1]")).result).toBe("9");
  const { data } = await editor.ask("readMemory", { memoryReference, offset: 4, count: 5 });
  expect(data).toBe(base64(9, 0, 0, 0, 4));

  const nowhere = { memoryReference: "0x7000000000", count: 16 };
  expect(await editor.ask("readMemory", nowhere)).toEqual({ address: "0x7000000000", unreadableBytes: 16 });
  await expect(editor.ask("readMemory", { memoryReference: "here", count: 1 })).rejects.toThrow("not an address");
});

test("disassembly names the CFI instructions, and gives as many as were asked for", async () => {
  const editor = await launch("example:smash");
  await editor.move("configurationDone");
  const list = async (memoryReference: string, instructionOffset: number, instructionCount: number) =>
    (await editor.disassembleRequest({ memoryReference, instructionOffset, instructionCount })).body!.instructions;

  const [{ instructionPointerReference: pc }] = await editor.frames();
  const around = await list(pc!, -50, 100);
  expect(around).toHaveLength(100);
  expect(around.slice(49, 51)).toMatchObject([
    { instruction: expect.stringMatching(/^sspop/) },
    { instruction: "sschkra", address: pc, line: 29, location: { name: "smash.c" } },
  ]);

  const atTheEdge = await list("0x80000000", -4, 8);
  expect(atTheEdge.map(({ presentationHint }) => presentationHint === "invalid")).toEqual([
    ...Array(4).fill(true),
    ...Array(4).fill(false),
  ]);
  expect((await list("0x0", -1, 3)).map(({ address }) => address)).toEqual(["0xfffffffffffffffe", "0x0", "0x2"]);
});

test("the console runs GDB's commands after `>`", async () => {
  const editor = await inAdd();
  await editor.evaluate(">shadow-stack", "repl");
  expect(editor.output.console).toMatch(/#0 .*in main at \S*guest.c/);
  expect(await editor.event("invalidated")).toEqual({ areas: ["variables"] });
  await editor.evaluate("$pc += 2", "repl");
  expect(await editor.event("invalidated")).toEqual({ areas: ["all"] });
  await editor.evaluate(">info locals", "repl", 1);
  expect(editor.output.console).toContain("i = 1");

  await expect(editor.evaluate(">nonsense", "repl")).rejects.toThrow("Undefined command");
  await expect(editor.evaluate(">define twice", "repl")).rejects.toThrow("several lines");
  await expect(editor.evaluate("1\n-gdb-exit", "watch")).rejects.toThrow();
});

test("a call in an expression runs once, and a breakpoint inside it is a stop", async () => {
  const editor = await inAdd();
  await expect(editor.evaluate("add(7)", "repl")).rejects.toThrow("stopped while in a function called from GDB");
  expect(await editor.stopped()).toMatchObject({ reason: "breakpoint" });
  expect(await editor.values("Locals")).toMatchObject({ n: "7" });

  await editor.ask("setBreakpoints", { source: sums().source, breakpoints: [] });
  await editor.evaluate("add(5)", "repl");
  expect((await editor.evaluate("total")).result).toBe("5");
  expect(editor.events.map(({ event }) => event)).not.toContain("stopped");
});
