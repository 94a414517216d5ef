import { describe, expect, test } from "vitest";
import { Mark } from "../../../../src/memory/marks.js";
import { OTHER, VALUE } from "./accesses.js";
import { flagsOf, PAGE, SLOT } from "./address-space.js";
import { DONE, inModes } from "./lab.js";
import { DIALECTS, failedCheck, MODES, PAGED_MODES, SHADOW, SHADOW_MODES } from "./spec.js";
import * as words from "./words.js";
import { a0, a1, a2, draft, NOP, ra, ratified, t0, zero } from "./words.js";

test("the lab's two tiers differ in whether they compile", () =>
  inModes("draft", MODES, (lab) => {
    expect(lab.run(NOP)).toBe(DONE);
    const { ram } = lab.machine;
    expect((ram.marks.at(ram.offsetOf(lab.place([NOP]))!) & Mark.Code) !== 0).toBe(lab.tier === "compiler");
  }));

describe.each(DIALECTS)("%s", (dialect) => {
  const { sspush, ssamoswap } = words[dialect];
  const modes = SHADOW_MODES[dialect];

  test("a push lowers ssp by XLEN/8 and stores there", () =>
    inModes(dialect, modes, (lab) => {
      lab.hart.setX(ra, VALUE);
      lab.hart.setX(t0, OTHER);
      expect(lab.run(sspush(ra), sspush(t0))).toBe(DONE);
      expect(lab.ssp).toBe(SLOT - 2n * lab.step);
      const entries = [0n, 1n, 2n, 3n].map((i) => lab.peek(SLOT - i * lab.step));
      expect(entries).toEqual([0n, lab.wrap(VALUE), lab.wrap(OTHER), 0n]);
    }));

  test("ssprr or ssrdp reads ssp", () =>
    inModes(dialect, modes, (lab) => {
      const read = dialect === "draft" ? draft.ssprr : ratified.ssrdp;
      expect(lab.run(read(a0), sspush(ra), read(a1), read(zero))).toBe(DONE);
      expect([a0, a1, zero].map((register) => lab.hart.x(register))).toEqual([SLOT, SLOT - lab.step, 0n]);
    }));

  test.each([
    ["another register", a2],
    ["rs2", a1],
    ["rs1", a0],
  ])("ssamoswap puts the old memory value in rd: %s", (_, rd) =>
    inModes(dialect, modes, (lab) => {
      const at = SLOT + lab.step;
      lab.poke(at, VALUE);
      lab.hart.setX(a0, at);
      lab.hart.setX(a1, OTHER);
      expect(lab.run(ssamoswap(rd, a1, a0, lab.size))).toBe(DONE);
      expect([lab.hart.x(rd), lab.peek(at), lab.ssp]).toEqual([lab.wrap(VALUE), lab.wrap(OTHER), SLOT]);
      expect(lab.peek(at + lab.step)).toBe(0n);
    }),
  );
});

describe("draft", () => {
  test("sspush and sspop take any register but x0", () =>
    inModes("draft", MODES, (lab) => {
      const registers = Array.from({ length: 31 }, (_, i) => i + 1);
      for (const some of [0, 8, 16, 24].map((i) => registers.slice(i, i + 8))) {
        const values = some.map((register) => lab.wrap(VALUE + BigInt(register)));
        some.forEach((register, i) => lab.hart.setX(register, values[i]));
        expect(lab.run(...some.map(draft.sspush), ...some.map(draft.sspop))).toBe(DONE);
        expect([some.map((register) => lab.hart.x(register)), lab.ssp]).toEqual([values.toReversed(), SLOT]);
      }
    }));

  test("sspop loads from ssp and raises it by XLEN/8", () =>
    inModes("draft", MODES, (lab) => {
      lab.poke(SLOT, VALUE);
      lab.hart.setX(ra, VALUE);
      expect(lab.run(draft.sspop(t0), draft.sschkra)).toBe(DONE);
      expect([lab.hart.x(t0), lab.peek(SLOT), lab.ssp]).toEqual([lab.wrap(VALUE), lab.wrap(VALUE), SLOT + lab.step]);
    }));

  test("sspop gives a negative entry its sign", () =>
    inModes("draft", MODES, (lab) => {
      lab.poke(SLOT, VALUE);
      expect([lab.run(draft.sspop(t0), words.sltz(a0, t0)), lab.hart.x(a0)]).toEqual([DONE, 1n]);
    }));

  test("a pop that raises ssp to 2^31 makes it negative on RV32 alone", () =>
    inModes("draft", ["S"], (lab) => {
      lab.ssp = (1n << 31n) - lab.step;
      lab.tables.link("first", lab.ssp);
      lab.tables.map("first", lab.ssp & -0x1000n, flagsOf(SHADOW), PAGE);
      expect(lab.run(draft.sspop(t0), draft.ssprr(a0), words.sltz(a1, a0))).toBe(DONE);
      expect([lab.hart.x(a0), lab.hart.x(a1)]).toEqual([1n << 31n, lab.xlen === 32 ? 1n : 0n]);
    }));

  test("sschkra traps if x1 and x5 differ in any bit", () =>
    inModes("draft", MODES, (lab) => {
      lab.hart.setX(ra, VALUE);
      for (const bit of [0, 31, lab.xlen - 1]) {
        lab.hart.setX(t0, VALUE ^ (1n << BigInt(bit)));
        expect(lab.execute(draft.sschkra)).toEqual({ cause: 2, tval: 0x8a12c073n, kind: "return_mismatch" });
      }
    }));

  test.each([
    [t0, ra],
    [ra, t0],
  ])("a mismatch takes the register that sspop wrote for the shadow copy: x%i", (shadow, linkRegister) =>
    inModes("draft", MODES, (lab) => {
      lab.poke(SLOT, VALUE);
      lab.hart.setX(linkRegister, OTHER);
      lab.run(draft.sspop(shadow), draft.sschkra);
      const [expected, actual] = [lab.wrap(VALUE), lab.wrap(OTHER)];
      expect(lab.trap.violation).toEqual({ kind: "return_mismatch", expected, actual, linkRegister, slot: SLOT });
    }),
  );
});

describe("ratified", () => {
  const POPS = [
    ["sspopchk x1", ratified.sspopchk(ra), ra],
    ["sspopchk x5", ratified.sspopchk(t0), t0],
    ["c.sspopchk x5", ratified.cSspopchk, t0],
  ] as const;

  test("c.sspush pushes x1", () =>
    inModes("ratified", PAGED_MODES, (lab) => {
      lab.hart.setX(ra, VALUE);
      expect(lab.run(ratified.cSspush)).toBe(DONE);
      expect([lab.ssp, lab.peek(lab.ssp), lab.hart.x(ra)]).toEqual([SLOT - lab.step, lab.wrap(VALUE), lab.wrap(VALUE)]);
    }));

  test.each(POPS)("%s pops an entry that matches", (_, pop, link) =>
    inModes("ratified", PAGED_MODES, (lab) => {
      lab.poke(SLOT, VALUE);
      lab.hart.setX(link, VALUE);
      expect(lab.run(pop)).toBe(DONE);
      expect([lab.ssp, lab.hart.x(link)]).toEqual([SLOT + lab.step, lab.wrap(VALUE)]);
    }),
  );

  test.each(POPS)("%s traps on a difference in any bit, and ssp stays", (_, pop, linkRegister) =>
    inModes("ratified", PAGED_MODES, (lab) => {
      const expected = lab.wrap(VALUE);
      lab.poke(SLOT, expected);
      for (const bit of [0, 31, lab.xlen - 1]) {
        const actual = expected ^ (1n << BigInt(bit));
        lab.hart.setX(linkRegister, actual);
        expect(lab.execute(pop)).toEqual(failedCheck("ratified", "return_mismatch", pop));
        expect(lab.trap.violation).toEqual({ kind: "return_mismatch", expected, actual, linkRegister, slot: SLOT });
      }
    }),
  );

  test("ssamoswap.w swaps four bytes and sign-extends, whatever aq and rl", () =>
    inModes("ratified", PAGED_MODES, (lab) => {
      for (const ordering of [0, 1, 2, 3]) {
        lab.poke(SLOT, VALUE, 8);
        lab.hart.setX(a0, SLOT + 4n);
        lab.hart.setX(a1, OTHER);
        expect(lab.run(ratified.ssamoswap(a2, a1, a0, 4) | (ordering << 25))).toBe(DONE);
        expect([lab.hart.x(a2), lab.peek(SLOT, 8)]).toEqual([lab.wrap(0xffffffff_8badf00dn), 0xc0ffee00_deadbee0n]);
        expect(lab.peek(SLOT + 8n)).toBe(0n);
      }
    }));

  test("ssamoswap.d is for RV64 only, and may name x0 as rd", () =>
    inModes("ratified", PAGED_MODES, (lab) => {
      const swap = ratified.ssamoswap(zero, a1, a0, 8);
      lab.hart.setX(a0, SLOT);
      lab.hart.setX(a1, OTHER);
      const expected = lab.xlen === 64 ? [DONE, OTHER] : [{ cause: 2, tval: BigInt(swap) }, 0n];
      expect([lab.execute(swap), lab.peek(SLOT)]).toEqual(expected);
    }));
});
