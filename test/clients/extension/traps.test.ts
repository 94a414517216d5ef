import { expect, test } from "vitest";
import { buildCase } from "../../support/cases.js";
import { build } from "../../support/cc.js";
import { buildC } from "../../support/guests.js";
import { backtrace, debugWithExtension } from "./session.js";

test("a handler's caller is the function that it interrupted, at sepc", async () => {
  const { gdb } = await debugWithExtension(
    buildC(`#include <shadowhart.h>
      volatile int ticks;
      TRAP_HANDLER void on_timer(void) {
        ticks++;
        write_csr(stimecmp, -1);
      }
      void wait(int mine) { while (!ticks) {} }
      int main(void) {
        write_csr(stvec, on_timer); write_csr(stimecmp, read_csr(time) + 100); set_csr(sie, 32); set_csr(sstatus, 2);
        wait(7);
      }`),
  );
  for (const command of ["break *on_timer", "continue"]) await gdb.run(command);
  const sepc = await gdb.value("$sepc");
  for (const command of ["echo", "stepi 2", "next", "next"]) {
    await gdb.run(command);
    expect(await backtrace(gdb), command).toEqual(["on_timer", "wait", "main"]);
  }
  expect(await gdb.run("shadow-stack")).not.toMatch(/MISMATCH|no frame/);
  await gdb.run("up");
  expect([await gdb.value("$pc"), await gdb.value("$sepc"), await gdb.value("mine")]).toEqual([sepc, sepc, 7n]);
  await gdb.run("down");
  expect(await gdb.run("finish")).toContain("wait (mine=7)");
  expect(await gdb.value("$pc")).toBe(sepc);
});

test.each([
  ["sepc", []],
  ["vsepc", ["-DGUEST"]],
])("nested traps through assembly keep each frame's registers, by mepc and a saved %s", async (_, flags) => {
  const { gdb } = await debugWithExtension(buildCase("traps.S", flags));
  for (const command of ["break *serve", "continue"]) await gdb.run(command);
  expect(await backtrace(gdb)).toEqual(["serve", "machine_entry", "supervisor_entry", "work", "main"]);
  await gdb.run("frame 3");
  expect([await gdb.value("$pc - (long) &trapping"), await gdb.value("$s1")]).toEqual([0n, 22n]);
  expect([await gdb.value("$a0"), await gdb.value("$sp - (long) &stack_top")]).toEqual([11n, 0n]);

  // Each handler resumes after the instruction that trapped.
  await gdb.run("frame 1");
  expect(await gdb.run("finish")).toContain("supervisor_entry");
  await gdb.run("finish");
  expect(await gdb.value("$pc - (long) &resumed")).toBe(0n);
});

test("a trap at a function's first instruction is in that function, and one in a handler that never returns too", async () => {
  const { gdb } = await debugWithExtension(
    build(
      `#include <shadowhart.h>
      __attribute__((noinline, noreturn)) void panic(void) { for (;;) __asm__ volatile(""); }
      __attribute__((aligned(4))) void on_trap(void) { panic(); }
      __attribute__((naked)) void illegal(void) { __asm__("unimp"); }
      int main(void) { write_csr(stvec, on_trap); illegal(); return 1; }`,
      { cfi: "off", flags: ["-O0"] },
    ),
  );
  for (const command of ["break panic", "continue"]) await gdb.run(command);
  expect(await backtrace(gdb)).toEqual(["panic", "on_trap", "illegal", "main"]);
});

test.each([
  ["a call", 'p(); puts("y");'],
  ["a tail call", "p();"],
])("at a landing-pad fault, frame 1 is the function that made %s", async (_, body) => {
  const source = `#include <stdio.h>
    #define APART __attribute__((noinline))
    APART void other(void) { volatile char b[200]; b[0] = 1; puts("x"); b[1] = 2; }
    void (*volatile p)(void);
    APART void caller(void) { ${body} }
    APART void outer(void) { caller(); puts("z"); }
    int main(void) { p = (void (*)(void))((char *)other + 16); outer(); }`;
  const { gdb } = await debugWithExtension(build(source, { flags: ["-O2"] }));
  expect(await gdb.run("continue")).toContain("landing pad violation");
  expect(await backtrace(gdb)).toEqual(["other", "caller", "outer", "main"]);
  expect(await gdb.run("shadow-stack")).not.toMatch(/MISMATCH|no frame/);
});

test("so it is in example:missing-pad", async () => {
  const { gdb } = await debugWithExtension("example:missing-pad");
  await gdb.run("continue");
  expect(await backtrace(gdb)).toEqual(["unlock", "main"]);
});
