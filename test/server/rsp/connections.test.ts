import { rmSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { exposureWarning } from "../../../server/rsp/listen.js";
import { buildAssembly, lazy } from "../../support/guests.js";
import { packet, RspClient, served } from "../../support/rsp.js";

const counter = lazy(() => buildAssembly("addi s1, s1, 1; j _start"));
const flood = lazy(() =>
  buildAssembly(`
    li a0, 4 # semihosting's SYS_WRITE0
    la a1, text
    slli zero, zero, 0x1f; ebreak; srai zero, zero, 7
    j _start
  text: .fill 1000, 1, 'x'; .byte 0`),
);
const S1 = 9;
const PATIENTLY = { timeout: 50_000 };

/** Resolves when `read` has given the same value for a while. */
async function settled(read: () => number) {
  let last = -1;
  await vi.waitFor(() => expect([last, (last = read())][0]).toBe(last), { ...PATIENTLY, interval: 100 });
}

describe("connections", () => {
  it("warns of every address but loopback", () => {
    for (const address of ["127.0.0.1", "127.1.2.3", "::1"]) expect(exposureWarning(address)).toBeUndefined();
    for (const address of ["0.0.0.0", "::", "192.0.2.1"])
      expect(exposureWarning(address)).toContain("no authentication");
  });

  it("turns a second debugger away, and leaves the first running", async () => {
    const { client, port } = await served(counter());
    await client.request("?");
    client.write(packet("c"));
    const second = await RspClient.connect(port);
    await expect(second.request("k")).rejects.toThrow("closed");
    expect(await client.interrupt()).toMatch(/^T02/);
  });

  it("lets a debugger in past a connection that has sent nothing", async () => {
    const { client: silent, port } = await served(counter());
    const next = await RspClient.connect(port);
    expect(await next.request("?")).toMatch(/^T05/);
    await silent.closed;
    expect(await next.pc()).toBe(0x80000000n);
  });

  it("halts the guest when the connection is lost, and keeps its state but no breakpoint", async () => {
    const { client, port, server } = await served(counter());
    await client.request("Z0,80000000,4;X3,220027");
    client.write(packet("c"));
    await client.request("nonsense");
    await client.close();
    await settled(() => server.target.machine.steps);
    const next = await RspClient.connect(port);
    expect(await next.request("?")).toMatch(/^T05/);
    expect(await next.register(S1)).toBeGreaterThan(0n);
    expect(server.target.machine.breakpoints.size).toBe(0);
  });

  it("lets the guest run on after detach, undisturbed by a probe of the port", async () => {
    const { client, port, server } = await served(counter());
    await client.request("Z0,80000004,4");
    expect(await client.request("D")).toBe("OK");
    await client.closed;
    await (await RspClient.connect(port)).close();
    await setImmediate();
    const { machine } = server.target;
    const goal = machine.steps + 10_000_000;
    await vi.waitFor(() => expect(machine.steps).toBeGreaterThan(goal), PATIENTLY);
  });

  it("answers k with the signal that killed the guest, as LLDB expects", async () => {
    const { client } = await served(counter());
    expect(await client.request("k")).toBe("X09");
  });

  it.each(["k", "vKill;a410"])("gives the next debugger a fresh machine after %s", async (kill) => {
    const { client, port } = await served(counter());
    await client.request("M80100000,1:55");
    client.write(packet("c") + packet(kill));
    await client.closed;
    const next = await RspClient.connect(port);
    expect([await next.register(S1), await next.request("m80100000,1")]).toEqual([0n, "00"]);
  });

  it("reports the exit status, and gives the next debugger a fresh machine", async () => {
    const { client, port } = await served(buildAssembly("exit 42"));
    expect([await client.request("c"), await client.request("s"), await client.request("?")]).toEqual([
      "W2a",
      "W2a",
      "W2a",
    ]);
    await client.close();
    expect(await (await RspClient.connect(port)).pc()).toBe(0x80000000n);
  });

  it("keeps the connection in extended mode, through kill, restart, detach and attach", async () => {
    const { client } = await served(counter());
    await client.request("!");
    await client.request("s");
    expect([await client.request("vKill;1"), await client.request("?")]).toEqual(["OK", "X09"]);
    client.write(packet("R00"));
    expect([await client.register(S1), await client.request("qAttached")]).toEqual([0n, "0"]);
    await client.request("D");
    expect(await client.request("vAttach;1")).toMatch(/^T05/);
    expect(await client.register(S1)).toBeGreaterThan(0n);
  });

  it("has no live thread after the guest's exit, and no reply to an R that fails", async () => {
    const program = buildAssembly("exit 0");
    const { client } = await served(program);
    await client.request("!");
    expect([await client.request("T1"), await client.request("c")]).toEqual(["OK", "W00"]);
    expect(await client.request("T1")).toBe("E01");
    rmSync(program);
    client.write(packet("R00"));
    expect(await client.request("?")).toBe("X09");
  });

  it("passes signals as before after a detach and an attach in extended mode", async () => {
    const { client } = await served(buildAssembly("la t0, 2f; csrw mtvec, t0; 1: beqz s1, 1b; sschkra; 2: exit 0"));
    for (const data of ["!", "QPassSignals:4", "D", "vAttach;1", "P9=0100000000000000"]) {
      await client.request(data);
    }
    expect(await client.request("c")).toBe("W00");
  });

  it.each([
    `POST / HTTP/1.1\r\nHost: localhost\r\n\r\n${packet("M80100000,1:55")}`,
    `GET /${packet("M80100000,1:55")} HTTP/1.1\r\n\r\n`,
    `\x16\x03\x01\x02\x00${packet("M80100000,1:55")}`,
  ])("drops a web client before any packet in its request acts (%#)", async (request) => {
    const { client, port } = await served(counter());
    client.write(request.slice(0, 1));
    await setImmediate();
    client.write(request.slice(1));
    await expect(client.reply()).rejects.toThrow('closed, after ""');
    expect(await (await RspClient.connect(port)).request("m80100000,1")).toBe("00");
  });

  it("leaks nothing over a thousand connections, some of them cut in mid-packet", async () => {
    const { client, port, server } = await served(buildAssembly("wfi; j _start"));
    await client.close();
    const warnings = vi.fn();
    process.on("warning", warnings);
    const before = process.getActiveResourcesInfo().length;
    const endings = [packet("c"), `${packet("c")}$m8000`, "$M80000000,4:00", packet("D"), "$g#6"];
    for (let i = 0; i < 1000; i++) {
      const next = await RspClient.connect(port);
      expect(await next.request(`Z0,${(0x80100000 + 4 * i).toString(16)},4`)).toBe("OK");
      next.socket.end(endings[i % endings.length]);
      await next.closed;
    }
    await vi.waitFor(() => expect(process.getActiveResourcesInfo().length).toBeLessThanOrEqual(before + 1), PATIENTLY);
    expect(server.target.machine.breakpoints.size).toBe(0);
    process.off("warning", warnings);
    expect(warnings).not.toHaveBeenCalled();
  });
});

describe("floods", () => {
  it("holds a guest that floods a client which has stopped reading, and still takes Ctrl-C", async () => {
    const { client, server } = await served(flood());
    client.write(packet("c"));
    await client.next();
    client.socket.pause();
    await settled(() => server.target.machine.steps);
    client.write("\x03");
    await vi.waitFor(() => expect(server.target.halt.kind).toBe("interrupted"), PATIENTLY);
    client.socket.resume();
    expect(await client.reply()).toMatch(/^T02/);
  });

  it("stops taking requests from a client that does not read the replies", async () => {
    const { client, server } = await served(counter());
    // Zeros would be compressed.
    await client.request(`M80100000,4000:${"ab".repeat(0x4000)}`);
    client.socket.pause();
    client.write((packet("m80100000,4000").repeat(4) + packet("s")).repeat(2000));
    await vi.waitFor(() => expect(server.target.machine.steps).toBeGreaterThan(0), PATIENTLY);
    await settled(() => server.target.machine.steps);
    expect(server.target.machine.steps).toBeLessThan(1000);
  });

  it("passes a guest's endless violations to it with no packet, and takes Ctrl-C", async () => {
    const { client } = await served(buildAssembly("la t0, 1f; csrw mtvec, t0; 1: addi s1, s1, 1; sschkra"));
    await client.request("QPassSignals:0e;4;");
    client.write(packet("c"));
    await client.request("nonsense");
    expect(await client.interrupt()).toMatch(/^T02/);
    expect(await client.register(S1)).toBeGreaterThan(1n);
    expect(client.console).toBe("");
  });

  it("pages through a shadow stack a million entries deep", async () => {
    const { client, at } = await served(
      buildAssembly(`
        li t0, 0x82000000
        csrw 0x020, t0
        li ra, 1000000
      1: sspush ra
        addi ra, ra, -1
        bnez ra, 1b
      done: j done`),
    );
    await client.request(`Z0,${at("done")},4`);
    await client.request("c");
    expect(await client.monitor("shadow-stack 2")).toBe("#0 0x1 in ??\n#1 0x2 in ??\n(999998 more)\n");
    expect(await client.monitor("shadow-stack 1000000")).toContain("from 1 to 10000");
    expect(await client.query({ query: "shadow-stack", start: 999_999, count: 5 })).toEqual({
      length: 1_000_000,
      depth: 1_000_000,
      entries: [{ index: 999_999, slot: "0x81fffff8", value: "0xf4240", popped: false, token: false }],
    });
  });

  it("refuses breakpoints, conditions and watchpoints past their limits", async () => {
    const { client, server } = await served(counter());
    const { breakpoints } = server.target;
    expect(await client.request(`Z0,0,4;${"X1,27".repeat(33)}`)).toBe("E01");
    for (let i = 0; i < 65_536; i++) breakpoints.add("software", BigInt(2 * i), []);
    for (let i = 0; i < 1024; i++) breakpoints.watch({ kind: "write", address: BigInt(i), length: 1 });
    expect([await client.request("Z0,80000000,4"), await client.request("Z2,80000000,4")]).toEqual(["E01", "E01"]);
    expect([await client.request("Z0,2,4"), await client.request("Z2,2,1")]).toEqual(["OK", "OK"]);
  });
});
