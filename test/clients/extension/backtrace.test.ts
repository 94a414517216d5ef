import { describe, expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { backtrace, debugWithExtension, functionsIn } from "./session.js";

/** main -> tail (gone at -O2) -> top -> plain (no CFI) -> middle -> inlined -> victim -> fill (a leaf). */
const CHAIN = `
  #define APART __attribute__((noinline))
  volatile int length, sink;
  APART void fill(volatile char *buffer) { for (int i = 0; i < length; i++) buffer[i] = 'A'; }
  APART void filled(void) { sink++; }
  APART void victim(void) { volatile char buffer[16]; fill(buffer); filled(); sink++; }
  static inline __attribute__((always_inline)) void inlined(void) { victim(); sink++; }
  APART int middle(void) { volatile char big[5000]; volatile int mine = 22; inlined(); return mine + big[0] * 0; }
  int plain(void);
  APART int top(void) { volatile int ours = 11; return plain() + ours; }
  APART int tail(void) { return top(); }
  int main(void) { return tail() - 33; }
  __asm__(".globl plain; .type plain, @function; plain: .cfi_startproc; addi sp, sp, -16; .cfi_def_cfa_offset 16;"
          SAVE " ra, 0(sp); .cfi_offset ra, -16; call middle;" LOAD " ra, 0(sp); addi sp, sp, 16; ret;"
          ".cfi_endproc; .size plain, . - plain");`;

describe.each([
  ["draft", 64, "-O0"],
  ["ratified", 64, "-O2"],
  ["draft", 32, "-O2"],
  ["ratified", 32, "-O0"],
] as const)("%s, RV%i, %s", (cfi, xlen, level) => {
  const size = xlen === 64 ? "d" : "w";
  const flags = [level, `-DSAVE="s${size}"`, `-DLOAD="l${size}"`, "-fno-omit-frame-pointer"];

  test("bt, up and locals are true after a smash, and bt is untouched before it", async () => {
    const { gdb } = await debugWithExtension(build(CHAIN, { cfi, xlen, flags }));
    await gdb.run("break fill");
    await gdb.run("break filled");
    await gdb.run("continue");
    const healthy = await gdb.run("bt");
    await gdb.run("disable unwinder global shadowhart");
    expect(await gdb.run("bt")).toBe(healthy);
    await gdb.run("enable unwinder global shadowhart");
    const callers = functionsIn(healthy)
      .slice(1)
      .filter((name) => name !== "tail");
    expect(callers).toEqual(["victim", "inlined", "middle", "plain", "top", "main"]);

    // Up to the end of victim's frame, which takes its frame pointer and its return address.
    await gdb.run("up");
    await gdb.run("set var length = (char *) $fp - (char *) buffer");
    await gdb.run("continue");
    const chain = async () => (await backtrace(gdb)).filter((name) => name !== "tail");
    expect(await chain()).toEqual(["filled", ...callers]);
    await gdb.run("delete");
    await gdb.run("continue");

    expect(await gdb.run("output $cfi_fault")).toBe("return_mismatch");
    expect(await chain()).toEqual(callers);
    const select = async (name: string) => gdb.run(`frame ${(await backtrace(gdb)).indexOf(name)}`);
    await select("middle");
    expect(await gdb.value("mine")).toBe(22n);
    await select("top");
    expect(await gdb.value("ours")).toBe(11n);
    expect(await gdb.value("$ssp")).toBeGreaterThan(0x8000_0000n);
  });
});

test("an overflow through several frames, stepping towards the check, and a write by the user", async () => {
  const source = `
    void mark(void) {}
    void first(void) { mark(); }
    void smash(long *words) { for (int i = 0; i < 6; i++) words[i] = 0; }
    void second(void) { first(); smash((long *)__builtin_frame_address(0) - 2); }
    void third(void) { second(); }
    void fourth(void) { third(); }
    int main(void) { fourth(); }`;
  const { gdb } = await debugWithExtension(build(source, { cfi: "draft" }));
  const chain = ["second", "third", "fourth", "main"];

  await gdb.run("tbreak mark");
  await gdb.run("continue");
  await gdb.run("up");
  const saved = await gdb.value("((long *) $fp)[-1]");
  await gdb.run("set var ((long *) $fp)[-1] = (long) &main");
  expect(await gdb.run("frame")).toContain("in first");
  expect(await backtrace(gdb)).toEqual(["mark", "first", ...chain]);
  await gdb.run(`set var ((long *) $fp)[-1] = ${saved}`);

  await gdb.run("tbreak smash");
  await gdb.run("continue");
  await gdb.run("finish");
  while ((await gdb.run("output $cfi_fault")) === "none") {
    expect(await backtrace(gdb), await gdb.run("x/i $pc")).toEqual(chain);
    await gdb.run("stepi");
  }
  expect(await backtrace(gdb)).toEqual(chain);
  expect((await gdb.run("shadow-stack")).match(/MISMATCH/g)).toHaveLength(3);
});

test.each(["draft", "ratified"] as const)("%s: stale entries do not change a right backtrace", async (cfi) => {
  const source = `
    void deepest(void) { __builtin_trap(); }
    void deep(void) { deepest(); }
    void jumper(void) { deep(); }
    int main(void) { jumper(); }`;
  const { gdb } = await debugWithExtension(build(source, { cfi }));
  await gdb.run("break deepest");
  await gdb.run("continue");
  // MI's return runs no hooks, so it leaves ssp where it was, as a careless longjmp would.
  await gdb.run("up");
  await gdb.mi("-exec-return");
  await gdb.run("continue");
  expect(await gdb.run("output $cfi_fault")).toBe("return_mismatch");
  expect(await backtrace(gdb)).toEqual(["jumper", "main"]);
  expect(await gdb.run("shadow-stack")).toMatch(
    / in deep .* no frame\n.* in jumper .* no frame\n#2 +(0x\w+) in main .* \1\n/,
  );
});

test("every step through recursion and an early return matches each entry with its frame", async () => {
  const source = `
    volatile int sink;
    __attribute__((noinline)) int down(int n) { if (n == 0) return 0; sink = down(n - 1); return sink + n; }
    int (*volatile pointer)(int) = down;
    int main(void) { return pointer(2) - 3; }`;
  const { gdb } = await debugWithExtension(build(source, { flags: ["-O2"] }));
  await gdb.run("tbreak *down");
  await gdb.run("continue");
  while ((await backtrace(gdb))[0] === "down") {
    expect(await gdb.run("shadow-stack")).not.toMatch(/MISMATCH|no frame/);
    await gdb.run("stepi");
  }
});

test("after a smash, next stays in the function, and a call by GDB leaves the repair in place", async () => {
  const { gdb } = await debugWithExtension("example:smash-ratified");
  for (const command of ["tbreak memcpy", "continue", "finish"]) await gdb.run(command);
  expect(await backtrace(gdb)).toEqual(["victim", "inner", "outer", "main"]);
  expect(await gdb.run("next")).toMatch(/SIGSEGV.*\n.* in victim /);
  await gdb.run("up");
  expect(await gdb.run("print strlen(message.filler)")).toContain("= 15");
  expect(await gdb.value("reply")).toBe(42n);
  expect(await backtrace(gdb)).toEqual(["victim", "inner", "outer", "main"]);
});

test("every hart is repaired, whichever is selected", async () => {
  const source = `
    #include <shadowhart.h>
    _Alignas(16) char stacks[2][4096], shadows[2][4096];
    volatile int ready;
    void victim(void) { ((long *)__builtin_frame_address(0))[-1] = 0; ready++; while (ready < 2); }
    void even(void) { victim(); }
    void odd(void) { victim(); }
    int main(void) { read_csr(mhartid) ? odd() : even(); }
    __attribute__((naked)) void _start(void) {
      __asm__("addi a0, a0, 1; slli a0, a0, 12; la sp, stacks; add sp, sp, a0;"
              "la t0, shadows; add t0, t0, a0; csrw 0x20, t0; call main");
    }`;
  const { gdb } = await debugWithExtension(build(source, { cfi: "draft" }), { flags: ["--harts", "2"] });
  expect(await gdb.run("continue")).toContain("SIGILL");
  const all = functionsIn(await gdb.run("thread apply all -ascending bt"));
  expect(all).toEqual(["victim", "even", "main", "victim", "odd", "main"]);
});
