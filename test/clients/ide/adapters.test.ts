import { describe, expect, test } from "vitest";
import { assetPath } from "../../../targets/host/assets.js";
import { resolveProgram } from "../../../targets/board/examples.js";
import { start } from "../../support/cli.js";
import { serve } from "../../support/gdb.js";
import { Editor } from "../dap/editor.js";
import { documented } from "./documented.js";

const program = resolveProgram("example:smash");

// A loaded machine may keep the server from answering within the debuggers' usual few seconds.
const PATIENT_GDB = { gdbArguments: ["-nx", "-iex", "set remotetimeout 60"] };
const PATIENT_LLDB = { initCommands: ["settings set plugin.process.gdb-remote.packet-timeout 60"] };

/** Adapters that know nothing of Shadowhart, with the configurations that the docs give. */
describe("the stock", () => {
  test("cdt-gdb-adapter stops at the violation, and watches $shadow_stack", async () => {
    const { port } = await serve([program]);
    const adapter = start(process.execPath, [assetPath("node_modules/cdt-gdb-adapter/dist/debugTargetAdapter.js")]);
    const editor = await new Editor(adapter).open("attach", {
      ...documented("gdbtarget", program, port),
      ...PATIENT_GDB,
    });
    expect(await editor.move("configurationDone")).toMatchObject({ reason: "SIGILL", name: "victim", line: 29 });
    expect(editor.output.stdout).toContain("return address mismatch");

    const entries = await editor.variables(await editor.evaluate("$shadow_stack"));
    expect(entries.slice(0, 2).map(({ value }) => value)).toEqual([
      expect.stringContaining("<outer+"),
      expect.stringContaining("<main+"),
    ]);
    expect((await editor.evaluate("$cfi_expected")).result).toContain("<inner+");
    expect(await editor.values("Registers")).toMatchObject({ ssp: expect.stringMatching(/^0x8/) });
    await editor.ask("disconnect");
  });

  test("lldb-dap stops at the violation, and watches the entries at $ssp", async () => {
    const { port } = await serve([program]);
    const editor = await new Editor(start("lldb-dap-22", [])).open("attach", {
      ...documented("lldb-dap", program, port),
      ...PATIENT_LLDB,
    });
    await editor.ask("configurationDone");
    // It may first announce the stop that it found when it attached, though it runs on from there.
    while (!(await editor.event("stopped")).description?.includes("return address mismatch"));
    expect((await editor.frames())[0]).toMatchObject({ name: "victim", line: 29 });
    const { description } = await editor.ask("exceptionInfo", { threadId: editor.threadId });
    expect(description).toContain("return address mismatch");

    expect((await editor.evaluate("$cfi_expected")).result).toContain("inner +");
    // LLDB takes $shadow_stack for a vector of bytes.
    const entries = await editor.variables(await editor.evaluate("*(void (*(*)[3])()) $ssp"));
    expect(entries.map(({ value }) => /`(\w+)/.exec(value)?.[1])).toEqual(["outer", "main", "supervisor_start"]);
    await editor.ask("disconnect");
  });
});
