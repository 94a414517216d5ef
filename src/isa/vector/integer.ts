/** The integer and fixed-point arithmetic of V, and Zvbb. */
import { bit, getField } from "../../spec/bits.js";
import { VCSR } from "../../spec/fields.js";
import { bitLength } from "../../float/round.js";
import type { I64 } from "../../wasm/code.js";
import { i32, i64 } from "../../wasm/ops.js";
import { type IntegerLanes, type V128, v128, ZEROS } from "../../wasm/simd.js";
import { ALU } from "../alu.js";
import type { Operation as ScalarOperation } from "../formats.js";
import { having, type Instruction } from "../instruction.js";
import { div, multiplyHigh, unlessByZero } from "../m.js";
import { range } from "./code.js";
import {
  type Chunk,
  type Element,
  elementwise as row,
  type Operation,
  type Reference,
  type Simd,
} from "./elementwise.js";
import { MASK, type Operand, S, S2, U, U2 } from "./setting.js";

type OnLanes = (l: IntegerLanes, x: V128, y: V128, chunk: Chunk) => V128;

const onLanes =
  (f: OnLanes): Simd =>
  (c) =>
    f(c.l, c.x.lanes(), c.y.lanes(), c);
const op = (of: Reference, simd?: OnLanes): Operation => ({ of, simd: simd && onLanes(simd) });

/** For what WebAssembly has no vector form of: a scalar instruction's operation, on each lane. */
const eachLane =
  (f: ScalarOperation): OnLanes =>
  (l, x, y, { v: { b }, ...c }) =>
    l.build((lane) => {
      const of = (lanes: V128, kind: string): I64 => b.let(l.extract(lanes, lane, kind === "signed"));
      return f(ALU[64], of(x, c.x.group.kind), of(y, c.y.group.kind), b);
    });

export const ADD = op(
  (x, y) => x + y,
  (l, x, y) => l.add(x, y),
);
export const AND = op(
  (x, y) => x & y,
  (_, x, y) => v128.and(x, y),
);
export const OR = op(
  (x, y) => x | y,
  (_, x, y) => v128.or(x, y),
);
export const XOR = op(
  (x, y) => x ^ y,
  (_, x, y) => v128.xor(x, y),
);
export const MIN = op(
  (x, y) => (x < y ? x : y),
  (l, x, y, c) => l.extreme("min", c.x.group.kind === "signed", x, y),
);
export const MAX = op(
  (x, y) => (x > y ? x : y),
  (l, x, y, c) => l.extreme("max", c.x.group.kind === "signed", x, y),
);
export const MOVE = op(
  (_, y) => y,
  (_, __, y) => y,
);
export const MERGE = op(
  (x, y, e) => (e.carry ? y : x),
  (l, x, y, c) => v128.select(c.v.selected(l.width, c.first), y, x),
);
const SUB = op(
  (x, y) => x - y,
  (l, x, y) => l.sub(x, y),
);
const MUL = op(
  (x, y) => x * y,
  (l, x, y) => l.mul(x, y),
);
const MACC = op(
  (x, y, e) => e.old + x * y,
  (l, x, y, c) => l.add(c.old.lanes(), l.mul(x, y)),
);
const EXTEND = op(
  (x) => x,
  (_, x) => x,
);

const less: OnLanes = (l, x, y, c) => (c.x.group.kind === "signed" ? l.ltS(x, y) : l.ltU(x, y));
const LT = op((x, y) => x < y, less);
const LE = op(
  (x, y) => x <= y,
  (l, x, y, c) => v128.not(less(l, y, x, c)),
);
const GT = op(
  (x, y) => x > y,
  (l, x, y, c) => less(l, y, x, c),
);

/** A shift takes as many low bits of its amount as the wider of vd and vs2 needs. */
const amountOf = (y: bigint, { widths }: Element): bigint => y & BigInt(Math.max(widths[0], widths[1]) - 1);

/** WebAssembly shifts all lanes alike. Amounts that differ take one step for each of their bits. */
function shifted(
  name: "shl" | "shrS" | "shrU",
  x: V128,
  y: V128,
  { l, v, y: { scalar } }: Chunk,
  negated = false,
): V128 {
  if (scalar) return l[name](x, i32.wrap(negated ? i64.sub(i64.const(0), scalar) : scalar));
  const amounts = negated ? v.b.let(l.sub(ZEROS, y)) : y;
  return range(Math.log2(l.width)).reduce((value, place) => {
    const stays = l.eq(v128.and(amounts, l.const(bit(place))), ZEROS);
    return v.b.let(v128.select(stays, value, l[name](value, i32.const(1 << place))));
  }, x);
}

const SLL = op(
  (x, y, e) => x << amountOf(y, e),
  (_, x, y, c) => shifted("shl", x, y, c),
);
const SHIFT_RIGHT = op(
  (x, y, e) => x >> amountOf(y, e),
  (_, x, y, c) => shifted(c.x.group.kind === "signed" ? "shrS" : "shrU", x, y, c),
);

function rotation(left: boolean): Operation {
  return op(
    (x, y, e) => ((x << BigInt(e.widths[0])) | x) >> amountOf(left ? -y : y, e),
    (_, x, y, c) => v128.or(shifted("shl", x, y, c, !left), shifted("shrU", x, y, c, left)),
  );
}

const upperProduct: Simd = Object.assign(
  onLanes((l, x, y, c) =>
    c.x.group.width === 64
      ? eachLane(multiplyHigh(signOf(c.x.group), signOf(c.y.group)))(l, x, y, c)
      : l.shrU(l.mul(x, y), i32.const(l.width / 2)),
  ),
  { widthFor: ([width]: readonly number[]) => Math.min(2 * width, 64) },
);
const signOf = ({ kind }: Pick<Operand, "kind">): "signed" | "unsigned" => (kind === "signed" ? kind : "unsigned");
const MULH: Operation = { of: (x, y, e) => (x * y) >> BigInt(e.widths[0]), simd: upperProduct };

const quotient: Reference = (x, y) => (y === 0n ? -1n : x / y);
const remainder: Reference = (x, y) => (y === 0n ? x : x % y);
const carriesOut: Reference = (x, y, e) => (x + y + e.carry) >> BigInt(e.widths[1]);
const borrows: Reference = (x, y, e) => x - y - e.carry < 0n;
const scaled = (operand: Operand, scale: number): Operand => ({ ...operand, scale });

const ACCUMULATES = { accumulates: true };
const CARRIES = { carries: true };
const UNMASKED = { unmasked: true };

// prettier-ignore
const integer = (): Instruction[][] => [
  row("vadd",      "I 000000 vxi", [S, S, S], ADD),
  row("vsub",      "I 000010 vx",  [S, S, S], SUB),
  row("vrsub",     "I 000011 xi",  [S, S, S], op((x, y) => y - x, (l, x, y) => l.sub(y, x))),
  row("vminu",     "I 000100 vx",  [U, U, U], MIN),
  row("vmin",      "I 000101 vx",  [S, S, S], MIN),
  row("vmaxu",     "I 000110 vx",  [U, U, U], MAX),
  row("vmax",      "I 000111 vx",  [S, S, S], MAX),
  row("vand",      "I 001001 vxi", [S, S, S], AND),
  row("vor",       "I 001010 vxi", [S, S, S], OR),
  row("vxor",      "I 001011 vxi", [S, S, S], XOR),
  row("vadc",      "I 010000 vxi", [U, U, U], op((x, y, e) => x + y + e.carry, (l, x, y, c) => l.sub(l.add(x, y), c.v.selected(l.width, c.first))), CARRIES),
  row("vsbc",      "I 010010 vx",  [U, U, U], op((x, y, e) => x - y - e.carry, (l, x, y, c) => l.add(l.sub(x, y), c.v.selected(l.width, c.first))), CARRIES),
  row("vmadc",     "I 010001 vxi", [MASK, U, U], op(carriesOut), CARRIES),
  row("vmadc",     "I 010001 vxi", [MASK, U, U], op(carriesOut), UNMASKED),
  row("vmsbc",     "I 010011 vx",  [MASK, U, U], op(borrows), CARRIES),
  row("vmsbc",     "I 010011 vx",  [MASK, U, U], op(borrows), UNMASKED),
  row("vmerge",    "I 010111 vxi", [S, S, S], MERGE, CARRIES),
  row("vmv",       "I 010111 vxi", [S, undefined, S], MOVE, UNMASKED),
  row("vmseq",     "I 011000 vxi", [MASK, S, S], op((x, y) => x === y, (l, x, y) => l.eq(x, y))),
  row("vmsne",     "I 011001 vxi", [MASK, S, S], op((x, y) => x !== y, (l, x, y) => v128.not(l.eq(x, y)))),
  row("vmsltu",    "I 011010 vx",  [MASK, U, U], LT),
  row("vmslt",     "I 011011 vx",  [MASK, S, S], LT),
  row("vmsleu",    "I 011100 vxi", [MASK, U, U], LE),
  row("vmsle",     "I 011101 vxi", [MASK, S, S], LE),
  row("vmsgtu",    "I 011110 xi",  [MASK, U, U], GT),
  row("vmsgt",     "I 011111 xi",  [MASK, S, S], GT),
  row("vsll",      "I 100101 vxu", [U, U, U], SLL),
  row("vsrl",      "I 101000 vxu", [U, U, U], SHIFT_RIGHT),
  row("vsra",      "I 101001 vxu", [S, S, U], SHIFT_RIGHT),
  row("vnsrl",     "I 101100 vxu", [U, U2, U], SHIFT_RIGHT),
  row("vnsra",     "I 101101 vxu", [S, S2, U], SHIFT_RIGHT),

  row("vzext.vf8", "M 010010 00010", [U, scaled(U, 1 / 8)], EXTEND),
  row("vsext.vf8", "M 010010 00011", [S, scaled(S, 1 / 8)], EXTEND),
  row("vzext.vf4", "M 010010 00100", [U, scaled(U, 1 / 4)], EXTEND),
  row("vsext.vf4", "M 010010 00101", [S, scaled(S, 1 / 4)], EXTEND),
  row("vzext.vf2", "M 010010 00110", [U, scaled(U, 1 / 2)], EXTEND),
  row("vsext.vf2", "M 010010 00111", [S, scaled(S, 1 / 2)], EXTEND),
  row("vid.v",     "M 010100 10001", [U], op((_, __, e) => BigInt(e.index), (l, _, __, c) => l.const((lane) => BigInt(c.first + lane)))),

  row("vdivu",     "M 100000 vx", [U, U, U], op(quotient, eachLane(unlessByZero("divU")))),
  row("vdiv",      "M 100001 vx", [S, S, S], op(quotient, eachLane(div))),
  row("vremu",     "M 100010 vx", [U, U, U], op(remainder, eachLane(unlessByZero("remU")))),
  row("vrem",      "M 100011 vx", [S, S, S], op(remainder, eachLane(unlessByZero("remS")))),
  row("vmulhu",    "M 100100 vx", [U, U, U], MULH),
  row("vmul",      "M 100101 vx", [S, S, S], MUL),
  row("vmulhsu",   "M 100110 vx", [S, S, U], MULH),
  row("vmulh",     "M 100111 vx", [S, S, S], MULH),
  row("vmadd",     "M 101001 vx", [S, S, S], op((x, y, e) => x + y * e.old, (l, x, y, c) => l.add(x, l.mul(y, c.old.lanes()))), ACCUMULATES),
  row("vnmsub",    "M 101011 vx", [S, S, S], op((x, y, e) => x - y * e.old, (l, x, y, c) => l.sub(x, l.mul(y, c.old.lanes()))), ACCUMULATES),
  row("vmacc",     "M 101101 vx", [S, S, S], MACC, ACCUMULATES),
  row("vnmsac",    "M 101111 vx", [S, S, S], op((x, y, e) => e.old - x * y, (l, x, y, c) => l.sub(c.old.lanes(), l.mul(x, y))), ACCUMULATES),

  row("vwaddu",    "M 110000 vx", [U2, U, U], ADD),
  row("vwadd",     "M 110001 vx", [S2, S, S], ADD),
  row("vwsubu",    "M 110010 vx", [U2, U, U], SUB),
  row("vwsub",     "M 110011 vx", [S2, S, S], SUB),
  row("vwaddu",    "M 110100 vx", [U2, U2, U], ADD),
  row("vwadd",     "M 110101 vx", [S2, S2, S], ADD),
  row("vwsubu",    "M 110110 vx", [U2, U2, U], SUB),
  row("vwsub",     "M 110111 vx", [S2, S2, S], SUB),
  row("vwmulu",    "M 111000 vx", [U2, U, U], MUL),
  row("vwmulsu",   "M 111010 vx", [S2, S, U], MUL),
  row("vwmul",     "M 111011 vx", [S2, S, S], MUL),
  row("vwmaccu",   "M 111100 vx", [U2, U, U], MACC, ACCUMULATES),
  row("vwmacc",    "M 111101 vx", [S2, S, S], MACC, ACCUMULATES),
  row("vwmaccus",  "M 111110 x",  [S2, S, U], MACC, ACCUMULATES),
  row("vwmaccsu",  "M 111111 vx", [S2, U, S], MACC, ACCUMULATES),
];

/** `value` without its low `amount` bits, rounded as vxrm says: up at a half, to even, down, or to odd. */
function roundOff(value: bigint, amount: bigint, { run }: Element): bigint {
  const kept = value >> amount;
  const lost = value - (kept << amount);
  if (lost === 0n) return kept;
  const [half, isOdd] = [1n << (amount - 1n), (kept & 1n) === 1n];
  const up = [lost >= half, lost > half || (lost === half && isOdd), false, !isOdd];
  return up[Number(getField(BigInt(run.hart.vector.vcsr), VCSR.VXRM))] ? kept + 1n : kept;
}

function saturating(kind: "signed" | "unsigned", exact: (x: bigint, y: bigint, e: Element) => bigint): Operation {
  return op((x, y, e) => {
    const value = exact(x, y, e);
    const least = kind === "signed" ? -bit(e.widths[0] - 1) : 0n;
    const most = least + bit(e.widths[0]) - 1n;
    if (value >= least && value <= most) return value;
    e.run.saturated = true;
    return value < least ? least : most;
  });
}

const scaleDown = (x: bigint, y: bigint, e: Element): bigint => roundOff(x, amountOf(y, e), e);
const AVERAGE = op((x, y, e) => roundOff(x + y, 1n, e));
const HALF_DIFFERENCE = op((x, y, e) => roundOff(x - y, 1n, e));

// prettier-ignore
const fixedPoint = (): Instruction[][] => [
  row("vsaddu",  "I 100000 vxi", [U, U, U], saturating("unsigned", (x, y) => x + y)),
  row("vsadd",   "I 100001 vxi", [S, S, S], saturating("signed", (x, y) => x + y)),
  row("vssubu",  "I 100010 vx",  [U, U, U], saturating("unsigned", (x, y) => x - y)),
  row("vssub",   "I 100011 vx",  [S, S, S], saturating("signed", (x, y) => x - y)),
  row("vsmul",   "I 100111 vx",  [S, S, S], saturating("signed", (x, y, e) => roundOff(x * y, BigInt(e.widths[0] - 1), e))),
  row("vssrl",   "I 101010 vxu", [U, U, U], op(scaleDown)),
  row("vssra",   "I 101011 vxu", [S, S, U], op(scaleDown)),
  row("vnclipu", "I 101110 vxu", [U, U2, U], saturating("unsigned", scaleDown)),
  row("vnclip",  "I 101111 vxu", [S, S2, U], saturating("signed", scaleDown)),
  row("vaaddu",  "M 001000 vx",  [U, U, U], AVERAGE),
  row("vaadd",   "M 001001 vx",  [S, S, S], AVERAGE),
  row("vasubu",  "M 001010 vx",  [U, U, U], HALF_DIFFERENCE),
  row("vasub",   "M 001011 vx",  [S, S, S], HALF_DIFFERENCE),
];

/** Moves each bit to the place whose number differs from its own in the bits of `flipped`. */
function reversal(flipped: (width: number) => number): Operation {
  const steps = (width: number): [distance: number, mask: bigint][] =>
    [1, 2, 4, 8, 16, 32]
      .filter((distance) => flipped(width) & distance)
      .map((distance) => [distance, (bit(width) - 1n) / (bit(distance) + 1n)]);
  return op(
    (x, _, e) =>
      steps(e.widths[0]).reduce(
        (value, [by, mask]) => ((value & mask) << BigInt(by)) | ((value >> BigInt(by)) & mask),
        x,
      ),
    (l, x, _, { v }) =>
      steps(l.width).reduce(
        (value, [by, mask]) =>
          v.b.let(v128.select(l.const(mask), l.shrU(value, i32.const(by)), l.shl(value, i32.const(by)))),
        x,
      ),
  );
}

const lengthOf = (x: bigint): number => (x === 0n ? 0 : bitLength(x));
const counting = (of: (x: bigint, width: number) => number, code: (x: I64, width: number) => I64): Operation =>
  op(
    (x, _, e) => BigInt(of(x, e.widths[0])),
    (l, x) => l.build((lane) => code(l.extract(x, lane, false), l.width)),
  );

const CLZ = counting(
  (x, width) => width - lengthOf(x),
  (x, width) => i64.sub(i64.clz(x), i64.const(64 - width)),
);
const CTZ = counting(
  (x, width) => (x === 0n ? width : lengthOf(x & -x) - 1),
  (x, width) => i64.ctz(i64.or(x, i64.const(bit(width)))),
);
const CPOP = counting(
  (x) => x.toString(2).replaceAll("0", "").length,
  (x) => i64.popcnt(x),
);

// prettier-ignore
const zvkb = (): Instruction[][] => [
  row("vandn",    "I 000001 vx",    [U, U, U], op((x, y) => x & ~y, (_, x, y) => v128.andNot(x, y))),
  row("vror",     "I 010100 vx",    [U, U, U], rotation(false)),
  row("vror",     "I 01010u u",     [U, U, U], rotation(false)),
  row("vrol",     "I 010101 vx",    [U, U, U], rotation(true)),
  row("vbrev8.v", "M 010010 01000", [U, U], reversal(() => 7)),
  row("vrev8.v",  "M 010010 01001", [U, U], reversal((width) => width - 8)),
];

// prettier-ignore
const zvbb = (): Instruction[][] => [
  row("vbrev.v",  "M 010010 01010", [U, U], reversal((width) => width - 1)),
  row("vclz.v",   "M 010010 01100", [U, U], CLZ),
  row("vctz.v",   "M 010010 01101", [U, U], CTZ),
  row("vcpop.v",  "M 010010 01110", [U, U], CPOP),
  row("vwsll",    "I 110101 vxu",   [U2, U, U], SLL),
];

export const integerInstructions = (): Instruction[] => [
  ...integer().flat(),
  ...fixedPoint().flat(),
  ...having({ extension: "zvkb" }, ...zvkb().flat()),
  ...having({ extension: "zvbb" }, ...zvbb().flat()),
];
