import type { Cursor } from "./cursor.js";

/** What a unit's header says of the sizes of its values. */
export interface Encoding {
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: number;
}

/** A value, or where to find it. Those that tell nothing of lines and functions are `other`. */
export type Value =
  | { readonly kind: "address"; readonly value: bigint }
  | { readonly kind: "string"; readonly value: string }
  | { readonly kind: Indirect | "number" | "other"; readonly value: number };

/** An offset in the unit or in a section, or an index in one of the unit's tables. */
type Indirect = "unit-offset" | "info" | "str" | "line_str" | "string-index" | "address-index" | "range-index";

export const FORM_IMPLICIT_CONST = 0x21;
const FORM_INDIRECT = 0x16;
const OTHER: Value = { kind: "other", value: 0 };

/** Reads a value in one of the forms of DWARF 5, section 7.5.6, or in one of GNU's. */
export function readValue(cursor: Cursor, form: number, { version, addressSize, offsetSize }: Encoding): Value {
  while (form === FORM_INDIRECT) form = cursor.uleb();
  // prettier-ignore
  switch (form) {
    case 0x01: return { kind: "address", value: cursor.address(addressSize) };
    case 0x1b: return { kind: "address-index", value: cursor.uleb() };
    case 0x29: case 0x2a: case 0x2b: case 0x2c: return { kind: "address-index", value: cursor.fixed(form - 0x28) };

    // data1, data2, data4, data8, sdata, udata and sec_offset
    case 0x0b: return { kind: "number", value: cursor.byte() };
    case 0x05: return { kind: "number", value: cursor.fixed(2) };
    case 0x06: return { kind: "number", value: cursor.fixed(4) };
    case 0x07: return { kind: "number", value: cursor.fixed(8) };
    case 0x0d: return { kind: "number", value: cursor.sleb() };
    case 0x0f: return { kind: "number", value: cursor.uleb() };
    case 0x17: return { kind: "number", value: cursor.fixed(offsetSize) };

    case 0x08: return { kind: "string", value: cursor.string() };
    case 0x0e: return { kind: "str", value: cursor.fixed(offsetSize) };
    case 0x1f: return { kind: "line_str", value: cursor.fixed(offsetSize) };
    case 0x1a: return { kind: "string-index", value: cursor.uleb() };
    case 0x25: case 0x26: case 0x27: case 0x28: return { kind: "string-index", value: cursor.fixed(form - 0x24) };

    // ref_addr, ref1 to ref8, ref_udata and rnglistx
    case 0x10: return { kind: "info", value: cursor.fixed(version === 2 ? addressSize : offsetSize) };
    case 0x11: case 0x12: case 0x13: case 0x14: return { kind: "unit-offset", value: cursor.fixed(1 << (form - 0x11)) };
    case 0x15: return { kind: "unit-offset", value: cursor.uleb() };
    case 0x23: return { kind: "range-index", value: cursor.uleb() };

    // Blocks and exprloc
    case 0x0a: return skip(cursor, cursor.byte());
    case 0x03: return skip(cursor, cursor.fixed(2));
    case 0x04: return skip(cursor, cursor.fixed(4));
    case 0x09: case 0x18: return skip(cursor, cursor.uleb());

    // flag_present, flag, ref_sup4, ref_sig8 and ref_sup8, data16
    case 0x19: return OTHER;
    case 0x0c: return skip(cursor, 1);
    case 0x1c: return skip(cursor, 4);
    case 0x20: case 0x24: return skip(cursor, 8);
    case 0x1e: return skip(cursor, 16);
    // Offsets in a supplementary file; loclistx, and the indexes of GNU's split files
    case 0x1d: case 0x1f20: case 0x1f21: return skip(cursor, offsetSize);
    case 0x22: case 0x1f01: case 0x1f02: return { kind: "other", value: cursor.uleb() };
  }
  throw new RangeError("the debug information has a value of an unknown form");
}

function skip(cursor: Cursor, size: number): Value {
  cursor.at += size;
  return OTHER;
}

export function numberOf(value: Value | undefined): number | undefined {
  return value?.kind === "number" ? value.value : undefined;
}
