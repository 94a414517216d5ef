/** Reductions: element 0 of vs1 and the active elements of vs2 are combined, in order, into element 0 of vd. */
import { i32 } from "../../wasm/ops.js";
import { LANES, type V128, v128, V128_SIZE, ZEROS } from "../../wasm/simd.js";
import { frmIsNearest, isOn } from "../float-fast.js";
import type { Instruction } from "../instruction.js";
import { addressOf, cellOf, isCompilable, range, type VectorCode } from "./code.js";
import { constantInput, type Element, type Operation, type Simd } from "./elementwise.js";
import { FADD, FMAX, FMIN } from "./float.js";
import { formsOf } from "./forms.js";
import { ADD, AND, MAX, MIN, OR, XOR } from "./integer.js";
import type { Run } from "./run.js";
import { F, F2, type Group, type Operand, S, S2, U, U2, vectorInsn } from "./setting.js";

/** A sum that rounds has code for each element, and not for each chunk. */
const MOST_IN_ORDER = 64;

const firstOf = (group: Group, index = 0): V128 =>
  LANES[group.width].splat(cellOf(group).load(addressOf(group, index)));

/** In any order: chunk by chunk, and then by halves. Inactive lanes hold `idle`, which changes nothing. */
function asTree(v: VectorCode, simd: Simd, start: Group, source: Group, idle: "zero" | "start"): V128 {
  const l = LANES[start.width];
  const combine = (x: V128, y: V128): V128 => {
    const [left, right] = [x, y].map((value) => constantInput(start, v.b.let(value)));
    return v.b.let(simd({ v, l, first: 0, x: left, y: right, old: left, active: () => v128.not(ZEROS) }));
  };
  const initial = v.b.let(firstOf(start));
  let all = v
    .chunks(l.width)
    .map((first) =>
      v128.select(v.active(l.width, first), v.read(source, first, l.width), idle === "zero" ? ZEROS : initial),
    )
    .reduce(combine);
  for (let bytes = V128_SIZE / 2; bytes >= l.bytes; bytes /= 2) {
    all = v.b.let(all);
    all = combine(
      all,
      v128.shuffle(all, all, (byte) => byte ^ bytes),
    );
  }
  return combine(all, initial);
}

function inOrder(v: VectorCode, simd: Simd, start: Group, source: Group): V128 {
  const l = LANES[64];
  return range(v.setting.vlmax).reduce(
    (total, index) => {
      const active = v.b.let(l.splat(l.extract(v.active(l.width, index), 0, true)));
      const [x, y] = [constantInput(start, total), constantInput(source, firstOf(source, index))];
      return v.b.let(v128.select(active, simd({ v, l, first: index, x, y, old: x, active: () => active }), total));
    },
    v.b.let(firstOf(start)),
  );
}

function reduction(
  name: string,
  encoding: string,
  result: Operand,
  element: Operand,
  operation: Operation,
): Instruction {
  const { of, simd } = operation;
  return vectorInsn(`${name}.vs`, formsOf(encoding)[0].pattern(), "vd, vs2, vs1, vm", (s) => {
    const [to, start, source] = [s.group(s.op.rd, result, 1), s.group(s.op.rs1, result, 1), s.group(s.op.rs2, element)];
    const run = (r: Run): void => {
      r.requireFreshStart();
      const e: Element = { run: r, widths: [to.width, to.width, source.width], index: 0, old: 0n, carry: 0n };
      let total = r.get(start, 0);
      r.eachActive((index) => (total = BigInt(of(total, r.get(source, index), e))));
      if (r.vl > 0) r.set(to, 0, total);
    };
    const fits =
      isCompilable(s, to.width) &&
      !(s.usesFloat && source.width < 32) &&
      (operation !== FADD || s.vlmax <= MOST_IN_ORDER);
    if (!simd || !fits) return { run };
    const code = (v: VectorCode): void => {
      if (s.usesFloat) for (const fact of [isOn, frmIsNearest]) v.b.assume(fact);
      const idle = operation === ADD || operation === XOR ? "zero" : "start";
      const total = operation === FADD ? inOrder(v, simd, start, source) : asTree(v, simd, start, source, idle);
      v.write(to, [total], () => v.below(i32.ne(v.vl, i32.const(0)), to.width, 0));
    };
    return { run, code };
  });
}

// prettier-ignore
export const reductionInstructions = (): Instruction[] => [
  reduction("vredsum",    "M 000000 v", S, S, ADD),
  reduction("vredand",    "M 000001 v", S, S, AND),
  reduction("vredor",     "M 000010 v", S, S, OR),
  reduction("vredxor",    "M 000011 v", S, S, XOR),
  reduction("vredminu",   "M 000100 v", U, U, MIN),
  reduction("vredmin",    "M 000101 v", S, S, MIN),
  reduction("vredmaxu",   "M 000110 v", U, U, MAX),
  reduction("vredmax",    "M 000111 v", S, S, MAX),
  reduction("vwredsumu",  "I 110000 v", U2, U, ADD),
  reduction("vwredsum",   "I 110001 v", S2, S, ADD),
  reduction("vfredusum",  "F 000001 v", F, F, FADD),
  reduction("vfredosum",  "F 000011 v", F, F, FADD),
  reduction("vfredmin",   "F 000101 v", F, F, FMIN),
  reduction("vfredmax",   "F 000111 v", F, F, FMAX),
  reduction("vfwredusum", "F 110001 v", F2, F, FADD),
  reduction("vfwredosum", "F 110011 v", F2, F, FADD),
];
