/** The instructions that work on masks. */
import { type I64, select } from "../../wasm/code.js";
import { i64 } from "../../wasm/ops.js";
import type { Instruction } from "../instruction.js";
import { WORD_BITS } from "./code.js";
import { formsOf } from "./forms.js";
import { MASK, U, vectorInsn } from "./setting.js";

const n = i64.const;
const patternOf = (encoding: string, vm?: string): string => formsOf(encoding)[0].pattern(vm);

/** vs2 and vs1 are combined by `operator`. `inverts` names what is inverted on the way. */
function logical(
  name: string,
  funct6: string,
  operator: "and" | "or" | "xor",
  inverts?: "vs1" | "result",
): Instruction {
  const [ofSource, ofResult] = [inverts === "vs1" ? -1n : 0n, inverts === "result" ? -1n : 0n];
  const combine = {
    and: (x: bigint, y: bigint) => x & y,
    or: (x: bigint, y: bigint) => x | y,
    xor: (x: bigint, y: bigint) => x ^ y,
  }[operator];
  return vectorInsn(`${name}.mm`, patternOf(`M ${funct6} v`, "1"), "vd, vs2, vs1", (s) => {
    const [to, x, y] = [s.op.rd, s.op.rs2, s.op.rs1].map((register) => s.group(register, MASK));
    return {
      run: (r) => r.eachActive((i) => r.set(to, i, combine(r.get(x, i), r.get(y, i) ^ ofSource) ^ ofResult)),
      code: (v) =>
        v.writeBits(
          to,
          v.words.map((word) =>
            i64.xor(i64[operator](v.bits(x, word), i64.xor(v.bits(y, word), n(ofSource))), n(ofResult)),
          ),
        ),
    };
  });
}

/** rd follows from the indices of the active bits that are set. */
function summary(
  name: string,
  vs1: string,
  of: (indices: number[]) => number,
  code: (words: I64[]) => I64,
): Instruction {
  return vectorInsn(name, patternOf(`M 010000 ${vs1}`), "rd, vs2, vm", (s) => {
    const mask = s.group(s.op.rs2, MASK);
    return {
      run(r) {
        r.requireFreshStart();
        const indices: number[] = [];
        r.eachActive((i) => r.get(mask, i) && indices.push(i));
        r.hart.setX(s.op.rd, BigInt(of(indices)));
      },
      code: (v) => v.b.setRd(code(v.words.map((word) => v.b.let(i64.and(v.bits(mask, word), v.activeBits(word)))))),
    };
  });
}

/** Each element follows from its own bit of vs2, and from how many active bits before it are set. */
function scan(
  name: string,
  vs1: string,
  result: typeof MASK,
  of: (before: bigint, own: bigint) => bigint | boolean,
): Instruction {
  return vectorInsn(name, patternOf(`M 010100 ${vs1}`), "vd, vs2, vm", (s) => {
    const [to, mask] = [s.group(s.op.rd, result), s.group(s.op.rs2, MASK)];
    s.checkApart(to, mask);
    return {
      run(r) {
        r.requireFreshStart();
        let before = 0n;
        r.eachActive((i) => {
          r.set(to, i, of(before, r.get(mask, i)));
          before += r.get(mask, i);
        });
      },
    };
  });
}

const countOf = (words: I64[]): I64 =>
  words.map((word) => i64.popcnt(word)).reduce((sum, count) => i64.add(sum, count));
const firstOf = (words: I64[]): I64 =>
  words.reduceRight((later, word, i) => select(i64.eqz(word), later, i64.add(i64.ctz(word), n(i * WORD_BITS))), n(-1));

export const maskInstructions = (): Instruction[] => [
  logical("vmandn", "011000", "and", "vs1"),
  logical("vmand", "011001", "and"),
  logical("vmor", "011010", "or"),
  logical("vmxor", "011011", "xor"),
  logical("vmorn", "011100", "or", "vs1"),
  logical("vmnand", "011101", "and", "result"),
  logical("vmnor", "011110", "or", "result"),
  logical("vmxnor", "011111", "xor", "result"),
  summary("vcpop.m", "10000", (indices) => indices.length, countOf),
  summary("vfirst.m", "10001", (indices) => indices.at(0) ?? -1, firstOf),
  scan("vmsbf.m", "00001", MASK, (before, own) => before + own === 0n),
  scan("vmsof.m", "00010", MASK, (before, own) => before === 0n && own === 1n),
  scan("vmsif.m", "00011", MASK, (before) => before === 0n),
  scan("viota.m", "10000", U, (before) => before),
];
