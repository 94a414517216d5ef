import { describe, expect, test } from "vitest";
import { DONE, inModes, type Lab } from "./lab.js";
import { DIALECTS, failedCheck, MODES } from "./spec.js";
import * as w from "./words.js";
import { a0, C_NOP, cJalr, cJr, draft, ILLEGAL, jalr, NOP, ra, ratified, t0, t1, t2, zero } from "./words.js";

const PAD = { draft: draft.lpcll(0), ratified: ratified.lpad(0) };

/** Jumps through `register` to `code`, which stands `skew` bytes past a multiple of eight. */
function jumpTo(lab: Lab, code: number[], { jump = jalr(zero, a0), register = a0, skew = 0 } = {}) {
  const gap = Array<number>((8 + skew - w.sizeOf(jump)) / 2).fill(C_NOP);
  const from = lab.place([jump, ...gap, ...code]);
  const target = from + BigInt(8 + skew);
  lab.hart.elp = false;
  lab.hart.setX(register, target);
  return { outcome: lab.runAt(from), from, target };
}

describe.each(DIALECTS)("%s", (dialect) => {
  const pad = PAD[dialect];

  test.each([
    ["jalr x0, a0", jalr(zero, a0), a0, { draft: true, ratified: true }],
    ["jalr x1, a0", jalr(ra, a0), a0, { draft: true, ratified: true }],
    ["jalr x5, a0", jalr(t0, a0), a0, { draft: true, ratified: true }],
    ["jalr x6, a0", jalr(t1, a0), a0, { draft: true, ratified: true }],
    ["jalr x0, x1", jalr(zero, ra), ra, { draft: false, ratified: false }],
    ["jalr x0, x5", jalr(zero, t0), t0, { draft: false, ratified: false }],
    ["jalr x6, x1", jalr(t1, ra), ra, { draft: false, ratified: false }],
    ["jalr x1, x1", jalr(ra, ra), ra, { draft: true, ratified: false }],
    ["jalr x1, x5", jalr(ra, t0), t0, { draft: true, ratified: false }],
    ["jalr x5, x1", jalr(t0, ra), ra, { draft: true, ratified: false }],
    ["jalr x0, x7", jalr(zero, t2), t2, { draft: true, ratified: false }],
    ["jalr x1, x7", jalr(ra, t2), t2, { draft: true, ratified: false }],
    ["c.jr a0", cJr(a0), a0, { draft: true, ratified: true }],
    ["c.jr x1", cJr(ra), ra, { draft: false, ratified: false }],
    ["c.jr x7", cJr(t2), t2, { draft: true, ratified: false }],
    ["c.jalr a0", cJalr(a0), a0, { draft: true, ratified: true }],
    ["c.jalr x5", cJalr(t0), t0, { draft: true, ratified: false }],
  ])("the registers of a jump say whether it expects a pad: %s", (_, jump, register, expects) =>
    inModes(dialect, MODES, (lab) => {
      const missed = jumpTo(lab, [NOP], { jump, register }).outcome;
      expect(missed).toEqual(expects[dialect] ? failedCheck(dialect, "missing_pad", NOP) : DONE);
      expect([jumpTo(lab, [pad, NOP], { jump, register }).outcome, lab.hart.elp]).toEqual([DONE, false]);
    }),
  );

  test("a direct jump or call expects no pad", () =>
    inModes(dialect, MODES, (lab) => expect(lab.run(w.jal(zero), w.jal(ra), w.jal(t0))).toBe(DONE)));

  test.each([
    ["a compressed instruction", C_NOP],
    ["an illegal instruction", ILLEGAL],
    ["ecall", w.ECALL],
    ["ebreak", w.EBREAK],
    ["a store that would fault", w.store(zero, zero, 4)],
    ["auipc with another rd", w.word(ratified.lpad(0), t1)],
    ["lpsll", draft.lpsll(0)],
    ["lpcml", draft.lpcml(0)],
    ["lpcul", draft.lpcul(0)],
    ["lpcll with another rd", w.word(draft.lpcll(0), t1)],
    ["the other dialect's pad", PAD[dialect === "draft" ? "ratified" : "draft"]],
  ])("anything but a pad traps at the target, and ELP stays: %s", (_, instruction) =>
    inModes(dialect, MODES, (lab) => {
      const { outcome, from, target } = jumpTo(lab, [instruction, pad]);
      expect(outcome).toEqual(failedCheck(dialect, "missing_pad", instruction));
      expect([lab.hart.pc, lab.hart.elp, lab.trap.violation]).toEqual([
        target,
        true,
        { kind: "missing_pad", jump: from },
      ]);
    }),
  );

  test("a pad needs no more than 4-byte alignment", () =>
    inModes(dialect, MODES, (lab) => expect(jumpTo(lab, [pad], { skew: 4 }).outcome).toBe(DONE)));

  test("a pad that is not 4-byte aligned traps, and ELP stays", () =>
    inModes(dialect, MODES, (lab) => {
      const { outcome, from, target } = jumpTo(lab, [pad], { skew: 2 });
      expect(outcome).toEqual(failedCheck(dialect, "misaligned_pad", pad));
      expect([lab.hart.pc, lab.hart.elp, lab.trap.violation]).toMatchObject([target, true, { jump: from }]);
    }));

  test("a target that is compiled already still needs its pad", () =>
    inModes(dialect, MODES, (lab) => {
      expect(lab.run(NOP, NOP)).toBe(DONE);
      for (const rd of [zero, ra]) {
        lab.hart.elp = false;
        lab.hart.setX(a0, lab.place([NOP, NOP]));
        expect(lab.run(jalr(rd, a0))).toEqual(failedCheck(dialect, "missing_pad", NOP));
      }
    }));
});

describe("draft", () => {
  const [LL, ML, UL] = [0x1de, 0x97, 0xa3];
  const LABEL = BigInt(LL | (ML << 9) | (UL << 17));
  const CHECKS = [draft.lpcll(LL), draft.lpcml(ML), draft.lpcul(UL)];

  test.each([
    ["lpsll", draft.lpsll(LL), 0x1den],
    ["lpsml", draft.lpsml(ML), 0x1ff2fffn],
    ["lpsul", draft.lpsul(UL), 0x147ffffn],
  ])("lpsml and lpsul set their own field, and lpsll clears the others: %s", (_, instruction, lplr) =>
    inModes("draft", MODES, (lab) => {
      lab.hart.lplr = 0x1ffffffn;
      expect([lab.run(instruction), lab.hart.lplr]).toEqual([DONE, lplr]);
    }),
  );

  test("a 25-bit label passes its three checks", () =>
    inModes("draft", MODES, (lab) => {
      expect(lab.run(draft.lpsll(LL), draft.lpsml(ML), draft.lpsul(UL))).toBe(DONE);
      expect([jumpTo(lab, CHECKS).outcome, lab.hart.elp, lab.hart.lplr]).toEqual([DONE, false, LABEL]);
    }));

  test.each([
    ["lpcll", 0, LL, 0, 9],
    ["lpcml", 1, ML, 9, 8],
    ["lpcul", 2, UL, 17, 8],
  ])("a check traps on a difference in its own field: %s", (_, index, actualLabel, shift, width) =>
    inModes("draft", MODES, (lab) => {
      for (const bit of [0, width - 1]) {
        lab.hart.lplr = LABEL ^ (1n << BigInt(shift + bit));
        const { outcome, from: jump, target } = jumpTo(lab, CHECKS);
        expect(outcome).toEqual(failedCheck("draft", "wrong_label", CHECKS[index]));
        expect([lab.hart.pc, lab.hart.elp]).toEqual([target + BigInt(4 * index), index === 0]);
        const expectedLabel = actualLabel ^ (1 << bit);
        expect(lab.trap.violation).toEqual({ kind: "wrong_label", jump, expectedLabel, actualLabel });
      }
    }),
  );

  test("the label 0 is no wildcard", () =>
    inModes("draft", MODES, (lab) => {
      lab.hart.lplr = 1n;
      expect(jumpTo(lab, [PAD.draft]).outcome).toEqual(failedCheck("draft", "wrong_label", PAD.draft));
    }));

  test("lpcll checks its label and its alignment even when no pad is expected", () =>
    inModes("draft", MODES, (lab) => {
      expect(lab.execute(draft.lpcll(1))).toEqual(failedCheck("draft", "wrong_label", draft.lpcll(1)));
      expect(lab.run(C_NOP, draft.lpcll(1))).toEqual(failedCheck("draft", "misaligned_pad", draft.lpcll(1)));
    }));

  test("lpcml and lpcul need no alignment", () =>
    inModes("draft", MODES, (lab) => expect(lab.run(C_NOP, draft.lpcml(0), draft.lpcul(0))).toBe(DONE)));

  test.each([
    ["wrong_label", [draft.lpcll(1)]],
    ["wrong_label", [PAD.draft, draft.lpcml(1)]],
    ["misaligned_pad", [C_NOP, PAD.draft]],
  ])("a pad that no indirect jump led to blames none: %s", (kind, callee) =>
    inModes("draft", MODES, (lab) => {
      jumpTo(lab, [PAD.draft, w.jal(ra), ...callee]);
      expect(lab.trap.violation).toMatchObject({ kind, jump: undefined });
    }),
  );
});

describe("ratified", () => {
  test.each([
    ["the same label", 0xabcde, 0xabcde000n],
    ["whatever is outside bits 31:12", 0xabcde, 0x12345678_abcdefffn],
    ["any label, for a pad labelled 0", 0, 0xabcde000n],
  ])("lpad accepts in x7 %s", (_, label, x7) =>
    inModes("ratified", MODES, (lab) => {
      lab.hart.setX(t2, x7);
      expect([jumpTo(lab, [ratified.lpad(label)]).outcome, lab.hart.elp]).toEqual([DONE, false]);
    }),
  );

  test.each([0xabcdf, 0x2bcde, 0])("lpad traps on the label %i in x7, and ELP stays", (expectedLabel) =>
    inModes("ratified", MODES, (lab) => {
      const actualLabel = 0xabcde;
      lab.hart.setX(t2, BigInt(expectedLabel) << 12n);
      const { outcome, from: jump, target } = jumpTo(lab, [ratified.lpad(actualLabel)]);
      expect([outcome, lab.hart.pc, lab.hart.elp]).toEqual([
        { cause: 18, tval: 2n, kind: "wrong_label" },
        target,
        true,
      ]);
      expect(lab.trap.violation).toEqual({ kind: "wrong_label", jump, expectedLabel, actualLabel });
    }),
  );

  test("lpad checks nothing when no pad is expected", () =>
    inModes("ratified", MODES, (lab) => expect(lab.run(ratified.lpad(1), C_NOP, ratified.lpad(0))).toBe(DONE)));
});
