/**
 * F, D and Zfh. Each instruction is given as a fast path, for the cases in which the host's arithmetic is provably right,
 * and then as its whole meaning, in soft float.
 */
import { type F64, type I32, select } from "../wasm/code.js";
import { f64, i32, i64 } from "../wasm/ops.js";
import { add, divide, dividesByZero, multiply, negate, squareRoot } from "../float/arithmetic.js";
import { equal, extreme, less, lessOrEqual } from "../float/compare.js";
import { IntegerFormat, roundToInteger } from "../float/convert.js";
import { type Environment, Flag } from "../float/environment.js";
import type { Datum, Format } from "../float/format.js";
import { ALU } from "./alu.js";
import type { Builder } from "./builder.js";
import { type Outcome, product, quotient, root, sum } from "./float-exact.js";
import { classify, fromInteger, isDirty, isOn, numbers, setRounded, toInteger } from "./float-fast.js";
import { DOUBLE, HALF, type Precision, SINGLE } from "./float-precision.js";
import { hostOf, type Soft, type SoftUnit } from "./float-soft.js";
import { type Body, having, insn, type Instruction } from "./instruction.js";

export const OP_FP = "1010011";

export function define(name: string, pattern: string, syntax: string, fast: Body, soft: Soft): Instruction {
  return insn(name, pattern, syntax, fast, { host: hostOf(soft) });
}

/** An instruction that only reads f registers, and whose fast path covers every case but FS = Off. */
export function reader(name: string, pattern: string, syntax: string, body: Body): Instruction {
  const fast: Body = (b) => {
    b.assume(isOn);
    body(b);
  };
  return define(name, pattern, syntax, fast, () => undefined);
}

function loadAndStore(letter: string, funct3: string, p: Precision): Instruction[] {
  const size = p.format.width / 8;
  const cell = p === HALF ? i64.u16 : i64.u32;
  const load = define(
    `fl${letter}`,
    `imm[11:0] rs1 ${funct3} rd 0000111`,
    "frd, imm(rs1)",
    (b) => {
      b.assume(isDirty);
      b.setFrd(p === DOUBLE ? b.load(f64.cell) : p.box(b.load(cell)));
    },
    (u) => u.setEncoding(p.format, u.hart.mmu.load(u.hart.address(u.op), size)),
  );
  const store = define(
    `fs${letter}`,
    `imm[11:5] rs2 rs1 ${funct3} imm[4:0] 0100111`,
    "frs2, imm(rs1)",
    (b) => {
      b.assume(isOn);
      if (p === DOUBLE) b.store(f64.cell, b.frs2);
      else b.store(cell, i64.reinterpret(b.frs2));
    },
    ({ hart, op }) => hart.mmu.store(hart.address(op), size, BigInt.asUintN(p.format.width, hart.f(op.rs2))),
  );
  return [...having({ access: { kind: "load", size } }, load), ...having({ access: { kind: "store", size } }, store)];
}

/** Moves neither check the NaN box nor change a bit. */
function moves(letter: string, p: Precision): Instruction[] {
  const { width } = p.format;
  return [
    reader(`fmv.x.${letter}`, `11100 ${p.fmt} 00000 rs1 000 rd ${OP_FP}`, "rd, frs1", (b) =>
      b.setRd((p === HALF ? i64.extend16 : ALU[width === 32 ? 32 : 64].signed)(i64.reinterpret(b.frs1))),
    ),
    define(
      `fmv.${letter}.x`,
      `11110 ${p.fmt} 00000 rs1 000 rd ${OP_FP}`,
      "frd, rs1",
      (b) => {
        b.assume(isDirty);
        b.setFrd(p.box(b.rs1));
      },
      (u) => u.setEncoding(p.format, BigInt.asUintN(width, u.hart.x(u.op.rs1))),
    ),
  ];
}

function arithmetic(p: Precision): Instruction[] {
  const binary = (
    name: string,
    funct5: string,
    fast: (b: Builder, x: F64, y: F64) => Outcome,
    exact: (x: Datum, y: Datum, u: SoftUnit) => Datum,
  ): Instruction =>
    define(
      `${name}.${p.suffix}`,
      `${funct5} ${p.fmt} rs2 rs1 rm rd ${OP_FP}`,
      "frd, frs1, frs2, rm",
      (b) => setRounded(b, p, fast(b, b.let(p.read(b.frs1)), b.let(p.read(b.frs2)))),
      (u) => u.setRounded(p.format, exact(u.datum(p.format, "rs1"), u.datum(p.format, "rs2"), u)),
    );
  return [
    binary("fadd", "00000", sum, (x, y, u) => add(x, y, u.rounding)),
    binary(
      "fsub",
      "00001",
      (b, x, y) => sum(b, x, f64.neg(y)),
      (x, y, u) => add(x, negate(y), u.rounding),
    ),
    binary("fmul", "00010", product, multiply),
    binary("fdiv", "00011", quotient, (x, y, u) => {
      if (dividesByZero(x, y)) u.flags |= Flag.DZ;
      return divide(x, y);
    }),
    define(
      `fsqrt.${p.suffix}`,
      `01011 ${p.fmt} 00000 rs1 rm rd ${OP_FP}`,
      "frd, frs1, rm",
      (b) => setRounded(b, p, root(b, b.let(p.read(b.frs1)))),
      (u) => u.setRounded(p.format, squareRoot(u.datum(p.format, "rs1"))),
    ),
    fused(p, "fmadd", "1000011", "+", "+"),
    fused(p, "fmsub", "1000111", "+", "-"),
    fused(p, "fnmsub", "1001011", "-", "+"),
    fused(p, "fnmadd", "1001111", "-", "-"),
  ];
}

type Sign = "+" | "-";

/** ±(rs1 × rs2) ± rs3, rounded once. */
function fused(p: Precision, name: string, opcode: string, productSign: Sign, addendSign: Sign): Instruction {
  return define(
    `${name}.${p.suffix}`,
    `rs3 ${p.fmt} rs2 rs1 rm rd ${opcode}`,
    "frd, frs1, frs2, frs3, rm",
    (b) => {
      const read = (sign: Sign, register: F64): F64 =>
        b.let(sign === "+" ? p.read(register) : f64.neg(p.read(register)));
      setRounded(b, p, p.multiplyAdd(b, read(productSign, b.frs1), read("+", b.frs2), read(addendSign, b.frs3)));
    },
    (u) => {
      const signed = (sign: Sign, datum: Datum): Datum => (sign === "+" ? datum : negate(datum));
      const term = signed(productSign, multiply(u.datum(p.format, "rs1"), u.datum(p.format, "rs2")));
      u.setRounded(p.format, add(term, signed(addendSign, u.datum(p.format, "rs3")), u.rounding));
    },
  );
}

function signInjections(p: Precision): Instruction[] {
  const { signBit } = p.format;
  const magnitude = signBit - 1n;
  /**
   * The result is the exclusive-or of the `kept` bits of rs1, the sign of rs2, and `inverted`. With one register
   * twice (fmv, fneg and fabs) it is `alone`, which keeps a double in the host's floating-point registers.
   */
  const inject = (name: string, funct3: string, kept: bigint, inverted: bigint, alone: (x: F64) => F64): Instruction =>
    define(
      `${name}.${p.suffix}`,
      `00100 ${p.fmt} rs2 rs1 ${funct3} rd ${OP_FP}`,
      "frd, frs1, frs2",
      (b) => {
        b.assume(isDirty);
        const sign = i64.xor(i64.and(p.unbox(b.frs2), i64.const(signBit)), i64.const(inverted));
        const result = p.box(i64.xor(i64.and(p.unbox(b.frs1), i64.const(kept)), sign));
        b.setFrd(p === DOUBLE ? select(i32.eq(b.field("rs1"), b.field("rs2")), alone(b.frs1), result) : result);
      },
      (u) => {
        const sign = (u.encoding(p.format, "rs2") & signBit) ^ inverted;
        u.setEncoding(p.format, (u.encoding(p.format, "rs1") & kept) ^ sign);
      },
    );
  return [
    inject("fsgnj", "000", magnitude, 0n, (x) => x),
    inject("fsgnjn", "001", magnitude, signBit, f64.neg),
    inject("fsgnjx", "010", signBit | magnitude, 0n, f64.abs),
  ];
}

type OnEncodings<Result> = (format: Format, x: bigint, y: bigint, unit: Environment) => Result;

export function comparison(
  p: Precision,
  name: string,
  funct3: string,
  fast: (x: F64, y: F64) => I32,
  soft: OnEncodings<boolean>,
): Instruction {
  return define(
    `${name}.${p.suffix}`,
    `10100 ${p.fmt} rs2 rs1 ${funct3} rd ${OP_FP}`,
    "rd, frs1, frs2",
    (b) => {
      b.assume(isOn);
      b.setRd(i64.extendU(fast(...numbers(b, p))));
    },
    (u) => u.setRd(BigInt(soft(p.format, u.encoding(p.format, "rs1"), u.encoding(p.format, "rs2"), u))),
  );
}

/** In WebAssembly's min and max too, −0 is less than +0. */
export function choice(p: Precision, name: string, funct3: string, which: "min" | "max", soft = extreme): Instruction {
  return define(
    `${name}.${p.suffix}`,
    `00101 ${p.fmt} rs2 rs1 ${funct3} rd ${OP_FP}`,
    "frd, frs1, frs2",
    (b) => {
      b.assume(isDirty);
      b.setFrd(p.write(f64[which](...numbers(b, p))));
    },
    (u) => u.setEncoding(p.format, soft(which, p.format, u.encoding(p.format, "rs1"), u.encoding(p.format, "rs2"), u)),
  );
}

function comparisons(p: Precision): Instruction[] {
  return [
    comparison(p, "feq", "010", f64.eq, equal),
    comparison(p, "flt", "001", f64.lt, less),
    comparison(p, "fle", "000", f64.le, lessOrEqual),
    choice(p, "fmin", "000", "min"),
    choice(p, "fmax", "001", "max"),
  ];
}

/** On RV64, a 32-bit result is sign-extended even if it is unsigned. */
function integerConversions(p: Precision, letters: string, code: string, integer: IntegerFormat): Instruction[] {
  return [
    define(
      `fcvt.${letters}.${p.suffix}`,
      `11000 ${p.fmt} ${code} rs1 rm rd ${OP_FP}`,
      "rd, frs1, rm",
      (b) => b.setRd(toInteger(b, b.let(p.read(b.frs1)), integer)),
      (u) => u.setRd(BigInt.asIntN(integer.width, roundToInteger(integer, u.datum(p.format, "rs1"), u))),
    ),
    define(
      `fcvt.${p.suffix}.${letters}`,
      `11010 ${p.fmt} ${code} rs1 rm rd ${OP_FP}`,
      "frd, rs1, rm",
      (b) => setRounded(b, p, fromInteger(b, p, integer)),
      (u) => u.setRounded(p.format, integer.decode(u.hart.x(u.op.rs1))),
    ),
  ];
}

function floatConversion(to: Precision, from: Precision): Instruction {
  return define(
    `fcvt.${to.suffix}.${from.suffix}`,
    `01000 ${to.fmt} 000${from.fmt} rs1 rm rd ${OP_FP}`,
    "frd, frs1, rm",
    (b) => {
      const value = b.let(from.read(b.frs1));
      setRounded(b, to, { value, exact: f64.eq(value, value) });
    },
    (u) => u.setRounded(to.format, u.datum(from.format, "rs1")),
  );
}

const softOnly = (...instructions: Instruction[]): Instruction[] =>
  instructions.map((it) => ({ ...it, body: undefined }));
/** Instructions that compute with numbers of this precision. */
export const computing = (p: Precision, ...instructions: Instruction[]): Instruction[] =>
  p === HALF ? softOnly(...instructions) : instructions;

function common(p: Precision): Instruction[] {
  const fclass = reader(`fclass.${p.suffix}`, `11100 ${p.fmt} 00000 rs1 001 rd ${OP_FP}`, "rd, frs1", (b) =>
    b.setRd(classify(b, p)),
  );
  const computations = [
    ...arithmetic(p),
    ...comparisons(p),
    ...integerConversions(p, "w", "00000", new IntegerFormat(32, true)),
    ...integerConversions(p, "wu", "00001", new IntegerFormat(32, false)),
    ...having(
      { xlen: 64 },
      ...integerConversions(p, "l", "00010", new IntegerFormat(64, true)),
      ...integerConversions(p, "lu", "00011", new IntegerFormat(64, false)),
    ),
  ];
  return [fclass, ...signInjections(p), ...computing(p, ...computations)];
}

export const FLOAT: Instruction[] = [
  ...having({ extension: "f" }, ...loadAndStore("w", "010", SINGLE), ...moves("w", SINGLE), ...common(SINGLE)),
  ...having(
    { extension: "d" },
    ...loadAndStore("d", "011", DOUBLE),
    ...having({ xlen: 64 }, ...moves("d", DOUBLE)),
    ...common(DOUBLE),
    floatConversion(SINGLE, DOUBLE),
    floatConversion(DOUBLE, SINGLE),
  ),
  ...having(
    { extension: "zfhmin" },
    ...loadAndStore("h", "001", HALF),
    ...moves("h", HALF),
    ...softOnly(floatConversion(SINGLE, HALF), floatConversion(HALF, SINGLE)),
    ...having({ alsoNeeds: "d" }, ...softOnly(floatConversion(DOUBLE, HALF), floatConversion(HALF, DOUBLE))),
  ),
  ...having({ extension: "zfh" }, ...common(HALF)),
];
