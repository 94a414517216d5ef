import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { buildFirmware } from "../../../targets/firmware/build.js";
import { firmwarePath } from "../../../targets/firmware/bundled.js";
import { findClang } from "../../../targets/runtime/clang.js";
import { openBoard, runBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { contentsOf } from "../../support/contents.js";
import { buildKernel, DONE, MEMORY, runOnQemu } from "./kernels.js";

const CALLS = "written\r\n!done\r\n";

describe.each([32, 64] as const)("RV%i", (xlen) => {
  test("the committed firmware matches its sources (else: npm run examples)", () => {
    expect(contentsOf(firmwarePath(xlen))).toBe(contentsOf(buildFirmware(findClang().path, xlen, scratchDir())));
    expect(readFileSync(firmwarePath(xlen), "latin1")).not.toMatch(/\0\/[\w.-]+\/[\w.-]{2,}/);
  });

  test("base, TIME, DBCN and SRST answer as specified", () => {
    expect(runBoard({ kernel: buildKernel("calls", { xlen }), memory: MEMORY })).toEqual({ status: 0, output: CALLS });
  });

  test.each([2, 8])("%i harts start, stop, suspend, interrupt and fence each other", (harts) => {
    const guest = openBoard({ kernel: buildKernel("harts", { xlen, harts }), harts, memory: MEMORY });
    expect([guest.run(100_000_000), guest.output]).toEqual([0, DONE]);
  });

  test.each([
    ["ratified", "misaligned landing-pad shadow-stack a-and-d "],
    ["draft", "misaligned landing-pad shadow-stack a-and-d "],
    ["off", "misaligned a-and-d "],
  ] as const)("with --cfi %s, FWFT turns on %s", (cfi, features) => {
    const { status, output } = runBoard({ kernel: buildKernel("features", { xlen, draft: cfi === "draft" }), cfi });
    expect([status, output.replace("pointer-masking ", "")]).toEqual([0, features + DONE]);
  });

  test.each(["ratified", "draft"] as const)("with --cfi %s, the kernel gets its extensions and its traps", (cfi) => {
    const output = expect.stringMatching(/^f (v )?zicntr zicbo senvcfg sstc (sscofpmf )?done\r\n$/);
    expect(runBoard({ kernel: buildKernel("traps", { xlen }), cfi })).toEqual({ status: 0, output });
  });

  test.each([
    ["c1\nw2\nq3\n", 0, `1\r\n2\r\n3\r\n${DONE}`],
    ["f1\n", 1, "1\r\n"],
    ["l1\n", 0, "1\r\n"],
  ])("the console's input %j reboots, or powers off with status %i", (input, status, output) => {
    const guest = openBoard({ kernel: buildKernel("reboots", { xlen }), harts: 2 });
    const statuses = input.split(/(?<=\n)/).map((line) => (guest.type(line), guest.run(2_000_000)));
    expect([statuses.at(-1), guest.output]).toEqual([status, output]);
  });

  describe("on QEMU's oldest and smallest hart", () => {
    const cpu = xlen === 32 ? "sifive-u34" : "sifive-u54";
    const harts = { xlen, harts: 3, hypervisor: false };
    test.each([
      ["calls", CALLS],
      ["harts", DONE],
      ["features", `misaligned ${DONE}`],
      ["traps", `f zicntr ${DONE}`],
    ])("the kernel %s passes", async (name, output) => {
      expect(await runOnQemu(name, cpu, harts)).toEqual({ status: 0, output });
    });
  });
});
