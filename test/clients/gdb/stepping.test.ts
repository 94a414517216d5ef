import { describe, expect, it } from "vitest";
import { buildCase } from "../../support/cases.js";
import { CLANG, GCC } from "../../support/files.js";
import { debug } from "../../support/gdb.js";
import { buildAssembly, buildC, lazy } from "../../support/guests.js";

const traps = lazy(() =>
  buildAssembly(`
    la t0, handler
  csr:
    csrw mtvec, t0
  call:
    ecall
    li t0, 0x2004000
    sd zero, (t0) # mtimecmp
    li t0, 1 << 7 # MTIE
    csrw mie, t0
  enable:
    csrsi mstatus, 8
    addi s1, s1, 1
    addi s1, s1, 1
  stepped:
    exit 0
  handler:
    csrw mie, zero
    csrr t0, mcause
    bltz t0, 1f
    csrr t0, mepc
    addi t0, t0, 4
    csrw mepc, t0
  1: mret`),
);

const loop = lazy(() =>
  buildC(`
    volatile long total;
    double scale = 1.5;
    void add(int i) {
      total += i;
    }
    int main(void) {
      for (int i = 0; i < 20000; i++) add(i);
      for (int i = 0; i < 20; i++) total--;
      for (;;) scale *= 1.0;
    }`),
);

describe("stepping", () => {
  it("takes one instruction at a time, into a handler, and past a pending interrupt", async () => {
    const { gdb } = await debug(traps());
    const place = () => gdb.run("info symbol $pc");
    await gdb.run("stepi 2");
    const retired = await gdb.value("$minstret");
    await gdb.run("stepi");
    expect(await gdb.value("$minstret")).toBe(retired + 1n);
    await gdb.run("stepi");
    expect(await place()).toMatch(/^handler in/);

    for (const command of ["tbreak *enable", "continue", "stepi", "stepi", "next"]) await gdb.run(command);
    expect(await place()).toMatch(/^stepped in/);
    await gdb.run("break *handler");
    expect(await gdb.run("continue")).toContain("Breakpoint 2,");
    expect(await gdb.value("$mcause")).toBe((1n << 63n) | 7n);
  });

  it.each([
    ["GCC", GCC],
    ["clang", CLANG],
  ])(
    "gets past lines that wait for the timer, forwards and again in the past, as %s builds them",
    async (_, compiler) => {
      const { gdb } = await debug(buildCase("wait.c", [], compiler));
      const next = async (count: number) => /(\d+)\t.*\n$/.exec(await gdb.run(`next ${count}`))?.[1];
      for (const command of ["break wait.c:18", "continue"]) await gdb.run(command);
      expect([await next(2), await gdb.value("ticks")]).toEqual(["20", 3n]);
      expect([await next(2), await gdb.value("ticks")]).toEqual(["22", 6n]);
      expect(await next(2)).toBe("24");
      await gdb.run("reverse-continue");
      expect([await next(4), await gdb.value("ticks")]).toEqual(["22", 6n]);
    },
  );

  it("stops at a breakpoint in a handler that runs during such a line", async () => {
    const { gdb } = await debug(buildCase("wait.c"));
    for (const command of ["break wait.c:18", "continue", "next", "break tick"]) await gdb.run(command);
    expect(await gdb.run("next")).toContain("Breakpoint 2, tick");
  });

  it("stops before a caught exception or interrupt, and then lets the guest take it", async () => {
    const { gdb } = await debug(traps());
    await gdb.run("monitor catch 11 on");
    await gdb.run("monitor catch machine-timer-interrupt on");
    expect(await gdb.run("continue")).toMatch(/caught trap: machine-ecall[^]*SIGSYS/);
    expect([await gdb.value("$mcause"), await gdb.value("$cfi_fault")]).toEqual([0n, 0n]);
    expect(await gdb.run("continue")).toMatch(/caught trap: machine-timer-interrupt[^]*SIGINT/);
    await gdb.run("stepi");
    expect(await gdb.run("info symbol $pc")).toMatch(/^handler in/);
    expect(await gdb.run("continue")).toContain("exited normally");
  });

  it("always stops at a trap whose vector cannot be fetched, and names that first trap", async () => {
    const { gdb } = await debug(buildAssembly("nop; .word 0"));
    for (const command of ["continue", "continue", "stepi"]) {
      expect(await gdb.run(command)).toMatch(/unhandled trap: illegal-instruction[^]*vector is 0x0[^]*SIGILL/);
      expect(await gdb.value("$pc")).toBe(0x80000004n);
    }
  });

  it("does not spin on such a trap when GDB passes its signal", async () => {
    const { gdb } = await debug(buildAssembly("nop; .word 0"));
    await gdb.run("handle SIGILL nostop noprint pass");
    expect(await gdb.run("continue")).toMatch(/unhandled trap: illegal-instruction[^]*received signal SIGABRT/);
  });
});

describe("breakpoints and watchpoints", () => {
  it("evaluates conditions in the server, steps over a line, and takes Ctrl-C", async () => {
    const { gdb } = await debug(loop());
    await gdb.run("break add if i == 19999 && total > 0");
    expect(await gdb.run("continue")).toContain("add (i=19999)");
    expect(await gdb.run("info breakpoints")).toContain("target evals");
    await gdb.run("tbreak 9");
    await gdb.run("continue");
    expect(await gdb.run("next")).toContain("scale *= 1.0");
    expect(await gdb.value("total")).toBe(199_990_000n - 20n);
    await gdb.start("continue");
    expect(await gdb.interrupt()).toContain("SIGINT");
    await gdb.run("set $ft3.double = scale");
    expect(await gdb.run("output $ft3.double")).toBe("1.5");
    await gdb.run("set $senvcfg = 8");
    expect(await gdb.value("$senvcfg")).toBe(8n);
  });

  it.each([32, 64] as const)(
    "needs no round trip for a false condition on locals of any width, on RV%i",
    async (xlen) => {
      const program = buildC(
        `void f(signed char c, unsigned short s, int i, long l) {
         volatile int at = i;
       }
       int main(void) { for (int i = 0; i < 100; i++) f(-i, i, i, i); }`,
        { xlen },
      );
      const { gdb, server } = await debug(program, { flags: ["--log-level", "trace"] });
      await gdb.run("break f if c == -90 && s == 90 && i == 90 && l == 90 || $fp == 0");
      expect(await gdb.run("continue")).toContain("i=90");
      await server.waitFor("<- z0", "stderr");
      expect(server.stderr().match(/<- vCont;/g)).toHaveLength(1);
    },
  );

  it("watches writes, reads and accesses", async () => {
    const { gdb } = await debug(loop());
    for (const command of ["tbreak main", "continue", "watch total"]) await gdb.run(command);
    expect(await gdb.run("continue")).toContain("Old value = 0\nNew value = 1");
    for (const command of ["delete", "rwatch total"]) await gdb.run(command);
    expect(await gdb.run("continue")).toContain("Value = 1");
    for (const command of ["delete", "awatch total"]) await gdb.run(command);
    expect(await gdb.run("continue")).toContain("Old value = 1\nNew value = 3");
  });

  it("hits on a read-only page in a locked PMP region, whose code the guest reads unchanged", async () => {
    const { gdb } = await debug(
      buildAssembly(`
        li t0, (0x80000000 >> 2) | 0x1ffff
        csrw pmpaddr0, t0
        li t0, 0x9d # L, NAPOT, X, R
        csrw pmpcfg0, t0
        la t0, root; srli t0, t0, 12; li t1, 8 << 60; or t0, t0, t1; csrw satp, t0
        li t0, 1 << 11; csrw mstatus, t0 # MPP = S
        la t0, 1f; csrw mepc, t0; mret
      1: lw s1, here
      here:
        addi a0, zero, 1
        .data
        .balign 4096
      root: .dword 0, 0, (0x80000000 >> 2) | 0x4b # A, X, R, V`),
    );
    await gdb.run("break *here");
    expect(await gdb.run("continue")).toContain("Breakpoint 1,");
    expect([await gdb.value("$priv"), await gdb.value("$s1")]).toEqual([1n, 0x00100513n]);
  });
});

describe("harts", () => {
  const harts = lazy(() =>
    buildAssembly(`
      slli t0, a0, 12
      li t1, 0x80100000
      add t0, t0, t1
      csrw 0x020, t0
      la s0, flag
      beqz a0, wait
      li t0, 100000
    1: addi t0, t0, -1; bnez t0, 1b
      sw a0, (s0)
    count:
      addi s1, s1, 1
      j count
    wait: lw t0, (s0); beqz t0, wait
    woken:
      addi s1, s1, 1
      j woken
      .data
    flag: .word 0`),
  );

  it("are threads with their own ssp, and scheduler locking holds the others", async () => {
    const { gdb } = await debug(harts(), { flags: ["--harts", "3", "--cfi", "draft"] });
    await gdb.run("break *count thread 3");
    expect(await gdb.run("continue")).toContain("Thread 3 hit Breakpoint 1");
    expect(await gdb.run("info threads")).toMatch(/hart 0, M-mode[^]*hart 1[^]*\* 3 .*hart 2/);
    expect(await gdb.value("$ssp")).toBe(0x80102000n);
    for (const command of ["delete", "set scheduler-locking on"]) await gdb.run(command);
    const others = async () => gdb.run("thread apply 1 3 output $minstret");
    const before = await others();
    await gdb.run("thread 2");
    const retired = await gdb.value("$minstret");
    await gdb.run("stepi");
    expect([await gdb.value("$minstret"), await gdb.value("$ssp")]).toEqual([retired + 1n, 0x80101000n]);
    await gdb.start("continue");
    expect(await gdb.interrupt()).toContain("Thread 2 received signal SIGINT");
    expect(await others()).toBe(before);
  });

  it("run while one of them steps over a line that waits for them", async () => {
    const { gdb } = await debug(harts(), { flags: ["--harts", "2", "--cfi", "draft"] });
    for (const command of ["tbreak *wait", "continue", "next"]) await gdb.run(command);
    expect(await gdb.run("info symbol $pc")).toMatch(/^woken in/);
  });
});
