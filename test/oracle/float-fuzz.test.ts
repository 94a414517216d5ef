import { describe, expect, test } from "vitest";
import type { Xlen } from "../../src/spec/bits.js";
import { FLOAT } from "../../src/isa/float.js";
import { FloatOperands } from "./float-operands.js";
import { differences, type Probe } from "./qemu.js";
import { Random, rounds } from "../support/random.js";

const RECORDS = 1500;
const ROUNDINGS = ["rne", "rtz", "rdn", "rup", "rmm"];
const NX = 1n;

/** Every instruction of one format that works on registers. `rm` stands for a rounding mode. */
function instructions(xlen: Xlen, f: "s" | "d") {
  const integers = xlen === 64 ? ["w", "wu", "l", "lu"] : ["w", "wu"];
  const moves = f === "s" ? ["w"] : xlen === 64 ? ["d"] : [];
  return [
    ...["fadd", "fsub", "fmul", "fdiv"].map((name) => `${name}.${f} fa0, fa1, fa2, rm`),
    ...["fmadd", "fmsub", "fnmsub", "fnmadd"].map((name) => `${name}.${f} fa0, fa1, fa2, fa3, rm`),
    ...["fsgnj", "fsgnjn", "fsgnjx", "fmin", "fmax"].map((name) => `${name}.${f} fa0, fa1, fa2`),
    ...["feq", "flt", "fle"].map((name) => `${name}.${f} a0, fa1, fa2`),
    ...integers.flatMap((i) => [`fcvt.${i}.${f} a0, fa1, rm`, `fcvt.${f}.${i} fa0, a1, rm`]),
    ...moves.flatMap((size) => [`fmv.x.${size} a0, fa1`, `fmv.${size}.x fa0, a1`]),
    `fcvt.${f === "s" ? "d" : "s"}.${f} fa0, fa1, rm`,
    `fsqrt.${f} fa0, fa1, rm`,
    `fclass.${f} a0, fa1`,
    ...["fsgnj", "fsgnjn", "fsgnjx"].map((name) => `${name}.${f} fa0, fa1, fa1`),
    // The destination is also a source, which a fall-back must find unchanged.
    `fmadd.${f} fa0, fa1, fa2, fa0, rm`,
  ];
}

/** A record holds three operands and fcsr. Afterwards it holds a0, fa0, the third operand and fcsr. */
function probe(xlen: Xlen, instruction: string, records: bigint[][]): Probe {
  const [load, store] = xlen === 64 ? ["ld", "sd"] : ["lw", "sw"];
  const code = `
    ${load} a1, 0(tp); fld fa1, 0(tp); fld fa2, 8(tp); fld fa3, 16(tp); fld fa0, 16(tp); li a0, -7
    lw t0, 24(tp); fscsr t0
    ${instruction}
    ${store} a0, 0(tp); fsd fa0, 8(tp)
    frcsr t0; sw t0, 24(tp)`;
  return { name: instruction, code, records };
}

/** Mostly RNE, with NX set half the time, as these choose between the fast paths and the soft float. */
function fcsr(random: Random) {
  const frm = random.oneIn(2) ? 0 : random.between(0, random.oneIn(8) ? 7 : 4);
  return (BigInt(frm) << 5n) | (random.oneIn(16) ? random.bits(5) : random.bits(1));
}

function randomProbes(xlen: Xlen, format: "s" | "d", random: Random) {
  const operands = new FloatOperands(random, format === "s" ? 32 : 64);
  const floats = Array.from({ length: 4 * RECORDS }, () => operands.related().map((x) => operands.register(x)));
  const integers = Array.from({ length: RECORDS }, () => [random.pattern(64), 0n, 0n]);
  return instructions(xlen, format).flatMap((instruction) => {
    const pool = instruction.includes(" a1") ? integers : floats;
    const records = (count: number) => Array.from({ length: count }, () => [...random.pick(pool), fcsr(random)]);
    const statics = instruction.endsWith("rm") ? ROUNDINGS : [];
    return [
      probe(xlen, instruction.replace(/rm$/, "dyn"), records(RECORDS)),
      ...statics.map((rounding) => probe(xlen, instruction.replace(/rm$/, rounding), records(RECORDS / 20))),
    ];
  });
}

/** Every combination of edge values, in RNE with NX clear and set, and in RDN, which has its own sign of zero. */
function edgeProbes(format: "s" | "d", random: Random) {
  const box = format === "s" ? 0xffffffffn << 32n : 0n;
  const edges = new FloatOperands(random, format === "s" ? 32 : 64).edges().map((x) => box | x);
  return instructions(64, format).map((instruction) => {
    const choices = (register: string) => (instruction.includes(register) ? edges : [0n]);
    const operands = edges.flatMap((a) => choices("fa2").flatMap((b) => choices("fa3").map((c) => [a, b, c])));
    const records = [0n, NX, 2n << 5n].flatMap((state) => operands.map((each) => [...each, state]));
    return probe(64, instruction.replace(/rm$/, "dyn"), records);
  });
}

describe.each(["s", "d"] as const)("format %s agrees with QEMU", (format) => {
  test.each(rounds())("on random operands, RV$xlen, seed $seed", async ({ xlen, random }) => {
    expect(await differences(xlen, randomProbes(xlen, format, random))).toEqual([]);
  });

  test("on edge operands", async () => {
    expect(await differences(64, edgeProbes(format, new Random(0)))).toEqual([]);
  });
});

test("every instruction is compared, the loads and stores among the integer ones", () => {
  const compared = [...instructions(64, "s"), ...instructions(64, "d")].map((text) => text.split(" ")[0]);
  // Half precision is compared with the vector instructions.
  const others = FLOAT.filter(({ extension }) => !extension?.startsWith("zfh"))
    .map(({ name }) => name)
    .filter((name) => !compared.includes(name));
  expect(others.sort()).toEqual(["fld", "flw", "fsd", "fsw"]);
});
