import { describe, expect, test } from "vitest";
import { type Csrs, FRAME, OK, setUp } from "./bench.js";
import { bit, CBCFE, CBIE, CBZE, CY, FS, HU, ILLEGAL, IR, MODES, STCE, TM, TSR, TVM, TW } from "./manual.js";
import { VIRTUAL, VTSR, VTVM, VTW, XLENS } from "./manual.js";

/** Instructions, the CSRs to set first, and what happens in M, S, U, VS and VU: it runs, is illegal, or is virtual. */
type Row = [instructions: string, csrs: Csrs, verdicts: string];
const SIGNS: Record<string, string> = { [OK]: "+", [ILLEGAL]: "i", [VIRTUAL]: "v" };

const SATP = "sfence.vma, sinval.vma, csrr satp, csrrw satp";
const HGATP = "hfence.gvma, hinval.gvma, csrr hgatp";
const GUEST_ACCESSES = "hlv.b, hlv.hu, hlv.w, hlvx.hu, hlvx.wu, hsv.b, hsv.w";
const FLOAT = "fadd.d, flw, fsd, fmv.x.w, csrr fcsr, csrrw frm";
const ALL_TRAPS = { mstatus: TVM | TW | TSR, hstatus: VTVM | VTW | VTSR };

/** An enable that each of M, HS and S must give to the modes below it. */
function grantedBy(instructions: string, csr: string, mask: bigint): Row[] {
  const given = (levels: string) => Object.fromEntries([...levels].map((level) => [level + csr, mask]));
  return [
    [instructions, given("mhs"), "+++++"],
    [instructions, given("hs"), "+iiii"],
    [instructions, given("ms"), "+++vv"],
    [instructions, given("mh"), "++i+v"],
    [instructions, { ...given("hs"), [`m${csr}`]: ~mask & 0xffffffcfn }, "+iiii"],
  ];
}

function timers(suffix: string): Row[] {
  const on = { menvcfg: STCE, henvcfg: STCE, mcounteren: TM, hcounteren: TM };
  const [own, guests] = [`csrr stimecmp${suffix}`, `csrr vstimecmp${suffix}`];
  return [
    [own, on, "++i+v"],
    [own, { ...on, henvcfg: 0n }, "++ivv"],
    [own, { ...on, hcounteren: 0n }, "++ivv"],
    [guests, on, "++ivv"],
    [`${own}, ${guests}`, { ...on, menvcfg: 0n, hcounteren: 0n }, "+iiii"],
    [`${own}, ${guests}`, { ...on, mcounteren: 0n, henvcfg: 0n }, "+iiii"],
  ];
}

const COMMON: Row[] = [
  ["mret", {}, "+iiii"],
  ["sret", {}, "++i+v"],
  ["sret", { mstatus: TSR }, "+ii+v"],
  ["sret", { hstatus: VTSR }, "++ivv"],

  ["wfi", {}, "++i+v"],
  ["wfi", { hstatus: VTW }, "++ivv"],
  ["wfi, wrs.nto", { mstatus: TW, hstatus: VTW }, "+iiii"],
  ["wrs.nto", {}, "+++++"],
  ["wrs.nto", { hstatus: VTW }, "+++vv"],
  ["wrs.sto, pause, fence.i", ALL_TRAPS, "+++++"],

  [SATP, {}, "++i+v"],
  [SATP, { mstatus: TVM }, "+ii+v"],
  [SATP, { hstatus: VTVM }, "++ivv"],
  ["sfence.w.inval, sfence.inval.ir", ALL_TRAPS, "++i+v"],
  [HGATP, { hstatus: HU }, "++ivv"],
  [HGATP, { mstatus: TVM }, "+iivv"],
  ["hfence.vvma, hinval.vvma, csrr vsatp", ALL_TRAPS, "++ivv"],
  [GUEST_ACCESSES, {}, "++ivv"],
  [GUEST_ACCESSES, { hstatus: HU }, "+++vv"],

  ["csrr mscratch, csrrw mscratch, csrr mhartid, csrrw misa, csrr pmpaddr63, csrr tselect", {}, "+iiii"],
  ["csrr hstatus, csrrw vsscratch, csrr hgeip, csrr htimedelta", {}, "++ivv"],
  ["csrr sstatus, csrrw sscratch, csrr senvcfg, csrr scounteren", {}, "++i+v"],
  // A set or a clear from any register but x0 is a write, and no mode may write these.
  ["csrrw mhartid, csrrs hgeip, csrrc cycle, csrrsi time, csrrwi instret", { mcounteren: -1n }, "iiiii"],
  // dcsr, and numbers that are free at each level.
  ["csrr 0x7b0, csrr 0x3ff, csrr 0x6ff, csrr 0x1ff, csrr 0x0ff", {}, "iiiii"],

  [FLOAT, { mstatus: FS.Initial, vsstatus: FS.Clean }, "+++++"],
  [FLOAT, { mstatus: FS.Initial }, "+++ii"],
  [FLOAT, { vsstatus: FS.Dirty }, "iiiii"],

  ...grantedBy("cbo.inval", "envcfg", CBIE),
  ...grantedBy("cbo.clean, cbo.flush", "envcfg", CBCFE),
  ...grantedBy("cbo.zero", "envcfg", CBZE),
  ...grantedBy("csrr cycle", "counteren", CY),
  ...grantedBy("csrr time", "counteren", TM),
  ...grantedBy("csrr instret", "counteren", IR),
  ...grantedBy("csrr hpmcounter31", "counteren", bit(31)),
  ...timers(""),
];

const ROWS: Record<number, Row[]> = {
  32: [
    ...COMMON,
    ...grantedBy("csrr timeh", "counteren", TM),
    ...timers("h"),
    ["csrr htimedeltah, csrr henvcfgh, csrr hedelegh", {}, "++ivv"],
    ["csrr mstatush, csrr menvcfgh, csrr medelegh, csrr mseccfgh, csrr pmpcfg1", {}, "+iiii"],
  ],
  64: [
    ...COMMON,
    ["hlv.wu, hlv.d, hsv.d", {}, "++ivv"],
    // mstatush, pmpcfg1, htimedeltah, stimecmph and cycleh.
    ["csrr 0x310, csrr 0x3a1, csrr 0x615, csrr 0x15d, csrr 0xc80", { mcounteren: -1n, menvcfg: STCE }, "iiiii"],
  ],
};

describe.each(XLENS)("RV%i", (xlen) => {
  test.each(ROWS[xlen])("%s, with %o: %s", (instructions, csrs, verdicts) => {
    for (const instruction of instructions.split(", ")) {
      const signs = MODES.map((mode) => {
        const bench = setUp(xlen, csrs);
        const outcome = bench.run(mode, instruction, FRAME);
        if (outcome !== OK) expect(bench.fault).toMatchObject({ tval: BigInt(bench.encode(instruction) >>> 0) });
        return SIGNS[outcome];
      });
      expect(signs.join(""), instruction).toBe(verdicts);
    }
  });

  test.each(["fmv.w.x", "flw", "csrrwi fflags"])("%s makes FS dirty, in a guest at both levels", (instruction) => {
    const dirty = FS.Dirty | bit(xlen - 1);
    const after = (["S", "VU"] as const).map((mode) => {
      const bench = setUp(xlen, { mstatus: FS.Clean, vsstatus: FS.Initial });
      bench.run(mode, instruction, FRAME);
      return ["sstatus", "vsstatus"].map((name) => bench.read(name) & dirty);
    });
    expect(after).toEqual([
      [dirty, FS.Initial],
      [dirty, dirty],
    ]);
  });

  test.each(["fmv.x.w", "fsw", "csrr fcsr"])("%s leaves FS clean", (instruction) => {
    const bench = setUp(xlen, { mstatus: FS.Clean });
    expect(bench.run("U", instruction, FRAME)).toBe(OK);
    expect(bench.read("mstatus") & FS.Dirty).toBe(FS.Clean);
  });
});
