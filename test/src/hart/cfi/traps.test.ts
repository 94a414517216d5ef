import { describe, expect, test } from "vitest";
import { OTHER } from "./accesses.js";
import { PAGE, SLOT, TEXT } from "./address-space.js";
import { DONE, inModes, type Lab } from "./lab.js";
import {
  type Bit,
  DIALECTS,
  failedCheck,
  GUEST_MODES,
  LANDING_PAD_ENABLES,
  type Mode,
  MODES,
  PAGED_MODES,
  SHADOW_MODES,
} from "./spec.js";
import { a0, a1, draft, EBREAK, jalr, MRET, NOP, ra, ratified, SRET, t0, zero } from "./words.js";

/** The three modes that take traps, and the modes that each takes them from and returns to. */
const LEVELS = [
  { name: "M", prefix: "m", saved: "mstatus.MPELP", below: MODES, xret: MRET },
  { name: "S", prefix: "s", saved: "mstatus.SPELP", below: PAGED_MODES, xret: SRET },
  { name: "VS", prefix: "vs", saved: "vsstatus.SPELP", below: GUEST_MODES, xret: SRET },
] as const;
type Level = (typeof LEVELS)[number];

const SAVED: Bit[] = LEVELS.map(({ saved }) => saved);
const savedIn = (lab: Lab) => SAVED.filter((bit) => lab.isSet(bit));

/** Sends every exception to `handler`, at `level`. */
function handleAt(lab: Lab, { name, prefix }: Level, handler: number[] = []) {
  lab.write("medeleg", name === "M" ? 0n : -1n);
  lab.write("hedeleg", name === "VS" ? -1n : 0n);
  lab.write(`${prefix}tvec`, lab.place(handler, name));
}

/** Runs the return of `level`, into `code` in `mode`. */
function returnTo(lab: Lab, { name, prefix, xret }: Level, mode: Mode, code: number[]) {
  if (name === "M") lab.setPreviousMode(mode);
  else if (mode.endsWith("S")) lab.set(`${prefix as "s" | "vs"}status.SPP`);
  if (name === "S" && GUEST_MODES.includes(mode)) lab.set("hstatus.SPV");
  lab.write(`${prefix}epc`, lab.place(code, mode));
  lab.mode = name;
  const outcome = lab.run(xret);
  expect(lab.mode).toBe(mode);
  return outcome;
}

describe.each(DIALECTS)("%s", (dialect) => {
  const pad = dialect === "draft" ? draft.lpcll(0) : ratified.lpad(0);
  const missingPad = failedCheck(dialect, "missing_pad", NOP);

  describe.each(LEVELS.map((level) => [level.name, level] as const))("%s-mode", (_, level) => {
    const { name, prefix, saved, below, xret } = level;
    const reported = (lab: Lab) => (["cause", "tval", "epc"] as const).map((csr) => lab.read(`${prefix}${csr}`));

    test("a trap saves ELP in xPELP and clears it", () =>
      inModes(dialect, below, (lab) => {
        const from = lab.place([jalr(zero, a0), NOP]);
        lab.hart.setX(a0, from + 4n);
        handleAt(lab, level);
        expect([lab.runAt(from, 1), lab.mode, lab.hart.elp, savedIn(lab)]).toEqual([DONE, name, false, [saved]]);
        expect(reported(lab)).toEqual([BigInt(missingPad.cause), missingPad.tval, from + 4n]);
      }));

    test("a trap with no pad expected clears xPELP", () =>
      inModes(dialect, below, (lab) => {
        lab.set(...SAVED);
        handleAt(lab, level);
        expect([lab.runAt(lab.place([EBREAK]), 1), savedIn(lab)]).toEqual([DONE, SAVED.filter((bit) => bit !== saved)]);
      }));

    test("a return restores ELP from xPELP and clears that", () =>
      inModes(dialect, below, (lab, mode) => {
        lab.set(...SAVED);
        expect([returnTo(lab, level, mode, [NOP]), lab.hart.elp]).toEqual([missingPad, true]);
        expect(savedIn(lab)).toEqual(SAVED.filter((bit) => bit !== saved));
      }));

    test("a return heeds no other level's xPELP", () =>
      inModes(dialect, below, (lab, mode) => {
        lab.set(...SAVED.filter((bit) => bit !== saved));
        expect(returnTo(lab, level, mode, [NOP])).toBe(DONE);
      }));

    test("a return into a mode with landing pads off leaves ELP and xPELP clear", () =>
      inModes(dialect, below, (lab, mode) => {
        lab.set(saved);
        lab.clear(LANDING_PAD_ENABLES[dialect][mode]!.at(-1)!);
        expect([returnTo(lab, level, mode, [NOP]), lab.hart.elp, savedIn(lab)]).toEqual([DONE, false, []]);
      }));

    test("a return restores ELP even where the handler's own landing pads are off", () =>
      inModes(dialect, below.slice(1), (lab, mode) => {
        lab.set(saved);
        lab.clear(LANDING_PAD_ENABLES[dialect][name]!.at(-1)!);
        expect(returnTo(lab, level, mode, [NOP])).toEqual(missingPad);
      }));

    test("a handler's own jumps do not take the blame for the jump that it interrupted", () =>
      inModes(dialect, below, (lab) => {
        const handler = [jalr(zero, a1), pad, xret];
        const jump = lab.place([jalr(zero, a0), NOP]);
        lab.hart.setX(a0, jump + 4n);
        lab.hart.setX(a1, lab.place(handler, name) + 4n);
        handleAt(lab, level, handler);
        expect([lab.runAt(jump, 1), lab.trap.violation]).toEqual([missingPad, { kind: "missing_pad", jump }]);
      }));

    test("a return mismatch reaches the handler with its cause and tval", () =>
      inModes(
        dialect,
        below.filter((mode) => SHADOW_MODES[dialect].includes(mode)),
        (lab) => {
          const check = dialect === "draft" ? draft.sschkra : ratified.sspopchk(t0);
          const { cause, tval } = failedCheck(dialect, "return_mismatch", check);
          const at = lab.place([check]);
          lab.hart.setX(t0, OTHER);
          handleAt(lab, level);
          expect([lab.runAt(at, 1), reported(lab), lab.ssp]).toEqual([DONE, [BigInt(cause), tval, at], SLOT]);
        },
      ));
  });

  test("an interrupt between a jump and its pad comes first, and saves ELP", () =>
    inModes(dialect, MODES, (lab) => {
      const [SSI, MIE] = [2n, 8n];
      lab.hart.elp = true;
      handleAt(lab, LEVELS[0]);
      lab.write("mstatus", lab.read("mstatus") | MIE);
      lab.write("mie", SSI);
      lab.write("mip", SSI);
      expect([lab.runAt(lab.place([NOP]), 1), lab.hart.elp, savedIn(lab)]).toEqual([DONE, false, ["mstatus.MPELP"]]);
      expect(lab.read("mcause")).toBe((1n << BigInt(lab.xlen - 1)) | 1n);
    }));

  test("a fault in fetching the target comes before the missing pad, and saves ELP", () =>
    inModes(dialect, PAGED_MODES, (lab) => {
      lab.hart.setX(a0, PAGE - 4n);
      handleAt(lab, LEVELS[0]);
      expect(lab.runAt(lab.place([jalr(ra, a0)]), 1)).toBe(DONE);
      expect([lab.read("mcause"), lab.read("mtval"), savedIn(lab)]).toEqual([12n, PAGE - 4n, ["mstatus.MPELP"]]);
    }));

  test("a fault in fetching the target's second half comes before the missing pad", () =>
    inModes(dialect, PAGED_MODES, (lab) => {
      const end = TEXT + 0x1000n;
      lab.map("100");
      lab.poke(end - 2n, BigInt(NOP), 2);
      lab.hart.setX(a0, end - 2n);
      expect([lab.run(jalr(zero, a0)), lab.hart.elp]).toEqual([{ cause: 12, tval: end }, true]);
    }));
});
