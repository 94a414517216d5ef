import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, runCli, scratchDir, start, startCli } from "../../support/cli.js";
import { BARE, buildWith, GCC } from "../../support/files.js";
import { buildAssembly, lazy } from "../../support/guests.js";

const hello = lazy(() => buildWith([...GCC, ...BARE]));
const flood = lazy(() => buildAssembly("li a0, 0x10000000; li a1, 'x'; 1: sb a1, (a0); j 1b"));

async function runWithReport(args: string[]) {
  const path = join(scratchDir(), "report.json");
  const result = await runCli(["run", "--report", path, ...args]);
  return { ...result, report: JSON.parse(readFileSync(path, "utf8")) };
}

test("standard output is the guest's alone, and the status is the guest's", async () => {
  const { status, stdout, stderr } = await runCli(["run", hello(), "--stats", "--harts", "2", "--harts", "1"]);
  expect([status, stdout]).toEqual([7, "hi"]);
  expect(stderr).toMatch(/CFI dialect: ratified[^]*\d+ instructions in [\d.]+ s, [\d.]+ MIPS/);
});

test("--log-json makes every line of standard error JSON, and --log-level silences the log", async () => {
  const { stderr } = await runCli(["run", "example:smash", "--log-json", "--stats"]);
  const lines = stderr
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines).toMatchObject([
    { level: 30 },
    { report: { kind: "return_mismatch" } },
    { seconds: expect.any(Number) },
  ]);
  expect((await runCli(["run", hello(), "--log-level", "warn"])).stderr).toBe("");
});

test.each([
  [[], /Name a command/],
  [["rnu", "x"], /Did you mean run/],
  [["run"], /arguments/],
  [["run", "example:smash", "--hart", "2"], /Unknown argument: hart/],
  [["run", "example:smash", "--memory"], /following: memory/],
  [["run", "example:smash", "--harts", "many"], /--harts/],
  [["run", "example:smash", "--max-instructions", "-1"], /max-instructions/],
  [["run", "example:smash", "--report", "/nowhere/report.json"], /--report .*no such/],
  [["run", "example:smash", "word"], /Unknown argument: word/],
  [["run", "package.json", "--log-level", "silent"], /package.json: this is text/],
])("%j is the tool's own error", async (args, message) => {
  const { status, stdout, stderr } = await runCli(args);
  expect([status, stdout]).toEqual([125, ""]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

describe("a violation", () => {
  test("is reported, and then delivered to the guest", async () => {
    const { status, stdout, stderr } = await runCli(["run", "example:smash"]);
    expect(stderr).toMatch(/return address mismatch\n.*sschkra at .*<victim\+\d+>/);
    expect([status, stdout]).toEqual([134, expect.stringContaining("unhandled trap")]);
  });

  test.each([
    ["example:smash", 132],
    ["example:smash-ratified", 139],
  ])("in %s ends the run under --on-violation stop, with its blame", async (program, status) => {
    const { report, ...result } = await runWithReport([program, "--on-violation", "stop"]);
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(/mismatch[^]*memcpy/) });
    expect(result.stdout).not.toMatch("unhandled trap");
    expect(report).toMatchObject({
      outcome: "violation",
      status,
      violations: [{ kind: "return_mismatch", actual: { symbol: "gadget" }, blame: { cause: "stray-store" } }],
    });
  });

  test("that the guest cannot handle ends the run, and is reported once", async () => {
    const { status, stderr } = await runCli([
      "run",
      "--cfi",
      "draft",
      buildAssembly("li a0, 0x80001001; csrw 0x20, a0; sspush ra"),
    ]);
    expect([status, stderr.match(/violation:/g)?.length]).toEqual([135, 1]);
    expect(stderr).toMatch("cannot handle");
  });

  test("in a loop is counted, and reported only a few times", async () => {
    const program = buildAssembly("la a0, 1f; csrw mtvec, a0; li ra, 4; 2: sschkra; 1: mret");
    const { status, stderr, report } = await runWithReport([program, "--cfi=draft", "--max-instructions", "20004"]);
    expect([status, report.violationCount, report.violations.length]).toEqual([124, 10_000, 20]);
    expect(stderr.match(/^shadow stack violation/gm)).toHaveLength(20);
    expect(stderr).toMatch("10000 violations");
  });
});

test("a trap with no handler ends the run with its signal", async () => {
  const { status, stderr, report } = await runWithReport([buildAssembly("nop; unimp")]);
  expect([status, stderr]).toEqual([132, expect.stringMatching(/illegal-instruction\n.*<_start\+4>/)]);
  expect(report).toMatchObject({ outcome: "unhandled-trap", violations: [], trap: { cause: 2 } });
});

test("the budget ends a run after exactly so many instructions", async () => {
  const { status, report } = await runWithReport([buildAssembly("j ."), "--max-instructions", "3e6"]);
  expect([status, report.outcome, report.instructions]).toEqual([124, "budget", 3_000_000]);
});

test("a guest that nothing can wake is waited for, but not under a budget", async () => {
  const program = buildAssembly("1: wfi; j 1b");
  expect((await startCli(["run", program, "--max-instructions", "1000"]).exited).status).toBe(124);
  const cli = startCli(["run", program]);
  await cli.waitFor("nothing can wake it", "stderr");
  cli.child.kill("SIGINT");
  expect((await cli.exited).status).toBe(130);
});

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
] as const)("%s ends a run in good order", async (signal, status) => {
  const path = join(scratchDir(), "report.json");
  const cli = startCli(["run", flood(), "--report", path]);
  await cli.waitFor("x");
  cli.child.kill(signal);
  expect((await cli.exited).status).toBe(status);
  expect(JSON.parse(readFileSync(path, "utf8"))).toMatchObject({ outcome: "interrupted", status });
});

test("a closed output pipe ends a run quietly", async () => {
  const cli = startCli(["run", flood(), "--log-level", "warn"]);
  await cli.waitFor("x");
  cli.child.stdout.destroy();
  expect(await cli.exited).toMatchObject({ status: 141, stderr: "" });
});

test("output that cannot be written is an error, though the guest has ended", async () => {
  const shell = start("sh", ["-c", '"$@" >/dev/full', "sh", process.execPath, CLI, "run", hello()], { input: "" });
  expect(await shell.exited).toMatchObject({ status: 125, stderr: expect.stringMatching(/no space/) });
});
