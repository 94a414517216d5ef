import { expect, test } from "vitest";
import { debug, type Gdb } from "../../support/gdb.js";
import { buildAssembly, buildC, lazy } from "../../support/guests.js";

/** In the words of GDB 13, and of GDB 18. */
const NO_HISTORY = /No more reverse-execution history|Backward execution from here not possible/;

const program = lazy(() =>
  buildC(`#include <stdio.h>
volatile int total, spin;
int add(int i) {
  total += i; /* add */
  return total;
}
int main(void) {
  for (int i = 1; i <= 10; i++) add(i);
  puts("summed"); /* print */
  add(100); /* call */
  total = getchar(); /* read */
  printf("got %c\\n", total);
  for (;;) spin++;
}`),
);

async function runTo(line: number, flags: string[] = []) {
  const { gdb, server } = await debug(program(), { flags });
  await gdb.run(`tbreak guest.c:${line}`);
  await gdb.run("continue");
  return { gdb, server };
}

const here = (gdb: Gdb) => gdb.run("frame");

test("reverse-stepi, reverse-step, reverse-finish and reverse-next retrace the program", async () => {
  const { gdb } = await runTo(11);
  const registers = await gdb.run("info all-registers");
  await gdb.run("reverse-stepi 3");
  expect(await gdb.run("info all-registers")).not.toBe(registers);
  await gdb.run("stepi 3");
  expect(await gdb.run("info all-registers")).toBe(registers);

  await gdb.run("reverse-step");
  expect(await here(gdb)).toMatch(/^#0 .*add \(/);
  await gdb.run("reverse-finish");
  expect(await here(gdb)).toContain("/* call */");
  expect(await gdb.value("total")).toBe(55n);
  await gdb.run("reverse-next");
  expect(await here(gdb)).toContain("/* print */");
});

test("reverse-continue stops at breakpoints, conditions, watchpoints and the start", async () => {
  const { gdb } = await runTo(11);
  await gdb.run("break add");
  expect(await gdb.run("reverse-continue")).toContain("add (i=100)");
  expect(await gdb.run("reverse-continue")).toContain("add (i=10)");
  await gdb.run("condition 2 i == 7");
  expect(await gdb.run("reverse-continue")).toContain("add (i=7)");
  await gdb.run("watch total");
  expect(await gdb.run("reverse-continue")).toMatch(/Old value = 21\nNew value = 15\n[^]*add \(i=6\)/);
  expect(await gdb.run("x/i $pc")).toMatch(/\bsw\b/);
  expect(await gdb.run("continue")).toMatch(/Old value = 15\nNew value = 21/);
  expect(await gdb.run("reverse-stepi")).toMatch(/Old value = 21\nNew value = 15/);
  await gdb.run("delete");
  await gdb.run("rwatch total");
  expect(await gdb.run("reverse-continue")).toMatch(/Value = 15\n[^]*add \(i=6\)/);
  await gdb.run("delete");
  expect(await gdb.run("reverse-continue")).toMatch(NO_HISTORY);
  expect(await gdb.value("$pc")).toBe(0x8000_0000n);
  expect(await gdb.run("reverse-stepi")).toMatch(NO_HISTORY);
});

test("output is not repeated, and input typed in the past arrives in the present", async () => {
  const { gdb, server } = await runTo(11);
  await gdb.run("reverse-continue");
  await new Promise((written) => server.process.stdin.write("x", written));
  await gdb.run("stepi 20");
  await gdb.run("break guest.c:13");
  await gdb.run("continue");
  await server.waitFor("got x\n");
  await gdb.run("delete");
  await gdb.run("reverse-continue");
  await gdb.run("watch spin");
  await gdb.run("continue");
  expect(await gdb.value("total")).toBe(BigInt("x".charCodeAt(0)));
  await server.stop();
  expect(server.stdout()).toBe("summed\ngot x\n");
});

test("a write in the past drops the future and says so; a write in the present is replayed", async () => {
  const { gdb } = await runTo(9);
  expect(await gdb.run("set var total = 1000")).toBe("");
  await gdb.run("next 2");
  await gdb.run("reverse-continue");
  await gdb.run("tbreak guest.c:11");
  await gdb.run("continue");
  expect(await gdb.value("total")).toBe(1100n);

  await gdb.run("reverse-next");
  expect(await gdb.run("monitor history")).toMatch(
    /range +steps 0 to [\d,]+\nnow +step [\d,]+, \d+ before the end\nmemory +[\d.]+ MiB of 512 MiB/,
  );
  const said = (await gdb.run("set var total = 1")) + (await gdb.run("next"));
  expect(said).toMatch(/dropped/);
  expect(await gdb.value("total")).toBe(101n);
  expect(await gdb.run("monitor history")).toContain("at the end");
});

test("reverse-continue stops at an earlier violation, which can then be mended", async () => {
  const { gdb, server } = await debug("example:smash");
  await gdb.run("continue");
  const pc = await gdb.value("$pc");
  await gdb.run("tbreak abort");
  await gdb.run("continue");
  expect(await gdb.run("reverse-continue")).toMatch(/return address mismatch[^]*SIGILL/);
  expect(await gdb.value("$pc")).toBe(pc);
  expect(await gdb.run("monitor cfi blame")).toContain("<memcpy+");
  await gdb.run("set $ra = $cfi_expected");
  expect(await gdb.run("signal 0")).toContain("exited normally");
  await server.waitFor("returned safely");
});

test("Ctrl-C ends a reverse-continue", async () => {
  const { gdb, server } = await debug(program());
  server.process.stdin.write("x");
  await gdb.start("continue");
  await server.waitFor("got x");
  while (true) {
    await gdb.interrupt();
    if ((await gdb.value("spin")) > 20_000_000n) break;
    await gdb.start("continue");
  }
  // A condition that is asked on every round makes the way back far longer than the way here.
  await gdb.run("break *$pc if spin < 0");
  await gdb.start("reverse-continue");
  expect(await gdb.interrupt()).toContain("SIGINT");
  expect(await gdb.value("spin")).toBeGreaterThan(0n);
});

test("with two harts, the selected one steps back", async () => {
  const counter = buildAssembly(`
    csrr a0, mhartid
    li t1, 100000
  1:
    addi s0, s0, 1
    bne s0, t1, 1b
  done:
    j done`);
  const { gdb } = await debug(counter, { flags: ["--harts", "2"] });
  await gdb.run("tbreak *done");
  await gdb.run("continue");
  for (const thread of [2, 1, 2]) {
    await gdb.run(`thread ${thread}`);
    const count = await gdb.value("$s0");
    await gdb.run("reverse-stepi 4");
    expect([await gdb.value("$_thread"), await gdb.value("$s0")]).toEqual([BigInt(thread), count - 2n]);
    await gdb.run("stepi 2");
    expect([await gdb.value("$_thread"), await gdb.value("$s0")]).toEqual([BigInt(thread), count - 1n]);
  }
  expect(await gdb.run("monitor history")).toContain("before the end");
});

test("with --history 0, GDB refuses to go back, and blame says why it cannot tell", async () => {
  const { gdb } = await debug("example:smash", { flags: ["--history", "0"] });
  await gdb.run("continue");
  expect(await gdb.run("reverse-stepi")).toMatch(
    /does not support this command|Reverse execution is not currently supported/,
  );
  expect(await gdb.run("monitor history")).toContain("History is off");
  expect(await gdb.run("monitor cfi blame")).toContain("it is off");
});
