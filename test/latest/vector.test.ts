import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assetPath } from "../../targets/host/assets.js";
import { compareVectors } from "../oracle/vector-programs.js";
import { build } from "../support/cc.js";
import { runCli } from "../support/cli.js";
import { tool } from "../support/files.js";
import { Random } from "../support/random.js";

test.each([
  [64, 128],
  [64, 512],
  [32, 1024],
] as const)(
  "RV%i, VLEN %i: every vector instruction, Zfa, Zfh and Zbc agree with QEMU",
  { timeout: 600_000 },
  async (xlen, vlen) => {
    const cpu = `rv${xlen},v=true,vlen=${vlen},zfh=true,zvfh=true,zvbb=true`;
    const random = new Random(Number(process.env.FUZZ_SEED ?? 1) + vlen);
    const { differences, cases, ran } = await compareVectors({
      xlen,
      vlen,
      random,
      repeats: 6,
      cpu,
    });
    expect(differences).toEqual([]);
    expect(ran).toBeGreaterThan(0.8 * cases);
  },
);

const ALL_LOOPS = ["blend", "dot", "count", "gray", "look_up", "saxpy", "stencil", "clamp", "total"]
  .map((name) => `${name}(n)`)
  .join("+");

test.each([undefined, "riscv64-linux-gnu-gcc"])(
  "the benchmark's loops at -O3, with gcc = %s, give what they do in QEMU",
  async (gcc) => {
    const flags = [
      "-O3",
      "-march=rva23u64",
      `-I${assetPath("bench/guests")}`,
      `-DLOOP(n)=(${ALL_LOOPS})`,
      "-DROUNDS=60",
    ];
    const elf = build(readFileSync(assetPath("bench/guests/vector.c"), "utf8"), { gcc, cfi: "off", flags });
    const expected = tool([
      "qemu-system-riscv64",
      ..."-M virt -cpu rva23s64,pmp=true -nographic -bios none -kernel".split(" "),
      elf,
    ]);
    expect((await runCli(["run", "--isa", "rva23s64", elf])).stdout.trim()).toBe(expected.trim());
  },
);
