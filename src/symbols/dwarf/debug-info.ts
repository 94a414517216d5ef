/**
 * The way from an address to its source. `.debug_info` is a row of units, one for each file that was compiled. The first
 * question reads only the root entry of each, which says what code it covers. The unit that covers the address is then
 * read in full: its line table gives the innermost file and line, and its entries give the function, those inlined in
 * it, and the line at which each was called.
 */
import { printable } from "../../spec/printable.js";
import { attempt, lazily } from "../attempt.js";
import { demangle } from "../demangle/demangle.js";
import type { SourceFrame } from "../source-frame.js";
import { numberOf } from "./forms.js";
import { type Body, functionsAt, readFunctions } from "./functions.js";
import { LineTable } from "./line-table.js";
import { covering, type Range, rangesOf } from "./ranges.js";
import type { DebugSections } from "./sections.js";
import { type Entry, Unit } from "./unit.js";

const UNKNOWN = "??";
const MOST_UNITS_KEPT = 32;
const MOST_FRAMES = 256;
/** An inlined function refers to its definition, and that to its declaration. Damage can make a circle of it. */
const MOST_REFERENCES = 8;

interface OpenUnit {
  readonly unit: Unit;
  readonly lines: () => LineTable | undefined;
  readonly functions: () => Body[] | undefined;
}

export class DebugInfo {
  private readonly unitStarts: number[] = [];
  private readonly ranges: (Range & { unitStart: number })[] = [];
  private readonly kept = new Map<number, OpenUnit>();

  constructor(private readonly sections: DebugSections) {
    attempt(() => this.findUnits());
  }

  /** `symbol` is the symbol table's name for the address, which serves where the entries have none as good. */
  sourceAt(address: bigint, symbol: string | undefined): SourceFrame[] {
    const range = covering(this.ranges, address);
    if (!range) return [];
    this.sections.startQuestion();
    const { unit, lines, functions } = this.open(range.unitStart);
    let place = lines()?.rowAt(address);
    if (!place) return [];

    const entries = functionsAt(functions() ?? [], address).slice(0, MOST_FRAMES);
    const frames: SourceFrame[] = [];
    for (const entry of entries.length > 0 ? entries : [undefined]) {
      const { file, line } = place;
      const { linkageName, name } = (entry && attempt(() => this.namesOf(unit, entry))) ?? {};
      const own = entry === entries.at(-1) ? symbol : undefined;
      // GCC gives a C++ function that is local to its file no linkage name.
      const mangled = linkageName ?? (own?.startsWith("_Z") ? own.replace(/\..*/, "") : undefined);
      frames.push({
        function: printable(demangle(mangled ?? name ?? own ?? UNKNOWN)),
        file: printable(attempt(() => lines()?.pathOf(file)) ?? UNKNOWN),
        line,
      });
      place = { file: numberOf(entry?.callFile) ?? -1, line: (numberOf(entry?.callLine) ?? 0) >>> 0 };
    }
    return frames;
  }

  private findUnits(): void {
    const info = this.sections.get("info");
    for (let unitStart = 0; unitStart < info.length;) {
      this.sections.countRecord();
      this.unitStarts.push(unitStart);
      for (const { start, end } of attempt(() => this.codeOf(unitStart)) ?? [])
        this.ranges.push({ start, end, unitStart });
      const cursor = info.at(unitStart);
      cursor.enterUnit();
      unitStart = cursor.end;
    }
  }

  /** DWARF 2 has no way to say that a unit's code is in several pieces, but the line table shows it. */
  private codeOf(unitStart: number): readonly Range[] {
    const { unit, lines } = this.open(unitStart);
    return unit.root.ranges || unit.root.highPc ? rangesOf(unit, unit.root) : (lines()?.sequences ?? []);
  }

  private open(start: number): OpenUnit {
    const known = this.kept.get(start);
    if (known) return known;
    const unit = new Unit(this.sections, start);
    const table = numberOf(unit.root.lineTable);
    const opened = {
      unit,
      lines: lazily(() => (table === undefined ? undefined : new LineTable(unit, table))),
      functions: lazily(() => readFunctions(unit)),
    };
    if (this.kept.size === MOST_UNITS_KEPT) this.kept.clear();
    this.kept.set(start, opened);
    return opened;
  }

  private namesOf(unit: Unit, first: Entry): { linkageName?: string; name?: string } {
    let name: string | undefined;
    let entry: Entry | undefined = first;
    for (let count = 0; entry && count < MOST_REFERENCES; count++) {
      const linkageName = unit.string(entry.linkageName);
      if (linkageName) return { linkageName };
      name ??= unit.string(entry.name);
      const offset = unit.reference(entry.abstractOrigin ?? entry.specification);
      if (offset === undefined) break;
      unit = this.open(this.unitStarts.findLast((start) => start <= offset) ?? 0).unit;
      entry = unit.readEntry(unit.cursor(offset));
    }
    return { name };
  }
}
