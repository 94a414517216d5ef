/** The shape of most instructions: each element of the result follows from the same elements of the sources. */
import type { I64 } from "../../wasm/code.js";
import { i64 } from "../../wasm/ops.js";
import { type IntegerLanes, LANES, type V128, v128, ZEROS } from "../../wasm/simd.js";
import { isOn, frmIsNearest } from "../float-fast.js";
import type { Instruction } from "../instruction.js";
import { isCompilable, type VectorCode, WORD_BITS } from "./code.js";
import { type Form, formsOf, type Scalar, scalarOf } from "./forms.js";
import type { Run } from "./run.js";
import { type Group, type Meaning, type Operand, type Setting, vectorInsn, type VectorTraits } from "./setting.js";

/** The operands of an instruction, in the order vd, vs2, vs1. */
export type Signature = readonly [to: Operand, x?: Operand, y?: Operand];

/** What the reference knows of an element, besides the two sources. */
export interface Element {
  readonly run: Run;
  /** Of vd, vs2 and vs1. */
  readonly widths: readonly number[];
  index: number;
  /** What vd holds, if the instruction accumulates. */
  old: bigint;
  /** The bit of v0, if that is an operand. */
  carry: bigint;
}

export type Reference = (x: bigint, y: bigint, e: Element) => bigint | boolean;

/** An operand in compiled code. */
export interface Input {
  readonly group: Pick<Group, "kind" | "width">;
  /** Its elements in the chunk's lanes, and side by side as they are. */
  lanes(): V128;
  packed(): V128;
  /** Set if they are all the same. */
  readonly scalar?: I64;
}

/** What compiled code knows of the elements that fill 128 bits at the widest of the operands' widths. */
export interface Chunk {
  readonly v: VectorCode;
  readonly l: IntegerLanes;
  readonly first: number;
  readonly x: Input;
  readonly y: Input;
  readonly old: Input;
  /** The lanes that count. */
  active(): V128;
}

export interface Simd {
  (chunk: Chunk): V128;
  /** The width of lane that it needs, given the widths of vd, vs2 and vs1. Undefined if it cannot do those. */
  readonly widthFor?: (widths: readonly number[]) => number | undefined;
  /** Results that are narrower than the lanes stand side by side. */
  readonly packs?: boolean;
}

export interface Operation {
  readonly of: Reference;
  readonly simd?: Simd;
}

export interface Options extends VectorTraits {
  /** vd is a source too. */
  readonly accumulates?: boolean;
  /** v0 is an operand, and no mask. */
  readonly carries?: boolean;
  /** It has no masked form. */
  readonly unmasked?: boolean;
}

/** A table's row. `name` gets the suffix of each form, unless the instruction has only one source. */
export function elementwise(
  name: string,
  encoding: string,
  signature: Signature,
  operation: Operation,
  options: Options = {},
): Instruction[] {
  const [, x] = signature;
  const { accumulates, carries, unmasked } = options;
  return formsOf(encoding).map((form) => {
    const suffix = form.source
      ? `.${x?.scale === 2 ? "w" : "v"}${x ? "" : "."}${form.letter}${carries ? "m" : ""}`
      : "";
    const sources = [x && "vs2", form.operand].filter(Boolean);
    const syntax = ["vd", ...(accumulates ? sources.reverse() : sources), carries ? "v0" : "vm"].join(", ");
    const pattern = form.pattern(carries ? "0" : unmasked ? "1" : "-", x ? "rs2" : "00000");
    return vectorInsn(
      name + suffix,
      pattern,
      syntax,
      (s) => meaningOf(s, form, signature, operation, options),
      options,
    );
  });
}

export function inputOf(v: VectorCode, group: Group, first: number, width: number): Input {
  return { group, lanes: () => v.read(group, first, width), packed: () => v.packed(group, first, width) };
}

export function constantInput(group: Input["group"], value: V128): Input {
  return { group, lanes: () => value, packed: () => value };
}

const ABSENT = constantInput({ kind: "unsigned", width: 8 }, ZEROS);

function meaningOf(
  s: Setting,
  { source }: Form,
  signature: Signature,
  { of, simd }: Operation,
  options: Options,
): Meaning {
  const to = s.group(s.op.rd, signature[0]);
  const x = signature[1] && s.group(s.op.rs2, signature[1]);
  const y = signature[2] && source === "v" ? s.group(s.op.rs1, signature[2]) : undefined;
  const scalar: Scalar | undefined = signature[2] && source && !y ? scalarOf(s, source, signature[2]) : undefined;
  s.checkDestination(to, x, y);
  const widths = signature.map((operand) => (operand ? s.widthOf(operand) : 0));
  const masked = s.masked && !options.carries;

  const run = (r: Run): void => {
    const e: Element = { run: r, widths, index: 0, old: 0n, carry: 0n };
    const fixed = scalar?.value(r) ?? 0n;
    r.eachActive((index) => {
      e.index = index;
      if (options.accumulates) e.old = r.get(to, index);
      if (options.carries) e.carry = r.get(s.v0, index);
      r.set(to, index, of(x ? r.get(x, index) : 0n, y ? r.get(y, index) : fixed, e));
    }, masked);
  };

  const width = simd?.widthFor ? simd.widthFor(widths) : Math.max(...widths);
  if (!simd || !width || !isCompilable(s, width)) return { run };

  const code = (v: VectorCode): void => {
    const { b } = v;
    const l = LANES[width];
    v.masked = masked;
    if (s.usesFloat) for (const fact of [isOn, frmIsNearest]) b.assume(fact);
    const value = scalar?.code(b);
    const splat: Input | undefined = value &&
      signature[2] && {
        group: { kind: signature[2].kind, width: widths[2] },
        lanes: () => b.let(l.splat(value)),
        packed: () => LANES[widths[2]].splat(value),
        scalar: value,
      };
    const results = v.chunks(width).map((first) => {
      const input = (group: Group | undefined): Input => (group ? inputOf(v, group, first, width) : (splat ?? ABSENT));
      return b.let(
        simd({ v, l, first, x: input(x), y: input(y), old: input(to), active: () => v.active(width, first) }),
      );
    });
    if (to.kind === "mask") v.writeBits(to, toBits(l, results));
    else v.write(to, to.width < width ? narrowed(v, results, width, to.width, simd.packs) : results);
  };
  return { run, code };
}

/** One bit for each lane, in words. */
function toBits(l: IntegerLanes, results: readonly V128[]): I64[] {
  const words: I64[] = [];
  results.forEach((result, i) => {
    const word = Math.floor((i * l.count) / WORD_BITS);
    const bits = i64.shl(i64.extendU(l.bitmask(result)), i64.const(i * l.count));
    words[word] = words[word] ? i64.or(words[word], bits) : bits;
  });
  return words;
}

/** Joins pairs of chunks, by the low half of each lane, until the lanes have the width `to`. */
function narrowed(v: VectorCode, chunks: readonly V128[], from: number, to: number, packed = false): readonly V128[] {
  if (from === to) return chunks;
  const kept = packed ? 8 : from / 16;
  const joined = chunks
    .filter((_, i) => i % 2 === 0)
    .map((low, i) => v.b.let(v128.shuffle(low, chunks[2 * i + 1] ?? low, (byte) => 2 * byte - (byte % kept))));
  return narrowed(v, joined, from / 2, to);
}
