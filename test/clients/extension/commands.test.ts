import { describe, expect, test } from "vitest";
import { backtrace, debugWithExtension } from "./session.js";

describe.each([
  ["smash", /sspush\tra\n[^]*sspop\tt0\n=>.*sschkra\n/],
  ["smash-ratified", /lpad\t0\S*\n.*sspush\tra\n[^]*=>.*sspopchk\tra\n/],
])("example:%s", (name, disassembly) => {
  test("at the violation: bt, shadow-stack, disassemble, blame, and back from the store", async () => {
    const { gdb } = await debugWithExtension(`example:${name}`);
    expect(await gdb.run("cfi blame")).toContain("not stopped at a violation");
    expect(await gdb.run("shadow-stack")).toContain("empty");
    await gdb.run("continue");

    expect(await backtrace(gdb)).toEqual(["victim", "inner", "outer", "main"]);
    expect(await gdb.run("up")).toContain("inner (request=41)");
    const rows = (await gdb.run("shadow-stack")).split("\n");
    expect(rows[1]).toMatch(/^#0 +0x\w+ in inner at \S+smash.c:33 .*0x\w+ <gadget> +<- MISMATCH$/);
    expect(rows[2]).toMatch(/^#1 +(0x\w+) in outer at \S+smash.c:40 +\1$/);
    expect(rows[4]).toMatch(/^#3 +(0x\w+) in supervisor_start .* \1$/);
    expect(await gdb.value("reply")).toBe(42n);
    expect(await gdb.run("shadow-stack 1")).toContain("(3 more");
    expect(await gdb.run("shadow-stack x")).toContain("Usage");

    await gdb.run("down");
    expect(await gdb.run("disassemble")).toMatch(disassembly);

    const pc = await gdb.value("$pc");
    expect(await gdb.run("cfi blame")).toMatch(/in memcpy at .*\n.*\n.* in victim at .*\n28\tmemcpy\(name, &message/);
    expect(await gdb.value("$pc")).toBe(pc);
    expect(await gdb.run("cfi blame go")).toMatch(/#0 .*memcpy .*string.c/);
    expect(await backtrace(gdb)).toEqual(["memcpy", "victim", "inner", "outer", "main"]);
    expect(await gdb.run("x/i $pc")).toMatch(/\tsd\t/);
    expect(await gdb.run("continue")).toContain("return address mismatch");
    expect(await gdb.value("$pc")).toBe(pc);
  });

  test.each([
    ["from a leaf", ["tbreak memcpy", "continue"]],
    ["before the push", ["tbreak *victim", "continue"]],
    ["after the push", ["tbreak victim", "continue"]],
    ["from several frames", ["tbreak memcpy", "continue", "up 3"]],
    ["at the violation", ["continue"]],
  ])("return %s leaves no violation", async (_, commands) => {
    const { gdb, server } = await debugWithExtension(`example:${name}`);
    for (const command of [...commands, "return"]) await gdb.run(command);
    expect(await gdb.run("continue")).toContain("exited normally");
    await server.waitFor("returned safely");
  });
});

test("cfi catch chooses what stops, and every command has help", async () => {
  const { gdb } = await debugWithExtension("example:smash");
  for (const command of ["shadow-stack", "cfi blame", "cfi catch", "cfi status"]) {
    expect(await gdb.run(`help ${command}`)).toContain(`Usage: ${command}`);
  }
  expect(await gdb.run("cfi status")).toContain("draft");
  expect(await gdb.run("complete cfi catch shadow-p")).toBe("cfi catch shadow-page-fault\n");
  expect(await gdb.run("cfi catch nonsense")).toContain("nonsense");
  await gdb.run("cfi catch return_mismatch off");
  expect(await gdb.run("cfi catch")).toMatch(/return_mismatch +off/);
  expect(await gdb.run("continue")).toContain("exited with code 0206");
});

test("blame for a missing pad shows the jump and the store", async () => {
  const { gdb } = await debugWithExtension("example:missing-pad");
  await gdb.run("continue");
  expect(await gdb.run("cfi blame")).toMatch(/The jump is .*\n.*session.on_close\(\);\n[^]*memcpy\(session.name/);
});

test.each([
  ["wrong-label", [], "x/i $pc", /lpcll\t(0x22|34)/],
  ["overflow", [], "shadow-stack 3", /#2 .* in count_down .*\n\(509 more/],
  ["guest", [], "bt", /#0 .*victim .*\n#1 .* in guest_main /],
  ["control-stack", ["break sum if $a0 == 0"], "shadow-stack", /#8 .* in sum .*\n#9 .* in main /],
  ["stack-switch", ["break pong"], "disassemble switch_task", /ssprr\tt0[^]*ssamoswap\tt0,zero,\(t1\)/],
])("example:%s", async (name, setUp, command, expected) => {
  const { gdb } = await debugWithExtension(`example:${name}`);
  for (const line of [...setUp, "continue"]) await gdb.run(line);
  expect(await gdb.run(command)).toMatch(expected);
});
