import { expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { InstructionSet } from "../../../src/isa/instruction-set.js";
import { X_NAMES } from "../../../src/spec/registers.js";
import { build } from "../../support/cc.js";

const assemble = (lines: string[]) =>
  build([".globl _start", "_start:", ...lines, ""].join("\n"), {
    cfi: "draft",
    name: "macros.s",
    flags: ["-nostdlib"],
  });

test("the macros and the emulator agree on every draft instruction", () => {
  const registers = X_NAMES.slice(1);
  const labels = (name: string, most: number) => [0, 1, 31, 32, 0xa5, most].map((label) => `${name} ${label}`);
  const lines = [
    ...registers.flatMap((name) => [`sspush ${name}`, `sspop ${name}`, `ssprr ${name}`]),
    ...registers.map((name, index) => `ssamoswap ${name}, ${X_NAMES[index]}, (${X_NAMES[31 - index]})`),
    "sschkra",
    ...["lpsll", "lpcll"].flatMap((name) => labels(name, 511)),
    ...["lpsml", "lpcml", "lpsul", "lpcul"].flatMap((name) => labels(name, 255)),
  ];
  const code = Buffer.from(createMachine({ program: assemble(lines) }).readMemory("_start", 4 * lines.length));
  const isa = new InstructionSet(64, "draft");
  const decoded = lines.map((_, index) => isa.disassemble(code.readUint32LE(4 * index), 0n));
  expect(decoded.map((text) => text.replace(/0x\w+/, (label) => `${Number(label)}`))).toEqual(lines);

  const draftNames = isa.all.filter(({ extension }) => extension === "zisslpcfi").map(({ name }) => name);
  expect(new Set(lines.map((line) => line.split(" ")[0]))).toEqual(new Set(draftNames));
});

test.each([
  ["sspush zero", "cannot take x0"],
  ["sspop x0", "cannot take x0"],
  ["ssamoswap t0, t1, t2", "expected ssamoswap rd, rs2, (rs1)"],
  ["lpcml 256", "too wide"],
  ["lpsll -1", "too wide"],
  ["sspopchk ra", "sspopchk is ratified"],
])("%s is refused, with its line", (line, reason) => {
  expect(() => assemble([line])).toThrow(reason);
  expect(() => assemble([line])).toThrow("macros.s:3");
});
