import { expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { buildWith, majorVersion } from "../../support/files.js";
import { launch } from "../dap/editor.js";
import { backtrace, debugWithExtension, functionsIn } from "./session.js";

const GUARD = { flags: ["--guard"] };

test("a stop of the guard's has all that a violation has", async () => {
  const { gdb } = await debugWithExtension("example:unprotected", GUARD);
  expect(await gdb.run("continue")).toMatch(/guard violation[^]*SIGSEGV/);
  expect(await gdb.run("output $cfi_fault")).toBe("guard_return");
  expect(await gdb.run("output $cfi_expected")).toContain("<log_in+");
  expect(await gdb.value("$cfi_actual")).toBe(await gdb.value("&grant_access"));
  expect(await backtrace(gdb)).toEqual(["greet", "log_in", "main"]);
  expect(await gdb.run("shadow-stack")).toMatch(/#0 .* in log_in .*<grant_access> +<- MISMATCH\n#1 .* in main /);
  expect(await gdb.run("cfi blame")).toMatch(/stray store[^]*unprotected.c:36/);

  // A call by the debugger is no hijack, forwards or backwards, and leaves the stop as it was.
  expect(await gdb.run("output strlen(message.filler)")).toBe("7");
  expect(await backtrace(gdb)).toEqual(["greet", "log_in", "main"]);
  expect(await gdb.run("signal 0")).toContain("SIGSEGV");
  await gdb.run("break exit");
  expect(await gdb.run("continue")).toContain("exit (status=1)");
  expect(await gdb.run("reverse-continue")).toMatch(/SIGSEGV[^]*greet/);
  await gdb.run("set $ra = $cfi_expected");
  expect(await gdb.run("signal 0")).toContain("exit (status=0)");
});

test("`monitor catch` lets it pass, and `return` leaves ssp alone", async () => {
  const { gdb } = await debugWithExtension("example:unprotected", GUARD);
  expect(await gdb.run("monitor cfi status")).toContain("The guard is on");
  await gdb.run("monitor catch guard_return off");
  await gdb.run("monitor catch software-check on");
  await gdb.run("break refuse");
  await gdb.run("continue");
  await gdb.run("return");
  expect(await gdb.value("$ssp")).toBe(0n);
  expect(await gdb.run("continue")).toContain("exited with code 01");
});

const CHAIN = `
  #define APART __attribute__((noinline))
  volatile int length = LENGTH, sink;
  APART void fill(volatile char *buffer) { for (int i = 0; i < length; i++) buffer[i] = 'A'; }
  APART void victim(void) { volatile char buffer[16]; fill(buffer); sink++; }
  APART int middle(void) { volatile int mine = 22; victim(); return mine; }
  APART int tail(void) { return middle(); }
  APART int top(void) { volatile int ours = 11; return tail() + ours; }
  int main(void) { return top() - 33; }`;

test.each([
  [64, "-O0", 32],
  [32, "-O2", 32],
] as const)(
  "on RV%i at %s, bt and locals are true after a smash of ra and the frame pointer",
  async (xlen, level, length) => {
    const flags = [level, "-fno-omit-frame-pointer", `-DLENGTH=${length}`];
    const { gdb } = await debugWithExtension(build(CHAIN, { cfi: "off", xlen, flags }), GUARD);
    expect(await gdb.run("continue")).toContain("SIGSEGV");
    expect((await backtrace(gdb)).filter((name) => name !== "tail")).toEqual(["victim", "middle", "top", "main"]);
    await gdb.run("frame function top");
    expect(await gdb.run("output ours")).toBe("11");
  },
);

test("in a Linux program it is on, each thread has its own calls, and `continue` makes the jump", async () => {
  const source = `
    #include <pthread.h>
    #include <stdlib.h>
    void gadget(void) { exit(7); }
    void victim(void) { abs(1), rand(), ((void **)__builtin_frame_address(0))[-1] = gadget; }
    void *worker(void *none) { return victim(), none; }
    void await(pthread_t thread) { pthread_join(thread, 0); }
    int main(void) { pthread_t thread; pthread_create(&thread, 0, worker, 0); await(thread); }`;
  const { gdb } = await debugWithExtension(buildWith(["riscv64-linux-gnu-gcc", "-g", "-static"], source, "main.c"));
  expect(await gdb.run("continue")).toMatch(/guard violation[^]*SIGSEGV/);
  expect((await backtrace(gdb)).slice(0, 3)).toEqual(["victim", "worker", "start_thread"]);
  await gdb.run("thread 1");
  expect(functionsIn(await gdb.run("shadow-stack")).join()).toContain("await,main");
  await gdb.run("thread 2");
  expect(await gdb.run("continue")).toContain("exited with code 07");
});

test("with no unwind tables, bt is true at the return, where the frame pointer is smashed", async () => {
  const source = `
    #include <stdio.h>
    #include <string.h>
    __attribute__((noipa)) void greet(const char *who) { char name[16]; strcpy(name, who); puts(name); }
    __attribute__((noipa)) int log_in(void) { return greet("a name that is far too long for it"), 1; }
    int main(void) { return log_in() + 1; }`;
  const compiler = ["riscv64-linux-gnu-gcc", "-O1", "-fno-asynchronous-unwind-tables"];
  const { gdb } = await debugWithExtension(buildWith(compiler, source, "main.c"));
  expect(await gdb.run("continue")).toContain("guard violation");
  expect(await backtrace(gdb)).toEqual(["greet", "log_in", "main"]);
  // Whether the smashed slot is found depends on how much of the prologue this GDB can read.
  const slot = majorVersion("gdb-multiarch") === 13 ? "unknown" : "0x20726f6620676e6f +<- MISMATCH";
  expect(await gdb.run("shadow-stack")).toMatch(new RegExp(`in log_in +${slot}\\n.* in main +0x`));
});

test("the editor shows the exception, and the guard's calls", async () => {
  const editor = await launch("example:unprotected", { guard: true });
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", name: "greet" });
  expect(await editor.ask("exceptionInfo", { threadId: 1 })).toMatchObject({ exceptionId: "guard_return" });
  expect((await editor.frames()).map(({ name }) => name)).toEqual(["greet", "log_in", "main"]);
  const entries = await editor.variables(await editor.scope("Shadow Stack"));
  expect(entries[0].value).toBe("log_in at unprotected.c:41 ← mismatch: ra holds grant_access");
});
