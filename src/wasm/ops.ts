/** WebAssembly's numeric and memory instructions. The i32 conditions fold, so that a compiler can drop dead checks. */
import { type Code, Expr, type F32, type F64, type I32, type I64, Type, UNLIKELY, unsigned } from "./code.js";

type Unary<From extends Type, To extends Type> = (a: Expr<From>) => Expr<To>;
type Binary<From extends Type, To extends Type> = (a: Expr<From>, b: Expr<From>) => Expr<To>;
type Operators<Names extends readonly string[], Operator> = Record<Names[number], Operator>;

function unary<From extends Type, To extends Type>(_from: From, to: To, opcode: Code): Unary<From, To> {
  return (a) => new Expr(to, [a, opcode]);
}

/** Operators whose opcodes follow one another from `first`, in the order of `names`. */
function operators<Operator, Name extends string>(
  names: readonly Name[],
  type: Type,
  first: number,
): Record<Name, Operator> {
  const entries = names.map((name, i) => [
    name,
    (a: Expr, b?: Expr) => new Expr(type, b ? [a, b, first + i] : [a, first + i]),
  ]);
  return Object.fromEntries(entries) as Record<Name, Operator>;
}

const COMPARISONS = ["eq", "ne", "ltS", "ltU", "gtS", "gtU", "leS", "leU", "geS", "geU"] as const;
const COUNTS = ["clz", "ctz", "popcnt"] as const;
// prettier-ignore
const ARITHMETIC = [
  "add", "sub", "mul", "divS", "divU", "remS", "remU", "and", "or", "xor", "shl", "shrS", "shrU", "rotl", "rotr",
] as const;

export type IntegerOps<T extends Type> = { eqz: Unary<T, typeof Type.i32> } & Operators<typeof COUNTS, Unary<T, T>> &
  Operators<typeof COMPARISONS, Binary<T, typeof Type.i32>> &
  Operators<typeof ARITHMETIC, Binary<T, T>>;

function integerOps<T extends Type>(type: T, eqz: number, clz: number): IntegerOps<T> {
  return {
    eqz: unary(type, Type.i32, eqz),
    ...operators(COMPARISONS, Type.i32, eqz + 1),
    ...operators([...COUNTS, ...ARITHMETIC], type, clz),
  } as IntegerOps<T>;
}

const FLOAT_COMPARISONS = ["eq", "ne", "lt", "gt", "le", "ge"] as const;
const FLOAT_UNARY = ["abs", "neg", "ceil", "floor", "trunc", "nearest", "sqrt"] as const;
const FLOAT_BINARY = ["add", "sub", "mul", "div", "min", "max", "copysign"] as const;

export type FloatOps<T extends Type> = Operators<typeof FLOAT_COMPARISONS, Binary<T, typeof Type.i32>> &
  Operators<typeof FLOAT_UNARY, Unary<T, T>> &
  Operators<typeof FLOAT_BINARY, Binary<T, T>>;

function floatOps<T extends Type>(type: T, eq: number, abs: number): FloatOps<T> {
  return {
    ...operators(FLOAT_COMPARISONS, Type.i32, eq),
    ...operators([...FLOAT_UNARY, ...FLOAT_BINARY], type, abs),
  } as FloatOps<T>;
}

/** How a value stands in memory. */
export interface Cell<T extends Type = Type> {
  readonly size: number;
  load(offset: number, index?: I32): Expr<T>;
  store(offset: number, value: Expr<T>, index?: I32): Code;
}

function cell<T extends Type>(type: T, size: number, load: number, store: number): Cell<T> {
  return {
    size,
    load: (offset, index = ZERO) => new Expr(type, [index, load, 0, unsigned(offset)]),
    store: (offset, value, index = ZERO) => [index, value, store, 0, unsigned(offset)],
  };
}

const NO_CODE: Code = [];

function constant32(value: number | boolean): I32 {
  return new Expr(Type.i32, NO_CODE, +value | 0);
}

/** A number must be a safe integer. */
function constant64(value: bigint | number): I64 {
  if (typeof value === "number") return new Expr(Type.i64, NO_CODE, value + 0);
  const wrapped = BigInt.asIntN(64, value);
  return new Expr(Type.i64, NO_CODE, Number.isSafeInteger(Number(wrapped)) ? Number(wrapped) : wrapped);
}

const ZERO = constant32(0);
const plain32 = integerOps(Type.i32, 0x45, 0x67);
const plain64 = integerOps(Type.i64, 0x50, 0x79);

/** `operator`, worked out now if both operands are known. */
function folding<T extends typeof Type.i32 | typeof Type.i64>(
  operator: Binary<T, typeof Type.i32>,
  fold: (a: NonNullable<Expr<T>["constant"]>, b: NonNullable<Expr<T>["constant"]>) => number | boolean,
): Binary<T, typeof Type.i32> {
  return (a, b) =>
    a.constant === undefined || b.constant === undefined ? operator(a, b) : constant32(fold(a.constant, b.constant));
}

const lowHalf = (value: number | bigint): number =>
  typeof value === "number" ? value : Number(BigInt.asIntN(32, value));
const and32 = folding(plain32.and, (a, b) => a & b);

export const i32 = {
  ...plain32,
  const: constant32,
  eqz: (a: I32): I32 => (a.constant === undefined ? plain32.eqz(a) : constant32(a.constant === 0)),
  eq: folding(plain32.eq, (a, b) => a === b),
  ne: folding(plain32.ne, (a, b) => a !== b),
  ltU: folding(plain32.ltU, (a, b) => a >>> 0 < b >>> 0),
  gtU: folding(plain32.gtU, (a, b) => a >>> 0 > b >>> 0),
  add: folding(plain32.add, (a, b) => a + b),
  and: (a: I32, b: I32): I32 => (a.constant === 0 || b.constant === 0 ? ZERO : and32(a, b)),
  or: folding(plain32.or, (a, b) => a | b),
  shrU: folding(plain32.shrU, (a, b) => a >>> b),
  wrap: (a: I64): I32 => (a.constant === undefined ? new Expr(Type.i32, [a, 0xa7]) : constant32(lowHalf(a.constant))),
  reinterpret: unary(Type.f32, Type.i32, 0xbc),
  truncSatF64S: unary(Type.f64, Type.i32, [0xfc, 2]),
  truncSatF64U: unary(Type.f64, Type.i32, [0xfc, 3]),
  cell: cell(Type.i32, 4, 0x28, 0x36),
  u8: cell(Type.i32, 1, 0x2d, 0x3a),
  u16: cell(Type.i32, 2, 0x2f, 0x3b),
};

function add64(a: I64, b: I64): I64 {
  if (a.constant !== undefined && b.constant !== undefined) return constant64(BigInt(a.constant) + BigInt(b.constant));
  return a.constant === 0 ? b : b.constant === 0 ? a : plain64.add(a, b);
}

export const i64 = {
  ...plain64,
  const: constant64,
  add: add64,
  eq: folding(plain64.eq, (a, b) => a === b),
  ne: folding(plain64.ne, (a, b) => a !== b),
  and: (a: I64, b: I64): I64 =>
    a.constant === undefined || b.constant === undefined
      ? plain64.and(a, b)
      : constant64(BigInt(a.constant) & BigInt(b.constant)),
  extendS: (a: I32): I64 => (a.constant === undefined ? new Expr(Type.i64, [a, 0xac]) : constant64(a.constant)),
  extendU: (a: I32): I64 => (a.constant === undefined ? new Expr(Type.i64, [a, 0xad]) : constant64(a.constant >>> 0)),
  extend8: unary(Type.i64, Type.i64, 0xc2),
  extend16: unary(Type.i64, Type.i64, 0xc3),
  reinterpret: unary(Type.f64, Type.i64, 0xbd),
  truncSatF64S: unary(Type.f64, Type.i64, [0xfc, 6]),
  truncSatF64U: unary(Type.f64, Type.i64, [0xfc, 7]),
  cell: cell(Type.i64, 8, 0x29, 0x37),
  s8: cell(Type.i64, 1, 0x30, 0x3c),
  u8: cell(Type.i64, 1, 0x31, 0x3c),
  s16: cell(Type.i64, 2, 0x32, 0x3d),
  u16: cell(Type.i64, 2, 0x33, 0x3d),
  s32: cell(Type.i64, 4, 0x34, 0x3e),
  u32: cell(Type.i64, 4, 0x35, 0x3e),
};

export const f32 = {
  ...floatOps(Type.f32, 0x5b, 0x8b),
  const: (value: number): F32 => new Expr(Type.f32, [0x43, ...new Uint8Array(Float32Array.of(value).buffer)]),
  convertI64S: unary(Type.i64, Type.f32, 0xb4),
  convertI64U: unary(Type.i64, Type.f32, 0xb5),
  demote: unary(Type.f64, Type.f32, 0xb6),
  reinterpret: unary(Type.i32, Type.f32, 0xbe),
};

export const f64 = {
  ...floatOps(Type.f64, 0x61, 0x99),
  const: (value: number): F64 => new Expr(Type.f64, [0x44, ...new Uint8Array(Float64Array.of(value).buffer)]),
  convertI64S: unary(Type.i64, Type.f64, 0xb9),
  convertI64U: unary(Type.i64, Type.f64, 0xba),
  promote: unary(Type.f32, Type.f64, 0xbb),
  reinterpret: unary(Type.i64, Type.f64, 0xbf),
  cell: cell(Type.f64, 8, 0x2b, 0x39),
};

/** `rare && more`: unlike `i32.and`, it evaluates `more` only if `rare` holds. Neither may branch to a label. */
export function rarelyAnd(rare: I32, more: I32): I32 {
  if (rare.constant === 0 || more.constant === 0) return ZERO;
  return new Expr(Type.i32, [rare, UNLIKELY, 0x04, Type.i32, more, 0x05, ZERO, 0x0b]);
}
