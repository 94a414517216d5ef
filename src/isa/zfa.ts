/** Zfa: constants, rounding to whole numbers, and IEEE 754-2019's other minimum, maximum and comparisons. */
import { checkSignaling, extreme, isNaN, less, lessOrEqual } from "../float/compare.js";
import { IntegerFormat, roundToInteger } from "../float/convert.js";
import { Flag, Rounding } from "../float/environment.js";
import { BINARY64, finite, type Format } from "../float/format.js";
import { round, roundToMultiple } from "../float/round.js";
import { select } from "../wasm/code.js";
import { f64, i32, i64, rarelyAnd } from "../wasm/ops.js";
import { choice, comparison, computing, define, OP_FP, reader } from "./float.js";
import { inexactIsClear, isDirty, toWhole } from "./float-fast.js";
import { DOUBLE, HALF, type Precision, SINGLE } from "./float-precision.js";
import { hostOf, type Soft } from "./float-soft.js";
import { having, hostInsn, type Instruction } from "./instruction.js";

/** What `fli` loads, as assembly names it. */
export const FLI_NAMES =
  `-1.0 min 1.52587890625e-05 3.0517578125e-05 0.00390625 0.0078125 0.0625 0.125 0.25 0.3125 0.375
  0.4375 0.5 0.625 0.75 0.875 1.0 1.25 1.5 1.75 2.0 2.5 3.0 4.0 8.0 16.0 128.0 256.0 32768.0 65536.0 inf nan`.split(
    /\s+/,
  );

function constantOf(format: Format, index: number): bigint {
  const name = FLI_NAMES[index];
  const special = new Map([
    ["min", format.smallestNormal],
    ["inf", format.infinity],
    ["nan", format.canonicalNaN],
  ]);
  // Each of the others is a multiple of 2^−16. In half precision, 2^16 becomes infinity.
  const exact = (): bigint =>
    round(format, finite(+name < 0, BigInt(Math.abs(+name) * 2 ** 16), -16), { rounding: Rounding.RNE, flags: 0 });
  return special.get(name) ?? exact();
}

function loadImmediate(p: Precision): Instruction {
  const made: bigint[] = [];
  const valueOf = (index: number): bigint => (made[index] ??= constantOf(p.format, index));
  return define(
    `fli.${p.suffix}`,
    `11110 ${p.fmt} 00001 rs1 000 rd ${OP_FP}`,
    "frd, constant",
    (b) => {
      b.assume(isDirty);
      const chosen = FLI_NAMES.reduce(
        (other, _, index) => select(i32.eq(b.field("rs1"), i32.const(index)), i64.const(valueOf(index)), other),
        i64.const(0),
      );
      b.setFrd(p.box(chosen));
    },
    (u) => u.setEncoding(p.format, valueOf(u.op.rs1)),
  );
}

function roundToWhole(p: Precision, name: string, code: string, raisesInexact: boolean): Instruction {
  return define(
    `${name}.${p.suffix}`,
    `01000 ${p.fmt} ${code} rs1 rm rd ${OP_FP}`,
    "frd, frs1, rm",
    (b) => {
      b.assume(isDirty);
      const x = b.let(p.read(b.frs1));
      const whole = toWhole(b, x);
      b.fallBackIf(f64.ne(whole, whole));
      if (raisesInexact) b.fallBackIf(rarelyAnd(inexactIsClear(b), f64.ne(whole, x)));
      b.setFrd(p.write(f64.copysign(whole, x)));
    },
    (u) => {
      const x = u.datum(p.format, "rs1");
      if (x.kind !== "finite") return u.setRounded(p.format, x);
      const { units, inexact } = roundToMultiple(x, 0, u.rounding);
      if (inexact && raisesInexact) u.flags |= Flag.NX;
      u.setRounded(p.format, finite(x.negative, units, 0));
    },
  );
}

/** A NaN wins over a number. */
const extremeOrNaN: typeof extreme = (which, format, x, y, environment) => {
  const number = extreme(which, format, x, y, environment);
  return isNaN(format, x) || isNaN(format, y) ? format.canonicalNaN : number;
};

/** Only a signaling NaN is invalid. */
const quietly =
  (compare: typeof less): typeof less =>
  (format, x, y, environment) => {
    checkSignaling(format, x, y, environment);
    return compare(format, x, y, { rounding: environment.rounding, flags: 0 });
  };

const comparisons = (p: Precision): Instruction[] => [
  choice(p, "fminm", "010", "min", extremeOrNaN),
  choice(p, "fmaxm", "011", "max", extremeOrNaN),
  comparison(p, "fleq", "100", f64.le, quietly(lessOrEqual)),
  comparison(p, "fltq", "101", f64.lt, quietly(less)),
];

const WORD = new IntegerFormat(32, true);

/** JavaScript's conversion: the flags of `fcvt.w.d`, and the low bits of the whole number. */
const convertModular: Soft = (u) => {
  const x = u.datum(BINARY64, "rs1");
  const truncating = { rounding: Rounding.RTZ, flags: 0 };
  roundToInteger(WORD, x, truncating);
  u.flags |= truncating.flags;
  const whole = x.kind === "finite" ? roundToMultiple(x, 0, Rounding.RTZ).units * (x.negative ? -1n : 1n) : 0n;
  u.setRd(BigInt.asIntN(32, whole));
};

const common = (p: Precision): Instruction[] => [
  loadImmediate(p),
  ...computing(
    p,
    roundToWhole(p, "fround", "00100", false),
    roundToWhole(p, "froundnx", "00101", true),
    ...comparisons(p),
  ),
];

export const ZFA: Instruction[] = having(
  { extension: "zfa" },
  ...common(SINGLE),
  ...having({ alsoNeeds: "zfh" }, ...common(HALF)),
  ...having(
    { alsoNeeds: "d" },
    ...common(DOUBLE),
    hostInsn("fcvtmod.w.d", `11000 01 01000 rs1 001 rd ${OP_FP}`, "rd, frs1, rtz", hostOf(convertModular)),
    ...having(
      { xlen: 32 },
      reader("fmvh.x.d", `11100 01 00001 rs1 000 rd ${OP_FP}`, "rd, frs1", (b) =>
        b.setRd(i64.shrS(i64.reinterpret(b.frs1), i64.const(32))),
      ),
      hostInsn(
        "fmvp.d.x",
        `10110 01 rs2 rs1 000 rd ${OP_FP}`,
        "frd, rs1, rs2",
        hostOf((u) => u.setEncoding(BINARY64, (u.hart.x(u.op.rs2) << 32n) | u.hart.x(u.op.rs1))),
      ),
    ),
  ),
);
