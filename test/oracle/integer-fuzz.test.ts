import { describe, expect, test } from "vitest";
import type { Xlen } from "../../src/spec/bits.js";
import { InstructionSet } from "../../src/isa/instruction-set.js";
import { instantiate, REGISTERS, SCRATCH_SIZE, templates } from "./integer-instructions.js";
import { differences, type Probe } from "./qemu.js";
import { type Random, rounds } from "../support/random.js";

const INSTANCES = 4;
const RECORDS = 50;

/** A record holds scratch memory and then the registers that the code names, before and after. */
function probe(code: string, xlen: Xlen, random: Random): Probe {
  const [load, store] = xlen === 64 ? ["ld", "sd"] : ["lw", "sw"];
  const registers = REGISTERS.filter((index) => new RegExp(`\\bx${index}\\b`).test(code));
  const transfer = (name: string) =>
    registers.map((index, slot) => `${name} x${index}, ${SCRATCH_SIZE + 8 * slot}(tp)`);
  const record = () => {
    const shared = random.pattern(xlen);
    const word = () => (random.oneIn(4) ? shared : random.pattern(xlen));
    return Array.from({ length: SCRATCH_SIZE / 8 + registers.length }, word);
  };
  return {
    name: code,
    code: [...transfer(load), code, ...transfer(store)].join("\n"),
    records: Array.from({ length: RECORDS }, record),
  };
}

describe.each(rounds())("RV$xlen agrees with QEMU, seed $seed", ({ xlen, random }) => {
  const all = templates(xlen);

  test("on each instruction", async () => {
    const instances = all.flatMap((each) => Array.from({ length: INSTANCES }, () => instantiate(each, xlen, random)));
    const probes = instances.map((code) => probe(code, xlen, random));
    expect(await differences(xlen, probes)).toEqual([]);
  });

  test("on random programs", async () => {
    const program = () => Array.from({ length: 40 }, () => instantiate(random.pick(all), xlen, random)).join("\n");
    const probes = Array.from({ length: 40 }, () => probe(program(), xlen, random));
    expect(await differences(xlen, probes)).toEqual([]);
  });
});

test.each([64, 32] as const)("every RV%i instruction that computes on integers is compared", (xlen) => {
  const compared = new Set(templates(xlen).flatMap((template) => template.replaceAll("ORDER", "").split(" ")));
  const others = new InstructionSet(xlen, "off").all.map(({ name }) => name).filter((name) => !compared.has(name));
  const isFloat = /^f(?!ence)/;
  const isSystem = /^(csrr|e(call|break)|[ms]ret|wfi|[hs](fence|inval)|hlv|hsv|fence\.i)/;
  const isInVectorFuzz = /^(vset|clmul)/;
  const isNewerThanQemu = /^(czero|mop|cbo|prefetch|pause|wrs)/;
  expect(
    others.filter((name) => ![isFloat, isSystem, isInVectorFuzz, isNewerThanQemu].some((kind) => kind.test(name))),
  ).toEqual([]);
});
