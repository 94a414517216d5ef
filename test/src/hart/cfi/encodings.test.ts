import { describe, expect, test } from "vitest";
import { Isa } from "../../../../src/spec/isa.js";
import { InstructionSet } from "../../../../src/isa/instruction-set.js";
import { assemble } from "../../../support/asm.js";
import { bareMachine } from "../../../support/machine.js";
import { VALUE } from "./accesses.js";
import { DONE, inModes, type Lab, TIERS } from "./lab.js";
import { DIALECTS, LANDING_PAD_ENABLES, MODES, PAGED_MODES, SHADOW_STACK_ENABLES } from "./spec.js";
import { a0, a1, a2, draft, ra, ratified, sizeOf, t0, t1, t2, word, zero } from "./words.js";

const ENCODINGS = {
  draft: [
    ["sspush", 0x81c0c073, draft.sspush(ra)],
    ["sspop", 0x81c042f3, draft.sspop(t0)],
    ["ssprr", 0x81d04573, draft.ssprr(a0)],
    ["sschkra", 0x8a12c073, draft.sschkra],
    ["ssamoswap", 0x827342f3, draft.ssamoswap(t0, t2, t1)],
    ["lpsll", 0x82ffc073, draft.lpsll(0x1ff)],
    ["lpcll", 0x83ffc073, draft.lpcll(0x1ff)],
    ["lpsml", 0x867fc073, draft.lpsml(0xff)],
    ["lpcml", 0x86ffc073, draft.lpcml(0xff)],
    ["lpsul", 0x877fc073, draft.lpsul(0xff)],
    ["lpcul", 0x87ffc073, draft.lpcul(0xff)],
  ],
  ratified: [
    ["sspush", 0xce104073, ratified.sspush(ra)],
    ["sspush", 0xce504073, ratified.sspush(t0)],
    ["sspush", 0x6081, ratified.cSspush],
    ["sspopchk", 0xcdc0c073, ratified.sspopchk(ra)],
    ["sspopchk", 0xcdc2c073, ratified.sspopchk(t0)],
    ["sspopchk", 0x6281, ratified.cSspopchk],
    ["ssrdp", 0xcdc04573, ratified.ssrdp(a0)],
    ["lpad", 0xfffff017, ratified.lpad(0xfffff)],
  ],
} as const;
const wordsOf = (dialect: keyof typeof ENCODINGS) => ENCODINGS[dialect].map(([, encoding]) => encoding);

/** Each instruction must clear its rd, and leave all else as it is. */
function expectPlain(lab: Lab, instructions: readonly number[]) {
  for (const instruction of instructions) {
    for (let i = 1; i < 32; i++) lab.hart.setX(i, VALUE + BigInt(i));
    lab.hart.lplr = 0x1234n;
    const before = lab.state();
    const rd = instruction > 0xffff ? (instruction >> 7) & 31 : zero;
    expect(lab.run(instruction), instruction.toString(16)).toBe(DONE);
    expect(lab.state(), instruction.toString(16)).toEqual({ ...before, pc: lab.hart.pc, x: before.x.with(rd, 0n) });
  }
}

describe.each(DIALECTS)("%s", (dialect) => {
  test("each instruction has the encoding of its table", () => {
    for (const set of [new InstructionSet(32, dialect), new InstructionSet(64, dialect)]) {
      for (const [name, encoding, built] of ENCODINGS[dialect]) {
        expect([set.decode(encoding)?.instruction.name, built]).toEqual([name, encoding]);
      }
    }
  });

  test("the other dialect's instructions keep their plain meaning", () =>
    inModes(dialect, MODES, (lab) => expectPlain(lab, wordsOf(dialect === "draft" ? "ratified" : "draft"))));

  test("a disabled instruction writes 0 to rd and does nothing else", () =>
    inModes(dialect, MODES, (lab, mode) => {
      const enables = [SHADOW_STACK_ENABLES, LANDING_PAD_ENABLES].map((table) => table[dialect][mode]?.at(-1));
      lab.clear(...enables.filter((bit) => bit !== undefined));
      const alwaysOn = ([name]: readonly [string, ...number[]]) =>
        dialect === "draft" && mode === "M" && name.startsWith("ss");
      expectPlain(
        lab,
        ENCODINGS[dialect].flatMap((row) => (alwaysOn(row) ? [] : [row[1]])),
      );
    }));
});

test("draft: any other may-be-operation writes 0 to rd", () =>
  inModes("draft", MODES, (lab) =>
    expectPlain(lab, [
      draft.sspush(zero),
      word(draft.sspush(ra), t0),
      word(draft.ssprr(a0), 0, a1),
      word(draft.sschkra, a0),
      word(0x8a004073, zero, ra, t0),
      word(0x8a004073, zero, t0, t1),
      word(draft.lpsml(1), a0),
      word(draft.lpcul(1), a0),
    ]),
  ));

test("ratified: any other may-be-operation writes 0 to rd", () =>
  inModes("ratified", PAGED_MODES, (lab) =>
    expectPlain(lab, [
      ...[zero, 3, t2, 9, 17].flatMap((register) => [ratified.sspush(register), ratified.sspopchk(register)]),
      word(ratified.sspush(ra), a0),
      word(ratified.sspush(ra), 0, a0),
      word(ratified.sspopchk(ra), a0),
      0x6181,
      0x6381,
    ]),
  ));

test("draft: the ratified ssamoswap is illegal", () =>
  inModes("draft", MODES, (lab) => {
    const swap = ratified.ssamoswap(a2, a1, a0, lab.size);
    expect(lab.execute(swap)).toEqual({ cause: 2, tval: BigInt(swap) });
  }));

test("with CFI off, no enable can be set, and neither dialect's instructions act", () => {
  const all = DIALECTS.flatMap(wordsOf).map((encoding) => `.${sizeOf(encoding)}byte ${encoding}`);
  const { bytes, symbols } = assemble(`
      li s0, -8
      csrw mseccfg, s0
      csrr s1, mseccfg
      li s0, 0x180000000000000c
      csrw menvcfg, s0
      csrr s2, menvcfg
      la s0, 1f
      jr s0
   1: li a0, 1
      li ra, 1
      ${all.join("\n")}
    end: csrr a0, 0x011`);
  for (const compileAfter of Object.values(TIERS)) {
    const machine = bareMachine(bytes, {
      dialect: "off",
      isa: Isa.default(64).without("smmpm").without("smnpm").without("ssnpm"),
      compileAfter,
    });
    const [hart] = machine.harts;
    expect(machine.run(100, { trap: () => true })).toMatchObject({ trap: { cause: 2, violation: undefined } });
    expect([hart.pc, hart.x(9), hart.x(18), hart.x(a0), hart.ssp]).toEqual([symbols.end, 0n, 0n, 0n, 0n]);
  }
});
