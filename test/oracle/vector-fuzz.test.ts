import { expect, test } from "vitest";
import { majorVersion } from "../support/files.js";
import { Random } from "../support/random.js";
import { compareVectors } from "./vector-programs.js";

/** QEMU 7.2 lacks these extensions, and aborts at a reserved encoding of a conversion with a rounding mode of its own. */
const BEYOND_OLD_QEMU = /rtz|rod| (zfa|zvbb|zvkb)$/;

test("every vector instruction, Zfh and Zbc agree with QEMU", { timeout: 180_000 }, async () => {
  const isOld = majorVersion("qemu-system-riscv64") === 7;
  const cpu = `rv64,v=true,vlen=256,vext_spec=v1.0,${isOld ? "Zfh=true" : "zfh=true,zvfh=true"}`;
  const plan = {
    xlen: 64,
    vlen: 256,
    repeats: 2,
    cpu,
    except: BEYOND_OLD_QEMU,
  } as const;
  const { differences, cases, ran } = await compareVectors({
    ...plan,
    random: new Random(Number(process.env.FUZZ_SEED ?? 1)),
  });
  expect(differences).toEqual([]);
  expect(ran).toBeGreaterThan(0.8 * cases);
});
