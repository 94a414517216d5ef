/** How an arithmetic instruction is encoded, and where its operand beside vs2 comes from. */
import { type I64, select } from "../../wasm/code.js";
import { i64 } from "../../wasm/ops.js";
import { ALU } from "../alu.js";
import type { Builder } from "../builder.js";
import { frmIsNearest, isOn } from "../float-fast.js";
import { DOUBLE, HALF, type Precision, SINGLE } from "../float-precision.js";
import { unboxed } from "../float-soft.js";
import { OP_V } from "./configuration.js";
import { FORMATS, type Run } from "./run.js";
import type { Operand, Setting } from "./setting.js";

export const PRECISIONS: Record<number, Precision> = { 16: HALF, 32: SINGLE, 64: DOUBLE };

/** A vector, an x register, an f register, a signed immediate or an unsigned one. */
export type Source = "v" | "x" | "f" | "i" | "u";

const FUNCT3: Record<string, string> = {
  Iv: "000",
  Fv: "001",
  Mv: "010",
  Ii: "011",
  Iu: "011",
  Ix: "100",
  Ff: "101",
  Mx: "110",
};
const SYNTAX: Record<Source, string> = { v: "vs1", x: "rs1", f: "frs1", i: "imm", u: "imm" };

export interface Form {
  readonly source: Source | undefined;
  /** Its letter in the mnemonic, and its word in the syntax. */
  readonly letter: string;
  readonly operand: string;
  pattern(vm?: string, vs2?: string): string;
}

/**
 * The forms of an encoding such as `I 000000 vxi`: the table of funct6 (OPI, OPM or OPF), funct6, and the Sources.
 * An instruction with no such operand has the five bits of its vs1 field in their place.
 */
export function formsOf(encoding: string): Form[] {
  const [table, funct6, last] = encoding.split(" ");
  const form = (source: Source | undefined, field: string): Form => ({
    source,
    letter: source === "u" ? "i" : (source ?? ""),
    operand: source ? SYNTAX[source] : "",
    pattern: (vm = "-", vs2 = "rs2") =>
      `${funct6.replace("u", " uimm[5]")} ${vm} ${vs2} ${field} ${FUNCT3[table + (source ?? "v")]} rd ${OP_V}`,
  });
  if (/^[01]/.test(last)) return [form(undefined, last)];
  return ([...last] as Source[]).map((source) =>
    form(source, source === "i" ? "imm[4:0]" : source === "u" ? "uimm[4:0]" : "rs1"),
  );
}

/** An operand that is the same for every element. */
export interface Scalar {
  value(r: Run): bigint;
  code(b: Builder): I64;
}

/** The scalar, as an element of `operand`. An x register that is narrower than that is sign-extended. */
export function scalarOf(s: Setting, source: Source, operand: Operand): Scalar {
  const { rs1, imm } = s.op;
  const width = s.widthOf(operand);
  if (source === "f") {
    return {
      value: ({ hart }) => unboxed(FORMATS[width], hart.f(rs1)),
      code(b) {
        for (const fact of [isOn, frmIsNearest]) b.assume(fact);
        return b.let(PRECISIONS[width].unbox(b.frs1));
      },
    };
  }
  const signed = operand.kind === "signed";
  const cut = (value: bigint): bigint => (signed ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value));
  const spare = i64.const(64 - width);
  return {
    value: ({ hart }) => cut(source === "x" ? BigInt.asIntN(hart.xlen, hart.x(rs1)) : BigInt(imm)),
    code: (b) =>
      source === "x"
        ? b.let((signed ? i64.shrS : i64.shrU)(i64.shl(b.rs1, spare), spare))
        : i64.const(cut(BigInt(imm))),
  };
}

/** The scalar as a number of elements, with all of its XLEN bits, but no more than VLMAX. */
export function distanceOf({ op, vlmax }: Setting, source: Source | undefined): Scalar {
  const most = BigInt(vlmax);
  const capped = (value: bigint): bigint => (value < most ? value : most);
  return {
    value: ({ hart }) => capped(source === "x" ? hart.x(op.rs1) : BigInt(op.imm)),
    code(b) {
      if (source !== "x") return i64.const(capped(BigInt(op.imm)));
      const value = ALU[b.xlen].unsigned(b.rs1);
      return b.let(select(i64.ltU(value, i64.const(most)), value, i64.const(most)));
    },
  };
}
