/** The instructions that move elements: to and from scalars, by sliding, by gathering, and as whole registers. */
import { type I32, type I64, select } from "../../wasm/code.js";
import { i32, i64 } from "../../wasm/ops.js";
import { LANES, type V128, v128 } from "../../wasm/simd.js";
import { frmIsNearest, isDirty } from "../float-fast.js";
import { nanBoxOf } from "../float-precision.js";
import type { Instruction } from "../instruction.js";
import { addressOf, cellOf, type VectorCode } from "./code.js";
import { aligned, OP_V } from "./configuration.js";
import { distanceOf, type Form, formsOf, PRECISIONS, scalarOf } from "./forms.js";
import { FORMATS } from "./run.js";
import { F, type Group, MASK, type Meaning, S, type Setting, U, vectorInsn } from "./setting.js";

const n = i32.const;
/** A gather by a vector has code for each element. */
const MOST_GATHERED = 128;

function toScalar(name: string, table: "M" | "F"): Instruction {
  return vectorInsn(
    name,
    formsOf(`${table} 010000 00000`)[0].pattern("1"),
    table === "F" ? "frd, vs2" : "rd, vs2",
    (s) => {
      const from = s.group(s.op.rs2, table === "F" ? F : S, 1);
      const element = cellOf(from).load(addressOf(from));
      if (table === "M")
        return { run: (r) => r.hart.setX(s.op.rd, r.get(from, 0)), code: ({ b }) => b.setRd(b.x.signed(element)) };
      return {
        run(r) {
          r.hart.setF(s.op.rd, nanBoxOf(FORMATS[from.width]) | r.get(from, 0));
          r.hart.dirtyFloat();
        },
        code({ b }) {
          for (const fact of [isDirty, frmIsNearest]) b.assume(fact);
          b.setFrd(PRECISIONS[from.width].box(element));
        },
      };
    },
  );
}

function fromScalar(name: string, encoding: string): Instruction {
  const [form] = formsOf(encoding);
  return vectorInsn(name, form.pattern("1", "00000"), `vd, ${form.operand}`, (s) => {
    const to = s.group(s.op.rd, S, 1);
    const scalar = scalarOf(s, form.source ?? "x", form.source === "f" ? F : S);
    return {
      run: (r) => void (r.start < r.vl && r.set(to, 0, scalar.value(r))),
      code: (v) => v.write(to, [LANES[s.sew].splat(scalar.code(v.b))], () => v.below(i32.ne(v.vl, n(0)), s.sew, 0)),
    };
  });
}

type Shuffle = (s: Setting, form: Form, to: Group, from: Group) => Meaning;

/** vd is made of the elements of vs2. Unless they only move down, the two share no register. */
function shuffle(name: string, encoding: string, meaning: Shuffle): Instruction[] {
  return formsOf(encoding).map((form) =>
    vectorInsn(`${name}.v${form.letter}`, form.pattern(), `vd, vs2, ${form.operand}, vm`, (s) => {
      const [to, from] = [s.group(s.op.rd, U), s.group(s.op.rs2, U)];
      if (name.endsWith("down")) s.checkDestination(to);
      else s.checkApart(to, from);
      return meaning(s, form, to, from);
    }),
  );
}

/** Each chunk of a group, as it is `distance` elements further on. */
function slid(v: VectorCode, from: Group, distance: I32, finish: (lanes: V128, first: number) => V128): V128[] {
  const start = v.b.let(i32.add(n(addressOf(from)), i32.mul(distance, n(from.width / 8))));
  return v.chunks(from.width).map((first) => finish(v128.load((first * from.width) / 8, start), first));
}

const slideUp: Shuffle = (s, { source }, to, from) => {
  const distance = distanceOf(s, source);
  return {
    run(r) {
      const by = Number(distance.value(r));
      r.eachActive((i) => i >= by && r.set(to, i, r.get(from, i - by)));
    },
    code(v) {
      const by = i32.wrap(distance.code(v.b));
      const values = slid(v, from, i32.sub(n(0), by), (lanes) => lanes);
      v.write(to, values, (first) => v128.andNot(v.active(s.sew, first), v.below(by, s.sew, first)));
    },
  };
};

const slideDown: Shuffle = (s, { source }, to, from) => {
  const distance = distanceOf(s, source);
  return {
    run(r) {
      const by = Number(distance.value(r));
      r.eachActive((i) => r.set(to, i, i + by < s.vlmax ? r.get(from, i + by) : 0n));
    },
    code(v) {
      const by = i32.wrap(distance.code(v.b));
      v.write(
        to,
        slid(v, from, by, (lanes, first) => v128.and(lanes, v.below(i32.sub(n(s.vlmax), by), s.sew, first))),
      );
    },
  };
};

/** The scalar fills the place that comes free. */
const slideOne =
  (step: 1 | -1): Shuffle =>
  (s, { source = "x" }, to, from) => {
    const scalar = scalarOf(s, source, source === "f" ? F : S);
    return {
      run: (r) =>
        r.eachActive((i) => r.set(to, i, i + step < 0 || i + step === r.vl ? scalar.value(r) : r.get(from, i + step))),
      code(v) {
        const filler = v.b.let(LANES[s.sew].splat(scalar.code(v.b)));
        const fill = (lanes: V128, first: number): V128 =>
          step < 0
            ? v128.select(v.below(n(1), s.sew, first), filler, lanes)
            : v128.select(v.below(i32.sub(v.vl, n(1)), s.sew, first), lanes, filler);
        v.write(to, slid(v, from, n(step), fill));
      },
    };
  };

const gather =
  (indexWidth?: number): Shuffle =>
  (s, { source }, to, from) => {
    const indices = source === "v" ? s.group(s.op.rs1, { ...U, scale: (indexWidth ?? s.sew) / s.sew }) : undefined;
    s.checkApart(to, indices);
    const fixed = distanceOf(s, source);
    const elementAt = (index: I64): I64 => {
      const at = i32.mul(i32.and(i32.wrap(index), n(s.vlmax - 1)), n(s.sew / 8));
      return select(i64.ltU(index, i64.const(s.vlmax)), cellOf(from).load(addressOf(from), at), i64.const(0));
    };
    const code = (v: VectorCode): void => {
      const l = LANES[s.sew];
      const chunk = (first: number): V128 =>
        indices
          ? l.build((lane) => elementAt(cellOf(indices).load(addressOf(indices, first + lane))))
          : l.splat(elementAt(fixed.code(v.b)));
      v.write(to, v.chunks(s.sew).map(chunk));
    };
    return {
      run: (r) =>
        r.eachActive((i) => {
          const index = indices ? r.get(indices, i) : fixed.value(r);
          r.set(to, i, index < s.vlmax ? r.get(from, Number(index)) : 0n);
        }),
      code: (!indices || s.vlmax <= MOST_GATHERED) && code,
    };
  };

function compress(s: Setting): Meaning {
  const [to, from, mask] = [s.group(s.op.rd, U), s.group(s.op.rs2, U), s.group(s.op.rs1, MASK)];
  s.checkApart(to, from, mask);
  return {
    run(r) {
      r.requireFreshStart();
      let count = 0;
      r.eachActive((i) => r.get(mask, i) && r.set(to, count++, r.get(from, i)));
    },
  };
}

function wholeMove(count: number): Instruction {
  const pattern = `100111 1 ${aligned("rs2", count)} ${(count - 1).toString(2).padStart(5, "0")} 011 ${aligned("rd", count)} ${OP_V}`;
  return vectorInsn(`vmv${count}r.v`, pattern, "vd, vs2", (s) => {
    const [to, from] = [s.group(s.op.rd, U, count), s.group(s.op.rs2, U, count)];
    const size = count * s.vlenb;
    return {
      run({ hart, start }) {
        const skipped = (start * s.sew) / 8;
        hart.vector.bytes.copyWithin(to.offset + skipped, from.offset + skipped, from.offset + size);
      },
      code: (v) =>
        v.commit(v.chunks(8, size).map((byte) => v128.store(addressOf(to) + byte, v128.load(addressOf(from) + byte)))),
    };
  });
}

export const permutationInstructions = (): Instruction[] => [
  toScalar("vmv.x.s", "M"),
  toScalar("vfmv.f.s", "F"),
  fromScalar("vmv.s.x", "M 010000 x"),
  fromScalar("vfmv.s.f", "F 010000 f"),
  ...shuffle("vslideup", "I 001110 xu", slideUp),
  ...shuffle("vslidedown", "I 001111 xu", slideDown),
  ...shuffle("vslide1up", "M 001110 x", slideOne(-1)),
  ...shuffle("vslide1down", "M 001111 x", slideOne(1)),
  ...shuffle("vfslide1up", "F 001110 f", slideOne(-1)),
  ...shuffle("vfslide1down", "F 001111 f", slideOne(1)),
  ...shuffle("vrgather", "I 001100 vxu", gather()),
  ...shuffle("vrgatherei16", "I 001110 v", gather(16)),
  vectorInsn("vcompress.vm", formsOf("M 010111 v")[0].pattern("1"), "vd, vs2, vs1", compress),
  ...[1, 2, 4, 8].map(wholeMove),
];
