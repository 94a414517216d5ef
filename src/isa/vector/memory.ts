/** Vector loads and stores: what each moves, and between which places. */
import type { Instruction } from "../instruction.js";
import { range } from "./code.js";
import { aligned, LOAD_FP, STORE_FP } from "./configuration.js";
import { compileTransfer } from "./memory-code.js";
import { type Group, MOST_GROUPED, type Operand, registersIn, type Setting, U, vectorInsn } from "./setting.js";
import { elementsOf, runTransfer, type Transfer } from "./transfer.js";

const WIDTH_FIELD: Record<number, string> = { 8: "000", 16: "101", 32: "110", 64: "111" };
const WIDTHS = [8, 16, 32, 64];
const UNIT_STRIDE = { plain: "00000", whole: "01000", mask: "01011", faultOnlyFirst: "10000" } as const;

const isWhole = (middle: string): boolean => middle.endsWith(UNIT_STRIDE.whole);
const ofWidth = (s: Setting, width: number): Operand => ({ ...U, scale: width / s.sew });

/** The group of each field of a segment. */
function fieldsOf(s: Setting, operand: Operand, count: number): Group[] {
  const registers = registersIn(s.group(s.op.rd, operand));
  s.require(count * registers <= MOST_GROUPED);
  return range(count).map((field) => s.group(s.op.rd + field * registers, operand));
}

function accesses(stores: boolean): Instruction[] {
  const letter = stores ? "s" : "l";

  /** `middle` is the pattern from mop to the rs2 field. */
  const define = (
    name: string,
    count: number,
    middle: string,
    width: number,
    last: string,
    describe: (s: Setting) => Omit<Transfer, "stores">,
  ): Instruction =>
    vectorInsn(
      name,
      `${(count - 1).toString(2).padStart(3, "0")} 0 ${middle} rs1 ${WIDTH_FIELD[width]} ${aligned("rd", isWhole(middle) ? count : 1)} ${stores ? STORE_FP : LOAD_FP}`,
      `${stores ? "vs3" : "vd"}, (rs1)${last}, vm`,
      (s) => {
        const transfer = { ...describe(s), stores };
        const { fields, indices } = transfer;
        if (!stores)
          for (const field of fields) s[fields.length > 1 ? "checkApart" : "checkDestination"](field, indices);
        return {
          run: (r) => runTransfer(r, transfer),
          elements: (r) => elementsOf(r, transfer),
          code: (v) => compileTransfer(v, transfer),
        };
      },
      { ignoresVtype: isWhole(middle) },
    );

  const segments = (count: number, width: number): Instruction[] => {
    const seg = count > 1 ? `seg${count}` : "";
    const fields = (s: Setting): Group[] => fieldsOf(s, ofWidth(s, width), count);
    const indexed = (s: Setting): Omit<Transfer, "stores"> => ({
      fields: fieldsOf(s, U, count),
      indices: s.group(s.op.rs2, ofWidth(s, width)),
    });
    return [
      define(`v${letter}${seg}e${width}.v`, count, `00 - ${UNIT_STRIDE.plain}`, width, "", (s) => ({
        fields: fields(s),
      })),
      define(`v${letter}s${seg}e${width}.v`, count, "10 - rs2", width, ", rs2", (s) => ({
        fields: fields(s),
        strided: true,
      })),
      define(`v${letter}ux${seg}ei${width}.v`, count, "01 - rs2", width, ", vs2", indexed),
      define(`v${letter}ox${seg}ei${width}.v`, count, "11 - rs2", width, ", vs2", indexed),
      ...(stores
        ? []
        : [
            define(`vl${seg}e${width}ff.v`, count, `00 - ${UNIT_STRIDE.faultOnlyFirst}`, width, "", (s) => ({
              fields: fields(s),
              faultOnlyFirst: true,
            })),
          ]),
    ];
  };

  const whole = (count: number, width: number): Instruction =>
    define(stores ? `vs${count}r.v` : `vl${count}re${width}.v`, count, `00 1 ${UNIT_STRIDE.whole}`, width, "", (s) => ({
      fields: [s.group(s.op.rd, ofWidth(s, width), count)],
      length: (count * s.isa.vlen) / width,
    }));

  return [
    ...range(MOST_GROUPED).flatMap((i) => WIDTHS.flatMap((width) => segments(i + 1, width))),
    ...[1, 2, 4, 8].flatMap((count) => (stores ? [8] : WIDTHS).map((width) => whole(count, width))),
    define(`v${letter}m.v`, 1, `00 1 ${UNIT_STRIDE.mask}`, 8, "", (s) => ({
      fields: [s.group(s.op.rd, ofWidth(s, 8), 1)],
      length: "mask",
    })),
  ];
}

/** RV32 has no offsets of 64 bits. */
export const memoryInstructions = (): Instruction[] =>
  [...accesses(false), ...accesses(true)].map((it) => (it.name.includes("ei64") ? { ...it, xlen: 64 } : it));
