import { expect, test } from "vitest";
import { BLAME, GO_TO_STEP, GO_TO_STORE } from "../../../server/dap/protocol.js";
import { VIOLATION_KINDS } from "../../../src/spec/violation.js";
import { assetPath } from "../../../targets/host/assets.js";
import { buildWith } from "../../support/files.js";
import { buildAssembly, buildC } from "../../support/guests.js";
import { launch } from "./editor.js";

const SMASH_SOURCE = assetPath("targets/examples/smash.c");
const AT_THE_CHECK = { reason: "exception", name: "victim", line: 29 };

test.each(["smash", "smash-ratified"])("example:%s is an exception, with its true stacks", async (example) => {
  const editor = await launch(`example:${example}`);
  expect(await editor.move("configurationDone")).toMatchObject(AT_THE_CHECK);
  expect(editor.output.stdout).toBe("reading a message from mallory\n");
  expect(await editor.ask("exceptionInfo", { threadId: 1 })).toMatchObject({
    exceptionId: "return_mismatch",
    description: expect.stringMatching(/return address mismatch\n.*\n +expected .*<inner\+\d+>.*\n +actual .*<gadget>/),
  });

  const frames = (await editor.frames()).map(({ name, source, line }) => [name, source?.path, line]);
  expect(frames).toEqual([
    ["victim", SMASH_SOURCE, 29],
    ["inner", SMASH_SOURCE, 33],
    ["outer", SMASH_SOURCE, 40],
    ["main", SMASH_SOURCE, 44],
  ]);
  expect(await editor.values("Locals")).toEqual({ "(returning)": expect.stringContaining("Step Back") });
  expect(await editor.values("Locals", 1)).toEqual({ request: "41", reply: "42" });

  const entries = await editor.variables(await editor.scope("Shadow Stack"));
  expect(entries.map(({ value }) => value)).toEqual([
    "inner at smash.c:33 ← mismatch: ra holds gadget",
    "outer at smash.c:40",
    "main at smash.c:44",
    expect.stringMatching(/^supervisor_start at start.S:\d+$/),
  ]);
  const location = await editor.ask("locations", { locationReference: entries[1].valueLocationReference });
  expect(location).toMatchObject({ source: { path: SMASH_SOURCE }, line: 40 });

  expect(await editor.values("CFI", 2)).toMatchObject({
    ssp: expect.stringMatching(/^0x8/),
    cfi_active: expect.stringContaining("shadow_stack"),
    cfi_enables: expect.stringContaining("menvcfg_"),
    cfi_fault: "return_mismatch",
    cfi_actual: expect.stringContaining("<gadget>"),
  });

  await editor.ask("continue", { threadId: 1 });
  expect(await editor.event("exited")).toEqual({ exitCode: 134 });
  await editor.event("terminated");
});

test("time travel: to the guilty store, back to the violation, a step back, and to the start", async () => {
  const editor = await launch("example:smash");
  await editor.move("configurationDone");

  expect(await editor.move(GO_TO_STORE)).toMatchObject({ reason: "goto", name: "memcpy" });
  expect((await editor.frames())[1]).toMatchObject({ name: "victim", line: 28 });
  expect(await editor.values("Locals")).toMatchObject({ size: "24" });
  expect(editor.output.console).toContain("a stray store overwrote the saved return address");
  await expect(editor.ask(GO_TO_STORE)).rejects.toThrow("not stopped at a violation");
  await expect(editor.ask("exceptionInfo", { threadId: 1 })).rejects.toThrow("not stopped at a violation");

  expect(await editor.move("continue")).toMatchObject(AT_THE_CHECK);
  expect(await editor.move("stepBack")).toMatchObject({ reason: "step", name: "victim" });
  expect(await editor.values("Locals")).toEqual({ name: `'A' <repeats 15 times>` });
  expect(await editor.move("reverseContinue")).toMatchObject({ reason: "entry", name: "_start" });

  expect(await editor.move("continue")).toMatchObject(AT_THE_CHECK);
  expect(editor.output.stdout).toBe("reading a message from mallory\n");
  await editor.evaluate(">cfi blame go", "repl");
  expect(await editor.stopped()).toMatchObject({ reason: "goto", name: "memcpy" });
});

test("a guard stop in a Linux program: the trail names the call into the library, and a step back has the locals", async () => {
  const source = `#include <string.h>
    void greet(const char *who) {
      char name[16];
      strcpy(name, who);
    }
    int main(void) { greet("a name that is far too long for it"); }`;
  const editor = await launch(buildWith(["riscv64-linux-gnu-gcc", "-g"], source, "bug.c"));
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", name: "greet", line: 5 });
  expect(await editor.values("Locals")).toEqual({ "(returning)": expect.stringContaining("Step Back") });

  const [stored, loaded] = (await editor.ask(BLAME, {})).trail;
  expect(stored).toMatchObject({ line: 0, caller: { name: "greet", source: { name: "bug.c" }, line: 4 } });
  expect(loaded).toMatchObject({ name: "greet", line: 5 });
  expect(loaded.caller).toBeUndefined();

  expect(await editor.move("stepBack")).toMatchObject({ reason: "step", name: "greet", line: 5 });
  expect(await editor.values("Locals")).toMatchObject({ name: '"a name that is f"' });

  // The store is in a function of the C library that has neither a symbol nor unwind tables.
  await editor.move(GO_TO_STEP, stored);
  const frames = await editor.frames();
  expect(frames.slice(-2)).toMatchObject([
    { name: "greet", line: 4 },
    { name: "main", line: 6 },
  ]);
  expect(await editor.values("Locals", frames.length - 2)).toMatchObject({ who: expect.stringContaining("too long") });
});

test("a violation can be mended in the console", async () => {
  const editor = await launch("example:smash");
  await editor.move("configurationDone");
  await editor.evaluate("$ra = $cfi_expected", "repl");
  await editor.evaluate(">signal 0", "repl");
  expect(await editor.event("exited")).toEqual({ exitCode: 0 });
  expect(editor.output.stdout).toContain("returned safely");
});

test("each kind of violation is a filter; one that is not ticked goes to the guest, after a restart too", async () => {
  const editor = await launch("example:missing-pad");
  const { exceptionBreakpointFilters } = await editor.ask("initialize", { adapterID: "shadowhart" });
  expect(exceptionBreakpointFilters).toMatchObject(VIOLATION_KINDS.map((filter) => ({ filter, default: true })));

  await editor.ask("setExceptionBreakpoints", { filters: ["missing_pad"] });
  expect(await editor.move("configurationDone")).toMatchObject({
    reason: "exception",
    text: expect.stringMatching(/landing.pad/),
  });
  expect(await editor.ask("exceptionInfo", { threadId: 1 })).toMatchObject({ exceptionId: "missing_pad" });

  await editor.ask("setExceptionBreakpoints", { filters: ["return_mismatch"] });
  await editor.ask("restart");
  expect(await editor.event("exited")).toEqual({ exitCode: 134 });
  expect(editor.events.map(({ event }) => event)).not.toContain("stopped");
});

test("a deep shadow stack comes in pages", async () => {
  const program = buildC(`int down(int n) { if (n == 0) __asm__ volatile("bottom: nop"); else down(n - 1); return n; }
    int main(void) { return down(2000); }`);
  const editor = await launch(program, { initCommands: ["break bottom"] });
  await editor.move("configurationDone");
  expect(await editor.frames({ startFrame: 20, levels: 20 })).toHaveLength(20);

  const scope = await editor.scope("Shadow Stack");
  expect(scope.indexedVariables).toBe(2002);
  expect(await editor.variables(scope, { filter: "indexed", start: 1999, count: 100 })).toMatchObject([
    { name: "#1999", value: "down at guest.c:1" },
    { name: "#2000", value: "main at guest.c:2" },
    { name: "#2001" },
  ]);

  // For an editor that does not page, the last item unfolds to the rest.
  const page = await editor.variables(scope);
  expect(page.at(-1)).toMatchObject({ name: "…", value: `${2002 - (page.length - 1)} more` });
  expect((await editor.variables(page.at(-1)!))[0].name).toBe(`#${page.length - 1}`);
});

test("a trap that the guest cannot handle is an exception too, on the hart that took it", async () => {
  const editor = await launch(buildAssembly("1: beqz a0, 1b\n unimp"), { harts: 2 });
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", threadId: 2 });
  expect(await editor.ask("exceptionInfo", { threadId: 2 })).toMatchObject({
    exceptionId: expect.stringMatching(/illegal.instruction/),
    breakMode: "unhandled",
  });
  expect((await editor.ask("threads")).threads).toMatchObject([{ name: "hart 0, M-mode" }, { name: "hart 1, M-mode" }]);
  expect(await editor.values("Shadow Stack")).toEqual({});
});
