import { expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { buildC } from "../../support/guests.js";
import { backtrace, debugWithExtension } from "./session.js";

test("cfi blame takes any lvalue, register or address, before the guest's end", async () => {
  const { gdb } = await debugWithExtension(
    buildC(`struct { int id; long balance; } accounts[2];
      long amount;
      int main(void) {
        amount = 0x1234;
        accounts[1].balance = amount;
        return 3;
      }`),
  );
  await gdb.run("cfi catch exit");
  expect(await gdb.run("continue")).toMatch(/The guest is about to end[^]*SIGTRAP/);
  const end = await gdb.value("$pc");
  const trail = /0\. main at \S+guest.c:4[^]*main at \S+guest.c:5/;
  expect(await gdb.run("cfi blame accounts[1].balance")).toMatch(trail);
  expect(await gdb.run(`cfi blame ${await gdb.value("&accounts[1].balance")},8`)).toMatch(trail);
  for (const register of ["$sp", "sp"]) expect(await gdb.run(`cfi blame ${register}`)).toContain("trail:");
  expect(await gdb.run("cfi blame amount + 1")).toContain("in no one register or piece of memory");
  expect(await gdb.run("cfi blame nothing")).toContain('No symbol "nothing"');
  expect(await gdb.value("$pc")).toBe(end);

  expect(await gdb.run("cfi blame go/0 accounts[1].balance")).toMatch(/#0 .*main \(\) at \S+guest.c:4\n/);
  expect(await gdb.run("continue")).toContain("about to end");
  expect(await gdb.run("continue")).toContain("exited with code 03");
});

test("it finds a variable in a register, also where a callee has saved that", async () => {
  const source = `volatile long source = 5, sink;
    __attribute__((noinline)) void leaf(void) { sink = 1; }
    __attribute__((noinline)) void callee(void) { long own = sink; leaf(); sink = own; }
    int main(void) {
      source = 77;
      long kept = source;
      callee();
      return kept;
    }`;
  const { gdb } = await debugWithExtension(build(source, { flags: ["-O2"] }));
  for (const command of ["break leaf", "continue", "frame 2"]) await gdb.run(command);
  expect(await gdb.run("info address kept")).toMatch(/a variable in \$/);
  expect(await gdb.run("cfi blame kept")).toMatch(/0\. main at \S*program.c:5[^]*callee/);
});

test("at the store over ra, the frame pointer is gone already, and bt still reaches main", async () => {
  const { gdb } = await debugWithExtension(
    buildC(`#include <string.h>
      _Alignas(8) char input[32] = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
      void parse(void) { _Alignas(8) char name[16]; memcpy(name, input, strlen(input) + 1); }
      void serve(int mine) { parse(); }
      int main(void) { serve(7); }`),
  );
  for (const command of ["continue", "cfi blame go"]) await gdb.run(command);
  expect(await backtrace(gdb)).toEqual(["memcpy", "parse", "serve", "main"]);
  expect(await gdb.run("frame 2")).toContain("mine=7");
});

test.each([
  "set disassembler-options no-aliases",
  "set disassembler-options numeric",
  // GDB 13 has no such setting, and says so.
  "set riscv numeric-register-names on",
])("the extension works after `%s`", async (setting) => {
  const { gdb } = await debugWithExtension("example:smash");
  for (const command of [setting, "continue"]) await gdb.run(command);
  expect(await backtrace(gdb)).toEqual(["victim", "inner", "outer", "main"]);
  expect((await gdb.run("shadow-stack")).match(/MISMATCH|no frame/g)).toEqual(["MISMATCH"]);
  expect(await gdb.run("cfi blame go")).toContain("memcpy");
  for (const command of ["up", "return"]) await gdb.run(command);
  expect(await gdb.run("continue")).toContain("exited normally");
});
