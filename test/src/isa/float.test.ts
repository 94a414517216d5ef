/** What the comparison with QEMU cannot see: mstatus.FS, and which path an instruction takes. */
import { afterEach, describe, expect, test, vi } from "vitest";
import { Hart } from "../../../src/hart/hart.js";
import { RAM_BASE } from "../../support/asm.js";
import { boot } from "../../support/machine.js";

const FS = { Off: 0n, Initial: 1n, Clean: 2n, Dirty: 3n };
const NX = 1;
const ILLEGAL_INSTRUCTION = 2;
const DATA = RAM_BASE + 0x1000n;

/** Loads the operands, sets fcsr to a1 and FS to a2, and jumps to a3. */
const PROLOGUE = `
  auipc a0, 1; li t0, 3 << 13; csrs mstatus, t0
  fld fa1, 0(a0); fld fa2, 8(a0); fld fa3, 16(a0); fcvt.s.d ft1, fa1; fcvt.s.d ft2, fa2; fcvt.s.d ft3, fa3
  fscsr a1; csrc mstatus, t0; csrs mstatus, a2; jr a3`;

interface Start {
  /** In fa1 to fa3 as doubles, and in ft1 to ft3 as singles. */
  operands?: number[];
  fcsr?: number;
  fs?: bigint;
}

afterEach(() => vi.restoreAllMocks());

describe.each([
  { tier: "interpreter", compileAfter: Infinity },
  { tier: "compiler", compileAfter: 0 },
])("$tier", ({ compileAfter }) => {
  /** Runs each line in a loop, from the same start, and tells what became of it. */
  function run(lines: string[], { operands = [1, 3, 7], fcsr = 0, fs = FS.Dirty }: Start) {
    const loops = lines.map((line) => `${line}; j . - 4`);
    const machine = boot([PROLOGUE, "loops:", ...loops].join("\n"), { compileAfter });
    const [hart] = machine.harts;
    return lines.map((line, index) => {
      machine.ram.write(DATA, new Uint8Array(Float64Array.from(operands).buffer));
      machine.reset();
      hart.setX(11, BigInt(fcsr));
      hart.setX(12, fs << 13n);
      hart.setX(13, machine.symbols.loops + BigInt(8 * index));
      machine.run(Number(machine.symbols.loops - RAM_BASE) / 4);
      // The slow path starts by asking for the state of the unit.
      const slowPath = vi.spyOn(Hart.prototype, "floatState", "get").mockClear();
      const stop = machine.run(100, { trap: () => true });
      const slow = slowPath.mock.calls.length > 0;
      const cause = stop.kind === "trap" ? stop.trap.cause : undefined;
      return { line, slow, cause, fs: (hart.peekCsr("mstatus") >> 13n) & 3n };
    });
  }

  const expectAll = (lines: string[], start: Start, outcome: object) =>
    expect(run(lines, start)).toMatchObject(lines.map((line) => ({ line, ...outcome })));

  /** Each line for doubles, and for singles. */
  const both = (...lines: string[]) => [...lines, ...lines.map((l) => l.replace(".d", ".s").replaceAll(" fa", " ft"))];

  const ARITHMETIC = both(
    ...["fadd", "fsub", "fmul", "fdiv"].map((name) => `${name}.d fa0, fa1, fa2`),
    ...["fmadd", "fmsub", "fnmsub", "fnmadd"].map((name) => `${name}.d fa0, fa1, fa2, fa3`),
    ...["fsqrt.d fa0, fa1", "fcvt.d.w fa0, a0", "fcvt.d.lu fa0, a0"],
  ).concat("fcvt.s.d fa0, fa1", "fcvt.d.s fa0, ft1");
  const MOVES = both("fsgnj.d fa0, fa1, fa2", "fneg.d fa0, fa1", "fmin.d fa0, fa1, fa2").concat("fmv.w.x fa0, a0");
  const QUERIES = both(
    ...["feq.d t0, fa1, fa2", "flt.d t0, fa1, fa2", "fclass.d t0, fa1"],
    ...["rtz", "rmm", "dyn"].flatMap((rm) => [`fcvt.w.d t0, fa1, ${rm}`, `fcvt.lu.d t0, fa1, ${rm}`]),
  ).concat("fmv.x.d t0, fa1");
  const WRITERS = [...ARITHMETIC, ...MOVES, "fld fa0, (a0)", "flw fa0, (a0)"];
  const READERS = [...QUERIES, "fsd fa1, (a0)", "fsw fa1, (a0)"];

  test("every instruction is illegal while FS is Off", () => {
    expectAll([...WRITERS, ...READERS], { fs: FS.Off }, { cause: ILLEGAL_INSTRUCTION, fs: FS.Off });
  });

  test("writing a register or raising a flag makes FS Dirty, and nothing else does", () => {
    expectAll(WRITERS, { fs: FS.Initial }, { cause: undefined, fs: FS.Dirty });
    expectAll(READERS, { fs: FS.Clean }, { cause: undefined, fs: FS.Clean });
    expectAll(both("flt.d t0, fa1, fa2", "fcvt.w.d t0, fa2"), { fs: FS.Clean, operands: [NaN, 0.5] }, { fs: FS.Dirty });
  });

  test("a reserved rounding mode is illegal, even where nothing is rounded", () => {
    const [add, widen, toInteger] = [0x02c58553, 0xd2050553, 0xc20582d3];
    const lines = [5, 6].flatMap((rm) => [add, widen, toInteger].map((word) => `.word ${word + (rm << 12)}`));
    expectAll(lines, { fcsr: NX }, { cause: ILLEGAL_INSTRUCTION });
  });

  test.each([
    { what: "inexact results once NX is set", operands: [0.1, 0.3, 0.7], fcsr: NX },
    { what: "exact results while NX is clear", operands: [9, 0.75, -5] },
    { what: "zeros", operands: [0, 3, 0] },
  ])("$what stay on the fast path", (start) => {
    expectAll([...ARITHMETIC, ...MOVES, ...QUERIES], start, { cause: undefined, slow: false });
  });

  test("the first inexact result takes the slow path", () => {
    expectAll(both("fdiv.d fa0, fa1, fa2"), {}, { cause: undefined, slow: true });
  });
});
