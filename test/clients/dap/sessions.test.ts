import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { basename, dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { assetPath } from "../../../targets/host/assets.js";
import { resolveProgram } from "../../../targets/board/examples.js";
import { scratchDir, startCli } from "../../support/cli.js";
import { serve } from "../../support/gdb.js";
import { Editor, launch } from "./editor.js";
import { spinner, sums } from "./program.js";

function gdbOf({ adapter }: Editor) {
  return Number(execFileSync("pgrep", ["--parent", `${adapter.child.pid}`], { encoding: "utf8" }));
}

async function spinning() {
  const editor = await launch(spinner());
  await editor.ask("configurationDone");
  await editor.printed("spinning");
  return editor;
}

describe("launch", () => {
  test("takes stopOnEntry, a folder, and the machine's options under the flags' names", async () => {
    const { program } = sums();
    const options = { cwd: dirname(program), stopOnEntry: true, cfi: "off", "semihosting-root": ".", history: 0 };
    const editor = await launch(basename(program), options);
    expect(await editor.move("configurationDone")).toMatchObject({ reason: "entry", name: "_start" });
    await editor.evaluate(">cfi status", "repl");
    expect(editor.output.console).toContain("dialect: off");
    await expect(editor.ask("stepBack", { threadId: 1 })).rejects.toThrow("history is off");
  });

  test.each([
    [{}, 'needs a "program"'],
    [{ program: "missing.elf" }, /missing.elf.*no such file/i],
    [{ program: "example:smash", gdb: "/no/gdb" }, /\/no\/gdb is not a GDB.*"gdb" in the launch configuration/],
    [{ program: "example:smash", stopOnEntry: "yes" }, '"stopOnEntry" must be a boolean'],
    [{ program: "example:smash", xlen: 128 }, "128 is not one of 32, 64"],
    [{ program: "example:smash", initCommands: ["nonsense"] }, 'Undefined command: "nonsense"'],
  ])("refuses %j in words", async (configuration, message) => {
    await expect(new Editor().open("launch", configuration)).rejects.toThrow(message);
  });

  test("says what to install when there is no GDB", async () => {
    const editor = new Editor(startCli(["dap"], { env: { PATH: scratchDir() } }));
    await expect(editor.open("launch", { program: "example:smash" })).rejects.toThrow("apt-get install gdb-multiarch");
    await editor.ask("disconnect");
    expect(await editor.adapter.exited).toMatchObject({ status: 0, stderr: "" });
  });
});

test("restart picks up a rebuilt program and keeps the breakpoints, and survives a broken build", async () => {
  const program = join(scratchDir(), 'my "prôgram".elf');
  copyFileSync(spinner(), program);
  const editor = await launch(program);
  const { breakpoints } = await editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "victim" }] });
  expect(breakpoints).toMatchObject([{ verified: false }]);
  await editor.ask("configurationDone");
  await editor.printed("spinning");

  rmSync(program);
  await expect(editor.ask("restart")).rejects.toThrow(/no such file/i);
  expect(await editor.move("pause")).toMatchObject({ reason: "pause" });
  await editor.ask("continue", { threadId: 1 });

  writeFileSync(program, readFileSync(resolveProgram("example:smash")));
  expect(await editor.move("restart")).toMatchObject({ reason: "function breakpoint", name: "victim" });
  expect((await editor.event("breakpoint")).breakpoint).toMatchObject({ id: breakpoints[0].id, verified: true });
  expect(await editor.move("continue")).toMatchObject({ reason: "exception", line: 29 });
  expect(editor.events.map(({ event }) => event)).not.toContain("terminated");
});

describe("attach", () => {
  test("finds a guest that waits at a violation, and lets it run on afterwards", async () => {
    const server = await serve(["--run", "example:smash"]);
    await server.waitFor("return address mismatch", "stderr");
    const editor = await new Editor().open("attach", { port: server.port, program: "example:smash" });
    expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", name: "victim" });
    expect((await editor.frames())[1].name).toBe("inner");
    await editor.ask("disconnect");
    await server.waitFor("unhandled trap");
  });

  test("needs only a port, steps without symbols, and ends when the server does", async () => {
    const server = await serve(["example:smash"]);
    const editor = await new Editor().open("attach", { port: server.port });
    expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception" });
    expect((await editor.values("Shadow Stack"))["#0"]).toBe("inner ← mismatch: ra holds gadget");
    expect(await editor.move("stepBack")).toMatchObject({ reason: "step", name: expect.stringMatching(/^0x/) });
    await server.stop();
    await editor.ask("stepBack", { threadId: 1 }).catch(() => undefined);
    await editor.event("terminated");
  });

  test("says so when the port hangs up", async () => {
    const rude = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    onTestFinished(() => void rude.close());
    await once(rude, "listening");
    const { port } = rude.address() as AddressInfo;
    await expect(new Editor().open("attach", { port })).rejects.toThrow(`Cannot attach to 127.0.0.1:${port}`);
  });

  test.each([
    [{ port: 70_000 }, '"port" must be a number from 1 to 65535'],
    [{ host: "two words" }, '"host" is not a host name'],
  ])("refuses %j in words", async (configuration, message) => {
    await expect(new Editor().open("attach", configuration)).rejects.toThrow(message);
  });
});

describe("no process is left", () => {
  test.each<[string, (editor: Editor) => unknown]>([
    ["disconnect", (editor) => editor.ask("disconnect")],
    [
      "terminate",
      (editor) =>
        editor
          .ask("terminate")
          .then(() => editor.event("terminated"))
          .then(() => editor.ask("disconnect")),
    ],
    ["the end of input", ({ adapter }) => adapter.child.stdin.end()],
    ["SIGTERM", ({ adapter }) => adapter.child.kill("SIGTERM")],
  ])("after %s", async (_, end) => {
    const editor = await spinning();
    const gdb = gdbOf(editor);
    await end(editor);
    expect((await editor.adapter.exited).stderr).toBe("");
    expect(existsSync(`/proc/${gdb}`)).toBe(false);
  });
});

test("if GDB dies, the editor is told", async () => {
  const editor = await spinning();
  process.kill(gdbOf(editor), "SIGKILL");
  await editor.event("terminated");
  expect(editor.output.console).toContain("GDB has ended");
});

test("the other commands do not carry the adapter", () => {
  const mentions = (bundle: string) => readFileSync(assetPath(bundle), "utf8").includes("GDBDebugSessionBase");
  expect(["dist/cli.js", "dist/dap.cjs"].map(mentions)).toEqual([false, true]);
});
