import type { Cursor } from "./cursor.js";
import { type Encoding, FORM_IMPLICIT_CONST, numberOf, readValue, type Value } from "./forms.js";
import type { DebugSections } from "./sections.js";

/** The attributes that are kept, by their numbers. */
const ATTRIBUTES = {
  0x03: "name",
  0x10: "lineTable",
  0x11: "lowPc",
  0x12: "highPc",
  0x1b: "folder",
  0x31: "abstractOrigin",
  0x47: "specification",
  0x55: "ranges",
  0x58: "callFile",
  0x59: "callLine",
  0x6e: "linkageName",
  0x72: "stringsBase",
  0x73: "addressesBase",
  0x74: "rangesBase",
  0x2007: "linkageName",
} as const;
type Attribute = (typeof ATTRIBUTES)[keyof typeof ATTRIBUTES];

/** A debugging information entry. */
export interface Entry extends Partial<Record<Attribute, Value>> {
  readonly tag: number;
  readonly hasChildren: boolean;
}

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: readonly { attribute?: Attribute; form: number; constant?: Value }[];
}

const UT = { COMPILE: 1, PARTIAL: 3, SKELETON: 4 };
const SPLIT_FILE_ID_SIZE = 8;
const MOST_ATTRIBUTES = 128;

/** A compilation unit of `.debug_info`: it reads entries, and finds what their values point to. */
export class Unit implements Encoding {
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: number;
  readonly root: Entry;
  /** Where the root's first child is. */
  private readonly children: number;
  private readonly end: number;
  private readonly abbreviations = new Map<number, Abbreviation>();
  /** The table is read no further than the entries so far have needed. */
  private readonly unreadAbbreviations: Cursor;

  constructor(
    readonly sections: DebugSections,
    readonly start: number,
  ) {
    const cursor = sections.get("info").at(start);
    this.offsetSize = cursor.enterUnit();
    this.end = cursor.end;
    this.version = cursor.fixed(2);
    const type = this.version === 5 ? cursor.byte() : UT.COMPILE;
    const early = this.version === 5 ? cursor.byte() : undefined;
    this.unreadAbbreviations = sections.get("abbrev").at(cursor.fixed(this.offsetSize));
    this.addressSize = early ?? cursor.byte();
    if (type === UT.SKELETON) cursor.at += SPLIT_FILE_ID_SIZE;

    const known = this.version >= 2 && this.version <= 5 && Object.values(UT).includes(type);
    const root = known && (this.addressSize === 4 || this.addressSize === 8) ? this.readEntry(cursor) : undefined;
    if (!root) throw new RangeError("this is no compilation unit");
    this.root = root;
    this.children = cursor.at;
  }

  /** At an offset in the section, or else at the root's first child. */
  cursor(offset = this.children): Cursor {
    return this.sections.get("info").at(offset, this.end);
  }

  /** Undefined is the end of a list of children. */
  readEntry(cursor: Cursor): Entry | undefined {
    this.sections.countRecord();
    const code = cursor.uleb();
    if (code === 0) return undefined;
    const { tag, hasChildren, fields } = this.abbreviation(code);
    const entry: Entry = { tag, hasChildren };
    for (const { attribute, form, constant } of fields) {
      const value = constant ?? readValue(cursor, form, this);
      if (attribute) entry[attribute] = value;
    }
    return entry;
  }

  string(it: Value | undefined): string | undefined {
    if (it?.kind === "string") return it.value;
    if (it?.kind === "str" || it?.kind === "line_str") return this.sections.get(it.kind).at(it.value).string();
    if (it?.kind !== "string-index") return undefined;
    const slot = (numberOf(this.root.stringsBase) ?? 0) + it.value * this.offsetSize;
    return this.string({ kind: "str", value: this.sections.get("str_offsets").at(slot).fixed(this.offsetSize) });
  }

  address(it: Value | undefined): bigint | undefined {
    return it?.kind === "address" ? it.value : it?.kind === "address-index" ? this.indexedAddress(it.value) : undefined;
  }

  indexedAddress(index: number): bigint {
    const slot = (numberOf(this.root.addressesBase) ?? 0) + index * this.addressSize;
    return this.sections.get("addr").at(slot).address(this.addressSize);
  }

  /** The offset in the section of the entry that `it` refers to. */
  reference(it: Value | undefined): number | undefined {
    return it?.kind === "info" ? it.value : it?.kind === "unit-offset" ? this.start + it.value : undefined;
  }

  private abbreviation(code: number): Abbreviation {
    for (;;) {
      const known = this.abbreviations.get(code);
      if (known) return known;
      this.readAbbreviation(this.unreadAbbreviations);
    }
  }

  private readAbbreviation(cursor: Cursor): void {
    this.sections.countRecord();
    const code = cursor.uleb();
    // What follows belongs to another unit.
    if (code === 0) cursor.end = 0;
    const [tag, hasChildren] = [cursor.uleb(), cursor.byte() !== 0];
    const fields = [];
    for (;;) {
      const [attribute, form] = [cursor.uleb(), cursor.uleb()];
      if (attribute === 0 && form === 0) break;
      if (fields.length === MOST_ATTRIBUTES) throw new RangeError("an entry has too many attributes");
      const constant = form === FORM_IMPLICIT_CONST ? ({ kind: "number", value: cursor.sleb() } as const) : undefined;
      fields.push({ attribute: ATTRIBUTES[attribute as keyof typeof ATTRIBUTES], form, constant });
    }
    this.abbreviations.set(code, { tag, hasChildren, fields });
  }
}
