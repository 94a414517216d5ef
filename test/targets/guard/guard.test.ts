import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import { openBoard } from "../../support/board.js";
import { caseSource } from "../../support/cases.js";
import { build } from "../../support/cc.js";
import { runCli, scratchDir } from "../../support/cli.js";
import { digestOf } from "../../support/digest.js";
import { OPENSBI, picolibc, RV32, U_BOOT } from "../../support/files.js";
import { buildAssembly } from "../../support/guests.js";
import { buildMain } from "../linux/build.js";
import { buildLawful, LAWFUL_OUTPUT } from "./lawful.js";

async function stopsOf(program: string, options = {}) {
  const { violations } = await createMachine({ program, guard: true, ...options }).run({ maxInstructions: 1e7 });
  return violations;
}

describe("it stops", () => {
  test.each([
    ["RV64", []],
    ["RV32", RV32],
  ])("a smash in a picolibc program in M-mode on %s, and blame has its line", async (_, flags) => {
    const source = caseSource("picolibc-smash.c");
    const program = picolibc(source, ["-g", "-O1", ...flags]);
    const report = join(scratchDir(), "report.json");
    const { status, stdout } = await runCli(["run", "--guard", "--on-violation=stop", "--report", report, program]);
    expect([status, stdout.includes("hijacked")]).toEqual([139, false]);
    const line = source.split("\n").findIndex((text) => text.includes("BUG")) + 1;
    expect(JSON.parse(readFileSync(report, "utf8")).violations).toMatchObject([
      {
        ...{
          kind: "guard_return",
          signal: "SIGSEGV",
          mode: "M",
          pc: { symbol: "parse" },
          expected: { symbol: "main" },
        },
        blame: { cause: "stray-store", source: expect.arrayContaining([expect.objectContaining({ line })]) },
      },
    ]);
  });

  test("and by default lets the jump happen", async () => {
    expect(await runCli(["run", "--guard", "example:unprotected"])).toMatchObject({
      status: 1,
      stdout: "try again\naccess granted\n",
      stderr: expect.stringMatching(
        /guard violation.*\n.*<greet\+.*\n +expected .*<log_in\+.*\n +actual .*<grant_access>/,
      ),
    });
  });

  test("a call to a label inside a function's frame", async () => {
    expect(await stopsOf("example:missing-pad", { cfi: "off" })).toMatchObject([
      { kind: "guard_jump", symbol: "main", report: expect.stringMatching(/<unlock\+\d+>: it is inside a function/) },
    ]);
  });

  const ROUTINES = `
    .type outer, @function
    outer: nop; 1: nop
    second: la t1, 2f; mv t2, ra; jalr t1; mv ra, t2
    2: ret
    .size outer, . - outer
    unsized: nop; ret
    .type table, @object
    table: .word 0x8067, 0x8067
    .size table, 8`;

  test.each([
    ["jalr", "outer + 4", "inside a function"],
    ["jalr", "table + 4", "it is data"],
    ["jr", "table", "it is data"],
    ["jalr", "outer", undefined],
    ["jalr", "second", undefined],
    ["jalr", "unsized + 4", undefined],
    ["jr", "outer + 4", undefined],
  ])("%s to %s: %s", async (jump, target, reason) => {
    const program = buildAssembly(
      `la a5, ${target}; jal 3f; exit 0; 3: mv s0, ra; la ra, 4f; ${jump} a5; 4: jr s0; ${ROUTINES}`,
    );
    expect(await stopsOf(program)).toMatchObject(
      reason ? [{ kind: "guard_jump", report: expect.stringContaining(reason) }] : [],
    );
  });

  test("a Linux program's call to a page that has no code, unless it is told not to", async () => {
    const program = buildMain("((void (*)(void))malloc(8))();");
    const guarded = await runCli(["run", program]);
    expect(guarded).toMatchObject({ status: 139, stderr: expect.stringMatching(/^guard violation[^]*fatal signal/) });
    expect(await runCli(["run", "--no-guard", program])).toMatchObject({
      stderr: expect.stringMatching(/^fatal signal/),
    });
  });
});

describe("beside real CFI", () => {
  test.each([
    ["smash", "return_mismatch"],
    ["smash-ratified", "return_mismatch"],
    ["missing-pad", "missing_pad"],
    ["guest", "return_mismatch"],
  ])("the check of example:%s comes first", async (name, kind) => {
    expect(await stopsOf(`example:${name}`)).toMatchObject([{ kind }]);
  });

  test.each(["control-stack", "longjmp", "stack-switch"])("example:%s has no stop", async (name) => {
    expect(await stopsOf(`example:${name}`)).toEqual([]);
  });

  test("it checks a guest of a hypervisor", async () => {
    expect(await stopsOf("example:guest", { cfi: "off" })).toMatchObject([
      { kind: "guard_return", report: expect.stringContaining("VS-mode") },
    ]);
  });

  test("a program whose checks are no-ops is told of it", async () => {
    const { stderr } = await runCli(["run", buildAssembly("sspopchk ra; exit 0", { cfi: "ratified" })]);
    expect(stderr).toMatch(/ran as no-ops.*--guard/);
  });
});

describe("it makes no false stop", () => {
  test("in OpenSBI and U-Boot, which cannot tell that it is on", async () => {
    const [guarded, plain] = [true, false].map((guard) => {
      const guest = openBoard({ program: OPENSBI, kernel: U_BOOT, memory: "128M", harts: 2, guard });
      const stop = guest.machine.run(60_000_000, { trap: (_, { violation }) => violation !== undefined });
      guest.board.console.flush();
      return { stop, output: guest.output, state: digestOf(guest.machine) };
    });
    expect(guarded).toMatchObject({ stop: { kind: "budget" }, output: expect.stringContaining("Hit any key") });
    expect(guarded).toEqual(plain);
  });

  test.each([[["-O2"]], [["-Os", "-msave-restore", "-static"]]])("in a Linux program built with %j", async (flags) => {
    expect(await runCli(["run", buildLawful(flags)])).toMatchObject({ status: 0, stdout: LAWFUL_OUTPUT, stderr: "" });
  });
});

test("it goes backwards: after any rewind, the calls and the stop are the same", () => {
  const source = `
    int depth(int n) { volatile long frame[1]; if (n == 0) frame[3] = 0x41414140; return n && depth(n - 1); }
    int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
    int main(void) { return fib(24) + depth(5); }`;
  const program = build(source, { cfi: "off", flags: ["-O0", "-w"] });
  const { machine } = openBoard({ program, memory: 40, guard: true });
  const history = new History(machine, 64 << 20);
  const look = () => ({ steps: machine.steps, calls: machine.guard!.openCalls(machine.current, 100) });
  const run = (steps: number) => history.run(steps, { trap: (_, { violation }) => violation !== undefined });
  const seen = [];
  while (run(400_003).kind === "budget") seen.push(look());
  const end = look();
  expect([seen.length > 3, end.calls.length]).toEqual([true, 7]);
  for (const moment of seen.toReversed()) {
    finish(history.seek(moment.steps));
    expect(look()).toEqual(moment);
  }
  finish(history.seek(end.steps));
  expect(run(1)).toMatchObject({
    trap: { violation: { kind: "guard_return", expected: end.calls[0].returnAddress } },
  });
  expect(look()).toEqual(end);
});

test("its copies in the checkpoints count towards the size of the history", () => {
  const program = buildAssembly("li sp, 0x80400000; 1: addi sp, sp, -16; jal 1b");
  const [guarded, plain] = [true, false].map((guard) => {
    const history = new History(openBoard({ program, guard }).machine, 64 << 20);
    history.run(200_000);
    history.checkpoints.ensure();
    return history.checkpoints.bytes;
  });
  expect(guarded - plain).toBeGreaterThan(2 << 20);
});
