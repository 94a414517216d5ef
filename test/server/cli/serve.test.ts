import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { runCli, scratchDir, startCli } from "../../support/cli.js";
import { serve } from "../../support/gdb.js";
import { buildAssembly, buildC } from "../../support/guests.js";
import { packet, RspClient } from "../../support/rsp.js";

describe("serve", () => {
  it("listens on loopback, prints the line to attach with, and keeps standard output for the guest", async () => {
    const server = await serve(["--log-level", "silent", "example:smash"]);
    expect(server.stderr()).toMatch(/gdb-multiarch \S*smash.elf.* -ex 'target remote 127\.0\.0\.1:\d+'\n$/);
    await (await RspClient.connect(server.port)).request("c");
    await server.waitFor("mallory\n");
    expect(server.stdout()).toBe("reading a message from mallory\n");
  });

  it("names the GDB that is on PATH", async () => {
    const PATH = scratchDir();
    writeFileSync(join(PATH, "riscv64-elf-gdb"), "", { mode: 0o755 });
    const cli = startCli(["serve", "--port", "0", "example:smash"], { env: { PATH } });
    expect((await cli.waitFor(/Attach with:\n +(\S+) /, "stderr"))[1]).toBe("riscv64-elf-gdb");
  });

  it("logs only JSON with --log-json", async () => {
    const server = await serve(["--log-json", "example:smash"]);
    const records = server
      .stderr()
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(records.at(-1)).toMatchObject({ host: "127.0.0.1", port: server.port });
  });

  it("gives the guest its standard input", async () => {
    const server = await serve([buildC("#include <stdio.h>\nint main(void) { return getchar(); }")]);
    server.process.stdin.write("A");
    expect(await (await RspClient.connect(server.port)).request("c")).toBe("W41");
  });

  it.each([
    [["--port", "65536"], "--port"],
    [["--port", "abc"], "--port"],
    [["--host", ""], "--host"],
    [["--history", "lots"], "--history"],
    [["--stdio", "--port", "1"], "--stdio"],
    [["missing.elf"], "missing.elf"],
  ])("refuses %j", async (args, cause) => {
    expect(await runCli(["serve", ...args])).toMatchObject({
      status: 125,
      stdout: "",
      stderr: expect.stringContaining(cause),
    });
  });

  it("says that a port is in use", async () => {
    const { port } = await serve([]);
    const { status, stderr } = await runCli(["serve", "--port", `${port}`]);
    expect([status, stderr]).toEqual([125, expect.stringMatching(/in use; choose another with --port.*\n$/)]);
  });

  it.each([
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ] as const)("ends cleanly on %s while a debugger runs the guest", async (signal, status) => {
    const server = await serve([buildAssembly("j _start")]);
    const client = await RspClient.connect(server.port);
    client.write(packet("c"));
    await client.request("nonsense");
    server.process.kill(signal);
    expect(await server.exited).toBe(status);
    expect(server.stderr()).not.toMatch(/error/i);
  });

  it("ends cleanly when the reader of the guest's output goes away", async () => {
    const server = await serve(["--run", buildAssembly("li s0, 0x10000000; 1: sb s0, (s0); j 1b")]);
    server.process.stdout.destroy();
    expect(await server.exited).toBe(141);
  });

  it("with --once, outlives a probe of the port but not a debugger", async () => {
    const server = await serve(["--once", "example:smash"]);
    await (await RspClient.connect(server.port)).close();
    const client = await RspClient.connect(server.port);
    expect(await client.request("D")).toBe("OK");
    expect(await server.exited).toBe(0);
  });

  it("with --stdio, ends when its input does, even while the guest runs", async () => {
    const cli = startCli(["serve", "--stdio", buildAssembly("j _start")], { input: packet("qC") + packet("c") });
    expect(await cli.exited).toMatchObject({ status: 0, stdout: `+${packet("QC1")}+` });
  });
});
