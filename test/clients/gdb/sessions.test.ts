import { execFileSync } from "node:child_process";
import { copyFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { resolveProgram } from "../../../targets/board/examples.js";
import { CLI, scratchDir } from "../../support/cli.js";
import { attach, debug, Gdb, serve } from "../../support/gdb.js";
import { buildAssembly } from "../../support/guests.js";

const smash = resolveProgram("example:smash");

describe("a GDB session", () => {
  it.each([32, 64] as const)("takes RV%i from the description when GDB has no ELF", async (xlen) => {
    const program = buildAssembly("li t0, 0x80100000; csrw 0x020, t0; jal 1f; 1: sspush ra; sschkra", { xlen });
    const { gdb } = await debug(program, { file: null });
    expect(await gdb.run("show architecture")).toContain(`riscv:rv${xlen}`);
    expect(await gdb.run("continue")).toContain("SIGILL");
    expect([await gdb.value("$shadow_stack[0]"), await gdb.value("$shadow_depth")]).toEqual([
      await gdb.value("$ra"),
      1n,
    ]);
    expect(await gdb.run("info all-registers")).not.toMatch(/Could not|unavailable/);
  });

  it("finds the symbols of a position-independent program where it was put", async () => {
    const folder = scratchDir();
    writeFileSync(join(folder, "pie.c"), "const int answer = 42; void _start(void) { for (;;); }");
    const flags = ["--target=riscv64-linux-gnu", "-g", "-O1", "-nostdlib", "-static-pie", "-fuse-ld=lld"];
    execFileSync("clang-22", [...flags, "pie.c", "-o", "pie.elf"], { cwd: folder });
    const { gdb } = await debug(join(folder, "pie.elf"));
    expect(await gdb.run("info symbol $pc")).toMatch(/^_start in/);
    expect(await gdb.value("answer")).toBe(42n);
  });

  it("hits a breakpoint after each of ten resets", async () => {
    const { gdb } = await debug("example:smash");
    await gdb.run("break main");
    for (let i = 0; i < 10; i++) {
      await gdb.run("monitor reset");
      expect(await gdb.run("continue")).toContain("Breakpoint 1, main");
    }
  });

  it.each(["detach", "a crash"])("leaves no breakpoint to the next GDB after %s", async (how) => {
    const program = buildAssembly("1: beqz s1, 1b; left: nop; exit 0");
    const { gdb, server } = await debug(program);
    await gdb.run("break *left");
    if (how === "detach") await gdb.run("detach");
    else await gdb.start("continue").then(() => gdb.kill());
    const next = await attach(server.port, program);
    await next.run("set $s1 = 1");
    expect(await next.run("continue")).toContain("exited normally");
  });

  it("delivers a pending trap on detach, and has a fresh machine after the exit and after kill", async () => {
    const { gdb, server } = await debug("example:smash");
    await gdb.run("continue");
    await gdb.run("detach");
    await server.waitFor("exited with status 134", "stderr");
    for (let i = 0; i < 2; i++) {
      await gdb.run(`target remote :${server.port}`);
      expect(await gdb.value("$pc")).toBe(0x80000000n);
      expect(await gdb.run("continue")).toContain("SIGILL");
      await gdb.run("kill");
    }
  });

  it.each([
    ["another program", () => [buildAssembly("j _start")]],
    ["no program", () => []],
  ])("starts as Cortex-Debug does, over %s", async (_name, served) => {
    const program = buildAssembly("exit 1; .globl entry; entry: nop; main: j main", {}, ["-Wl,-e,entry"]);
    const server = await serve(served());
    const gdb = await attach(server.port, program, true);
    for (const command of ["monitor reset halt", "load", "monitor reset halt", "tbreak main"]) await gdb.run(command);
    expect(await gdb.run("compare-sections")).toMatch(/^(Section .* matched.\n)+$/);
    expect(await gdb.run("continue")).toMatch(/Temporary breakpoint 1, main/);
  });

  it("reads the program from disk again for `run`, and survives its absence", async () => {
    const program = buildAssembly("exit 1");
    const { gdb, server } = await debug(program, { extended: true, file: null });
    expect(await gdb.run("continue")).toContain("exited with code 01");
    rmSync(program);
    expect(await gdb.run("run")).toContain("failed");
    await server.waitFor("Cannot start the program again", "stderr");
    copyFileSync(buildAssembly("exit 2"), program);
    expect(await gdb.run("run")).toContain("exited with code 02");
  });

  it("works through a pipe, with the guest's output on GDB's console", async () => {
    const gdb = await Gdb.start(smash);
    await gdb.run(`target remote | '${process.execPath}' '${CLI}' serve --stdio example:smash`);
    expect(await gdb.run("continue")).toMatch(/reading a message from mallory\n[^]*shadow stack violation[^]*SIGILL/);
  });

  it("finds a guest that was started with --run halted at its violation", async () => {
    const server = await serve(["--run", "--once", "example:smash"]);
    await server.waitFor(/return address mismatch[^]*waiting for a debugger/, "stderr");
    const gdb = await attach(server.port, smash);
    expect(await gdb.run("output $cfi_fault")).toBe("return_mismatch");
    expect(await gdb.run("continue")).toContain("exited with code 0206");
    expect(await server.exited).toBe(0);
  });
});
