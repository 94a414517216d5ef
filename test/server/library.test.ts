import { expect, test } from "vitest";
import { createMachine } from "../../server/index.js";
import { resolveProgram } from "../../targets/board/examples.js";
import { attach } from "../support/gdb.js";

const smash = () => createMachine({ program: "example:smash" });

test("a run stops at a violation, where registers and memory can be read", async () => {
  const machine = smash();
  const { outcome, status, output, violations } = await machine.run();
  expect({ outcome, status, output }).toEqual({ outcome: "violation", output: "reading a message from mallory\n" });
  expect(violations).toMatchObject([{ kind: "return_mismatch", hart: 0, pc: machine.readRegister("pc") }]);
  expect(violations[0].report).toMatch(/return address mismatch[^]*blame: [^]*memcpy/);

  const message = Buffer.from(machine.readMemory("message", 24));
  expect(message.toString("latin1", 0, 4)).toBe("AAAA");
  expect(machine.readRegister("ra")).toBe(message.readBigUInt64LE(16));
  expect(await machine.run({ onViolation: "trap" })).toMatchObject({ outcome: "exit", status: 134 });
});

test("a run goes on after its budget, and a signal ends it", async () => {
  const machine = createMachine({ program: "example:longjmp" });
  expect(await machine.run({ maxInstructions: 1 })).toMatchObject({ outcome: "budget" });
  expect(machine.readRegister("minstret")).toBe(1n);
  expect(await machine.run({ signal: AbortSignal.abort() })).toMatchObject({ outcome: "interrupted" });
  expect(await machine.run()).toMatchObject({ outcome: "exit", status: 0 });
});

test("GDB attaches to the machine as a run has left it, and a run goes on from GDB's changes", async () => {
  const machine = smash();
  await machine.run();
  const server = await machine.serve();
  await expect(machine.run()).rejects.toThrow("close the server first");
  await expect(smash().serve({ port: server.port })).rejects.toThrow("in use");

  const gdb = await attach(server.port, resolveProgram("example:smash"));
  expect(await gdb.run("continue")).toContain("SIGILL");
  await gdb.run("set $ra = $cfi_expected");
  await server.close();
  expect(await machine.run()).toMatchObject({ status: 0, output: "returned safely\n" });
});

test("misuse names its cause", async () => {
  expect(() => createMachine({ program: "example:none" })).toThrow("The examples are");
  expect(() => createMachine({ harts: 0 })).toThrow("harts");
  const machine = smash();
  expect(() => machine.readRegister("eax")).toThrow('no register "eax"');
  expect(() => machine.readRegister("pc", 1)).toThrow("no hart 1");
  expect(() => machine.readMemory("nothing", 1)).toThrow('no symbol "nothing"');
  expect(() => machine.readMemory(0n, 1)).toThrow("cannot read memory at 0x0");
  await expect(machine.run({ maxInstructions: -1 })).rejects.toThrow("maxInstructions");
  const running = machine.run();
  await expect(machine.run()).rejects.toThrow("running already");
  await running;
});
