import { posix } from "node:path";
import type { Cursor } from "./cursor.js";
import { type Encoding, numberOf, readValue, type Value } from "./forms.js";
import { covering, type Range } from "./ranges.js";
import type { Unit } from "./unit.js";

const LNS = {
  ...{ EXTENDED: 0, COPY: 1, ADVANCE_PC: 2, ADVANCE_LINE: 3 },
  ...{ SET_FILE: 4, CONST_ADD_PC: 8, FIXED_ADVANCE_PC: 9 },
};
const LNE = { END_SEQUENCE: 1, SET_ADDRESS: 2 };
const LNCT = { PATH: 1, DIRECTORY_INDEX: 2 };
const LAST_OPCODE = 255;

/** On any host, since the file may have been built on another. */
const ABSOLUTE = /^([a-z]:)?[/\\]/i;

interface Path {
  name?: Value;
  folder?: number;
}

/** The rows of one stretch of code, as columns. An offset counts from `start`. */
interface Sequence extends Range {
  readonly offsets: readonly number[];
  readonly files: readonly number[];
  readonly lines: readonly number[];
}

/** What the header says about the program's opcodes. */
interface Opcodes {
  readonly instructionSize: number;
  readonly lineBase: number;
  readonly lineRange: number;
  /** For each standard opcode, and so as long as the first special one is large. */
  readonly operandCounts: readonly number[];
}

/** A unit's part of `.debug_line` (DWARF 5, section 6.2). */
export class LineTable {
  readonly sequences: Sequence[] = [];
  private readonly folders: readonly Path[];
  private readonly files: readonly Path[];

  constructor(
    private readonly unit: Unit,
    offset: number,
  ) {
    const cursor = unit.sections.get("line").at(offset);
    const offsetSize = cursor.enterUnit();
    const version = cursor.fixed(2);
    if (version < 2 || version > 5) throw new RangeError("the line table is of an unknown version");
    // The sizes of an address and of a segment selector.
    if (version === 5) cursor.at += 2;
    const program = cursor.fixed(offsetSize) + cursor.at;
    const instructionSize = cursor.byte();
    // The operations in a VLIW bundle, and whether rows are statements.
    cursor.at += version >= 4 ? 2 : 1;
    const [lineBase, lineRange, opcodeBase] = [(cursor.byte() << 24) >> 24, cursor.byte(), cursor.byte()];
    if (lineRange === 0) throw new RangeError("the line table has no range of lines");
    const operandCounts = Array.from({ length: opcodeBase }, (_, opcode) => (opcode === 0 ? 0 : cursor.byte()));

    const encoding = { version, offsetSize, addressSize: unit.addressSize };
    this.folders = version === 5 ? this.readPaths(cursor, encoding) : this.readOldPaths(cursor, false);
    this.files = version === 5 ? this.readPaths(cursor, encoding) : this.readOldPaths(cursor, true);
    cursor.at = program;
    while (!cursor.done) this.readSequence(cursor, { instructionSize, lineBase, lineRange, operandCounts });
  }

  rowAt(address: bigint): { file: number; line: number } | undefined {
    const sequence = covering(this.sequences, address);
    if (!sequence) return undefined;
    const wanted = Number(address - sequence.start);
    const row = sequence.offsets.findLastIndex((offset) => offset <= wanted);
    return { file: sequence.files[row], line: sequence.lines[row] };
  }

  pathOf(index: number): string | undefined {
    const file: Path | undefined = this.files[index];
    if (!file?.name) return undefined;
    const parts = [this.unit.root.folder, this.folders[file.folder ?? 0]?.name, file.name].map(
      (part) => this.unit.string(part) ?? "",
    );
    // DWARF 5 repeats the unit's folder as the first.
    if (!file.folder && parts[1]) parts.shift();
    return posix.join(
      ...parts.slice(
        Math.max(
          0,
          parts.findLastIndex((part) => ABSOLUTE.test(part)),
        ),
      ),
    );
  }

  private readPaths(cursor: Cursor, encoding: Encoding): Path[] {
    const formats = Array.from({ length: cursor.byte() }, () => ({ content: cursor.uleb(), form: cursor.uleb() }));
    const paths = [];
    for (let count = cursor.uleb(); count > 0 && formats.length > 0; count--) {
      const path: Path = {};
      for (const { content, form } of formats) {
        this.unit.sections.countRecord();
        const value = readValue(cursor, form, encoding);
        if (content === LNCT.PATH) path.name = value;
        if (content === LNCT.DIRECTORY_INDEX) path.folder = numberOf(value);
      }
      paths.push(path);
    }
    return paths;
  }

  /** These count from 1. A file has a folder, a time and a size after its name. */
  private readOldPaths(cursor: Cursor, areFiles: boolean): Path[] {
    const paths: Path[] = [{}];
    for (let value; (value = cursor.string()) !== "";) {
      this.unit.sections.countRecord();
      const [folder] = areFiles ? [cursor.uleb(), cursor.uleb(), cursor.uleb()] : [];
      paths.push({ name: { kind: "string", value }, folder });
    }
    return paths;
  }

  private readSequence(cursor: Cursor, { instructionSize, lineBase, lineRange, operandCounts }: Opcodes): void {
    const { sections, addressSize } = this.unit;
    const [offsets, files, lines]: number[][] = [[], [], []];
    let [start, offset, file, line] = [0n, 0, 1, 1];
    const addRow = (): void => {
      sections.countRecord();
      // Code before the first row has no line.
      if (offsets.length === 0) [start, offset] = [start + BigInt(offset), 0];
      offsets.push(offset);
      files.push(file);
      lines.push(line >>> 0);
    };
    const advanceOf = (opcode: number): number =>
      instructionSize * Math.floor((opcode - operandCounts.length) / lineRange);

    while (!cursor.done) {
      const opcode = cursor.byte();
      if (opcode === LNS.EXTENDED) {
        const next = cursor.uleb() + cursor.at;
        const extended = next > cursor.at ? cursor.byte() : undefined;
        if (extended === LNE.SET_ADDRESS) {
          const address = cursor.address(addressSize);
          if (offsets.length === 0) start = address;
          offset = Number(address - start);
        }
        cursor.at = next;
        if (extended !== LNE.END_SEQUENCE) continue;
        if (offsets.length > 0 && sections.isCode(start)) {
          this.sequences.push({ start, end: start + BigInt(offset), offsets, files, lines });
        }
        return;
      } else if (opcode >= operandCounts.length) {
        offset += advanceOf(opcode);
        line += lineBase + ((opcode - operandCounts.length) % lineRange);
        addRow();
      } else if (opcode === LNS.COPY) addRow();
      else if (opcode === LNS.ADVANCE_PC) offset += instructionSize * cursor.uleb();
      else if (opcode === LNS.ADVANCE_LINE) line += cursor.sleb();
      else if (opcode === LNS.SET_FILE) file = cursor.uleb();
      else if (opcode === LNS.CONST_ADD_PC) offset += advanceOf(LAST_OPCODE);
      else if (opcode === LNS.FIXED_ADVANCE_PC) offset += cursor.fixed(2);
      else for (let count = operandCounts[opcode]; count > 0; count--) cursor.uleb();
    }
  }
}
