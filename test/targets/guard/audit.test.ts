import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { AuditEntry } from "../../../targets/run/audit.js";
import { runCli, scratchDir } from "../../support/cli.js";
import { buildAssembly } from "../../support/guests.js";
import { buildMain } from "../linux/build.js";

async function audit(...args: string[]) {
  const report = join(scratchDir(), "report.json");
  const result = await runCli(["run", "--audit", "--report", report, ...args]);
  const list: AuditEntry[] = JSON.parse(readFileSync(report, "utf8")).audit;
  return { ...result, list, rows: list.map(({ target, kind, count }) => [target.symbol, kind, count]) };
}

/** Calls each routine 300 times, so that the loop is compiled on the way. */
const calling = (pad: string, labelled: string) => `
    li s0, 300
  again:
    .irp routine, padded, bare, labelled, askew
    la a5, \\routine; li t2, 5 << 12; jalr a5
    .endr
    la t2, by_t2; jalr t2
    addi s0, s0, -1; bnez s0, again
    exit 3
  padded: ${pad}; ret
  bare: ret
  by_t2: ret
  labelled: ${labelled}; ret
    .half 0
  askew: ${pad}; ret`;

test.each([["ratified"], ["off"], ["ratified", "--guard"]])(
  "with --cfi %s %s, each target is listed once",
  async (cfi, ...more) => {
    const program = buildAssembly(calling("auipc zero, 5", "auipc zero, 6"), { cfi: "ratified" });
    const { status, rows, stderr } = await audit("--cfi", cfi, ...more, program);
    expect(status).toBe(3);
    expect(rows).toEqual([
      ["bare", "missing_pad", 300],
      ["labelled", "wrong_label", 300],
      ["askew", "misaligned_pad", 300],
    ]);
    expect(stderr).toMatch(
      /audit: 3 targets.*\n.*<bare>.*guest.S:\d+: no landing pad\n +reached 300 times in M-mode, first from .*<again\+/,
    );
  },
);

test("the draft has no jump that needs no pad, and its labels are not set while pads are off", async () => {
  const { rows } = await audit(
    "--cfi",
    "draft",
    buildAssembly(`.include "zisslpcfi.s"\n${calling("lpcll 5", "lpcll 6")}`),
  );
  expect(rows).toEqual([
    ["bare", "missing_pad", 300],
    ["askew", "misaligned_pad", 300],
    ["by_t2", "missing_pad", 300],
  ]);
});

test("with landing pads on, a fault is a violation, and the list is empty", async () => {
  const { list, stderr } = await audit("example:missing-pad");
  expect(list).toEqual([]);
  expect(stderr).toMatch(/missing landing pad[^]*audit: no targets/);
});

test("the replays of blame do not count", async () => {
  const { rows, stderr } = await audit("--cfi", "off", "--guard", "example:missing-pad");
  expect(stderr).toContain("blame:");
  expect(rows).toContainEqual(["unlock", "missing_pad", 1]);
});

test("a library's function is one target in all processes", async () => {
  const program = buildMain("int (*volatile f)(void) = getppid; if (fork()) wait(0); f(); f();");
  const { list } = await audit(program);
  expect(list.filter(({ target }) => target.symbol?.endsWith("getppid"))).toMatchObject([
    {
      count: 4,
      mode: "U",
      target: { object: expect.stringContaining("libc") },
      jump: { source: [{ function: "main" }] },
    },
  ]);
});

test("a target that is paged in only after the jump is listed too", async () => {
  const program = buildAssembly(`
      li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f; la t0, page_in; csrw mtvec, t0
      li s0, 0x80100000; li s1, 0x200000df; sd s1, 16(s0); li t0, (8 << 60) | 0x80100; csrw satp, t0
      la t0, user; csrw mepc, t0; csrw mstatus, zero; mret
    user: la a5, bare; li t0, 1 << 30; sub a5, a5, t0; jalr a5; la a5, padded; jalr a5; ecall
    page_in: csrr t0, mcause; li t1, 8; beq t0, t1, 1f; sd s1, 8(s0); sfence.vma; mret
    1: exit 0
    bare: ret
    padded: auipc zero, 0; ret`);
  const { list } = await audit("--cfi", "ratified", program);
  expect(list).toMatchObject([{ mode: "U", count: 1, target: { address: expect.stringMatching(/^0x4/) } }]);
});

test("M-mode code that takes the bundled firmware's place is audited, as a --kernel too", async () => {
  const program = buildAssembly("la a5, bare; jalr a5; exit 0; bare: ret", { cfi: "ratified" });
  expect((await audit("--kernel", program)).rows).toEqual([["bare", "missing_pad", 1]]);
});
