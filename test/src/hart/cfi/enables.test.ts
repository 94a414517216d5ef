import { describe, expect, test } from "vitest";
import { SLOT } from "./address-space.js";
import { DONE, inModes, type Lab } from "./lab.js";
import * as spec from "./spec.js";
import { allEnables, type Bit, CSR, type Csr, DIALECTS, LPLR, type Mode, MODES, SSP } from "./spec.js";
import { a0, a1, a2, csrr, csrw, draft, jalr, ratified, zero } from "./words.js";

/** Turns each enable off in turn, then all that `needed` lacks, and says whether what is left covers `needed`. */
function forEachSetting(lab: Lab, needed: readonly Bit[] | undefined, check: (on: boolean, off: string) => void) {
  const { mode } = lab;
  const all = allEnables(lab.dialect);
  for (const off of [[], ...all.map((bit) => [bit]), all.filter((bit) => !needed?.includes(bit))]) {
    lab.begin(mode);
    lab.clear(...off);
    check(needed?.every((bit) => !off.includes(bit)) ?? false, `without ${off}`);
  }
}

const refused = (cause: number | undefined, instruction: number) =>
  cause === undefined ? DONE : { cause, tval: BigInt(instruction) };

describe.each(DIALECTS)("%s", (dialect) => {
  test("the shadow stack is on exactly when its mode's enables are set", () =>
    inModes(dialect, MODES, (lab, mode) =>
      forEachSetting(lab, spec.SHADOW_STACK_ENABLES[dialect][mode], (on, off) => {
        lab.hart.setX(a0, 1n);
        const outcome = lab.run(dialect === "draft" ? draft.ssprr(a0) : ratified.ssrdp(a0));
        expect([outcome, lab.hart.x(a0)], off).toEqual([DONE, on ? SLOT : 0n]);
      }),
    ));

  test("landing pads are on exactly when their mode's enables are set", () =>
    inModes(dialect, MODES, (lab, mode) =>
      forEachSetting(lab, spec.LANDING_PAD_ENABLES[dialect][mode], (on, off) => {
        const code = [jalr(zero, a0)];
        lab.hart.setX(a0, lab.place(code) + 4n);
        lab.run(...code);
        expect([lab.trap.violation?.kind, lab.hart.elp], off).toEqual([on ? "missing_pad" : undefined, on]);
      }),
    ));

  test("an enable acts from the next instruction on", () =>
    inModes(dialect, ["M"], (lab) => {
      const code = [csrw(CSR.mseccfg, a1), jalr(zero, a0)];
      for (const value of [0n, lab.read("mseccfg")]) {
        lab.hart.setX(a0, lab.place(code) + 8n);
        lab.hart.setX(a1, value);
        lab.run(...code);
        expect(lab.trap.violation?.kind).toBe(value ? "missing_pad" : undefined);
      }
    }));

  test("reset clears every enable, and ELP", () =>
    inModes(dialect, ["M"], (lab) => {
      lab.hart.elp = true;
      lab.machine.reset();
      expect([allEnables(dialect).filter((bit) => lab.isSet(bit)), lab.hart.elp]).toEqual([[], false]);
    }));

  test.each<[Csr, bigint, Record<typeof dialect, bigint>]>([
    ["menvcfg", 0x1800_0000_0000_000cn, { draft: 0x1800_0000_0000_0000n, ratified: 0xcn }],
    ["henvcfg", 0x1800_0000_0000_000cn, { draft: 0x1800_0000_0000_0000n, ratified: 0xcn }],
    ["senvcfg", 0x1800_0000_0000_000cn, { draft: 0n, ratified: 0xcn }],
    ["mstatus", 0x200_0780_0000n, { draft: 0x780_0000n, ratified: 0x200_0080_0000n }],
    ["sstatus", 0x200_0780_0000n, { draft: 0x380_0000n, ratified: 0x80_0000n }],
    ["vsstatus", 0x200_0780_0000n, { draft: 0x380_0000n, ratified: 0x80_0000n }],
    ["mseccfg", 0x7f8n, { draft: 0x3f8n, ratified: 0x400n }],
  ])("a CSR has the bits of its own dialect only: %s", (csr, ofEither, own) =>
    inModes(dialect, ["M"], (lab) => {
      lab.write(csr, ofEither);
      expect(lab.read(csr) & ofEither).toBe(own[dialect]);
      lab.write(csr, 0n);
      expect(lab.read(csr) & ofEither).toBe(0n);
    }),
  );

  test("ssp is XLEN bits wide, and only the ratified one has low bits that read as zero", () =>
    inModes(dialect, MODES, (lab) => {
      lab.hart.setX(a0, -1n);
      expect(lab.run(csrw(SSP[dialect], a0), csrr(a1, SSP[dialect]))).toBe(DONE);
      const expected = lab.wrap(dialect === "draft" ? -1n : -lab.step);
      expect([lab.hart.x(a1), lab.ssp]).toEqual([expected, expected]);
    }));

  test("the other dialect's CSRs do not exist", () =>
    inModes(dialect, MODES, (lab) => {
      for (const csr of dialect === "draft" ? [SSP.ratified] : [SSP.draft, LPLR]) {
        expect(lab.execute(csrr(a0, csr))).toEqual(refused(2, csrr(a0, csr)));
      }
    }));

  const [master, ofHypervisor, gated, gatedInGuest]: [Bit, Bit, Bit[], Bit[]] =
    dialect === "draft"
      ? [
          "menvcfg.CFIE",
          "henvcfg.CFIE",
          (["mstatus", "sstatus", "vsstatus"] as const).flatMap(
            (csr) => [`${csr}.UBCFIE`, `${csr}.UFCFIE`, `${csr}.SPELP`] as const,
          ),
          ["sstatus.UBCFIE", "sstatus.UFCFIE", "sstatus.SPELP"],
        ]
      : ["menvcfg.SSE", "henvcfg.SSE", ["senvcfg.SSE"], ["senvcfg.SSE"]];

  test("bits below a clear menvcfg enable are read-only zero", () =>
    inModes(dialect, ["M"], (lab) => {
      const bits = [ofHypervisor, ...gated];
      const setOnes = () => bits.filter((bit) => lab.isSet(bit));
      lab.set(...bits);
      expect(setOnes()).toEqual(bits);
      lab.clear(master);
      expect(setOnes()).toEqual([]);

      lab.machine.reset();
      lab.set(...bits, "mstatus.MPELP", master);
      expect([setOnes(), lab.isSet("mstatus.MPELP")]).toEqual([[], true]);
    }));

  test("bits below a clear henvcfg enable are read-only zero for the guest alone", () =>
    inModes(dialect, ["VS"], (lab) => {
      for (const bit of gatedInGuest) {
        const { csr, mask } = spec.locate(dialect, bit);
        const home = bit.replace("sstatus", "vsstatus") as Bit;
        const readAndClear = () => {
          expect(lab.run(csrr(a0, CSR[csr]), csrw(CSR[csr], zero))).toBe(DONE);
          return [lab.hart.x(a0) & mask, lab.isSet(home)];
        };
        lab.clear(ofHypervisor);
        lab.set(home);
        expect(readAndClear(), bit).toEqual([0n, true]);
        lab.set(ofHypervisor);
        expect(readAndClear(), bit).toEqual([mask, false]);
      }
    }));
});

describe("draft", () => {
  test.each([
    ["ssp", SSP.draft, "UBCFIE"],
    ["lplr", LPLR, "UFCFIE"],
  ] as const)("access to a CSR takes cause 2, or 22 when only henvcfg.CFIE is clear: %s", (_, csr, enable) =>
    inModes("draft", MODES, (lab, mode) =>
      forEachSetting(lab, [], (_, off) => {
        const cause = () => {
          if (mode === "M") return undefined;
          if (!lab.isSet("menvcfg.CFIE")) return 2;
          if (mode.startsWith("V") && !lab.isSet("henvcfg.CFIE")) return 22;
          if (mode === "U" && !lab.isSet(`mstatus.${enable}`)) return 2;
          return mode === "VU" && !lab.isSet(`vsstatus.${enable}`) ? 2 : undefined;
        };
        for (const access of [csrr(a0, csr), csrw(csr, a0)]) {
          expect(lab.execute(access), off).toEqual(refused(cause(), access));
        }
      }),
    ),
  );

  test("lplr has 25 bits", () =>
    inModes("draft", MODES, (lab) => {
      lab.hart.setX(a0, -1n);
      expect([lab.run(csrw(LPLR, a0), csrr(a1, LPLR)), lab.hart.x(a1)]).toEqual([DONE, 0x1ffffffn]);
    }));

  test("sstatus shows the bits of mstatus", () =>
    inModes("draft", ["S"], (lab) => {
      const bits: Bit[] = ["mstatus.UFCFIE", "mstatus.UBCFIE", "mstatus.SPELP"];
      bits.forEach((bit, i) => {
        lab.hart.setX(a0, 1n << BigInt(23 + i));
        expect(lab.run(csrw(CSR.sstatus, a0))).toBe(DONE);
        expect(bits.filter((other) => lab.isSet(other))).toEqual([bit]);
      });
    }));
});

describe("ratified", () => {
  function causeOfAccess(lab: Lab, mode: Mode) {
    if (mode !== "M" && !lab.isSet("menvcfg.SSE")) return 2;
    if (mode === "U" && !lab.isSet("senvcfg.SSE")) return 2;
    if (mode.startsWith("V") && !lab.isSet("henvcfg.SSE")) return 22;
    return mode === "VU" && !lab.isSet("senvcfg.SSE") ? 22 : undefined;
  }

  test("access to ssp takes cause 2 or 22 while disabled", () =>
    inModes("ratified", MODES, (lab, mode) =>
      forEachSetting(lab, [], (_, off) => {
        for (const access of [csrr(a0, SSP.ratified), csrw(SSP.ratified, a0)]) {
          expect(lab.execute(access), off).toEqual(refused(causeOfAccess(lab, mode), access));
        }
      }),
    ));

  test("ssamoswap takes cause 2 or 22 while disabled", () =>
    inModes("ratified", spec.PAGED_MODES, (lab, mode) =>
      forEachSetting(lab, [], (_, off) => {
        const swap = ratified.ssamoswap(a2, a1, a0, lab.size);
        lab.hart.setX(a0, SLOT);
        expect(lab.execute(swap), off).toEqual(refused(causeOfAccess(lab, mode), swap));
      }),
    ));
});
