import type { Hart } from "../../src/hart/hart.js";
import { type GuestSymbol, SymbolTable } from "../../src/loader/symbols.js";
import type { Machine } from "../../src/machine/machine.js";
import { hex } from "../../src/spec/bits.js";
import { printable } from "../../src/spec/printable.js";
import { findDebugFile } from "../../src/symbols/debug-file.js";
import { demangle } from "../../src/symbols/demangle/demangle.js";
import { type Mapping, mappingOf, ObjectFile } from "../../src/symbols/object-file.js";
import type { SourceFrame } from "../../src/symbols/source-frame.js";
import { Recognizer } from "./recognizer.js";
import { Search, type SearchPlaces } from "./search.js";

export interface SymbolSources extends SearchPlaces {
  /** What the board has put in memory. Only an ELF file has a `path`, and its `symbols` include the bias. */
  readonly loaded?: readonly { path?: string; bias?: bigint; symbols?: readonly GuestSymbol[] }[];
  /** The files of a hart's address space, from whoever maps them. Without it, they are recognized by their code. */
  readonly mapped?: (hart: Hart) => readonly Mapping[];
}

export interface PlacedSymbol {
  /** As the file has it, and so perhaps mangled. */
  readonly name: string;
  readonly address: bigint;
  readonly end: bigint;
  /** A label is a place in code that has no size. It reaches to the end of its section. */
  readonly kind: "function" | "data" | "label";
  readonly global: boolean;
  /** Its file gives its size, so `end` is its own. */
  readonly sized: boolean;
}

/** Stands for the address space that this hart has now. */
export type Viewer = Pick<Hart, "id">;

/** Names the addresses of a machine. Each question is about one hart's address space; by default, that of the running hart. */
export class Symbols {
  /** The ELF files that the board has put in memory. */
  readonly loaded: readonly Mapping[];
  /** Their names were read with them, and so outlast a rebuild. */
  private readonly table: SymbolTable;
  private readonly search: Search;
  private readonly recognizer: Recognizer;
  private readonly debugFiles = new WeakMap<ObjectFile, ObjectFile>();

  constructor(
    private readonly machine: Machine,
    private readonly sources: SymbolSources,
  ) {
    const { loaded = [] } = sources;
    this.table = new SymbolTable(loaded.flatMap(({ symbols = [] }) => symbols));
    this.loaded = loaded.flatMap(({ path, bias = 0n }) => (path ? [{ file: ObjectFile.open(path), bias }] : []));
    this.search = new Search(sources);
    this.recognizer = new Recognizer(machine, this.loaded, this.search);
  }

  static none(machine: Machine): Symbols {
    return new Symbols(machine, {});
  }

  mappings(viewer?: Viewer): Mapping[] {
    const hart = this.hartOf(viewer);
    return [...this.loaded, ...(this.sources.mapped?.(hart) ?? this.recognizer.all(hart))];
  }

  mappingAt(address: bigint, viewer?: Viewer): Mapping | undefined {
    if (this.sources.mapped) return mappingOf(this.mappings(viewer), address);
    return mappingOf(this.loaded, address) ?? this.recognizer.at(this.hartOf(viewer), address);
  }

  /** Whether the address's file is known without a search through the whole address space. */
  isAtHand(address: bigint, viewer?: Viewer): boolean {
    if (this.sources.mapped || this.table.at(address) || mappingOf(this.loaded, address)) return true;
    return this.recognizer.near(this.hartOf(viewer), address) !== undefined;
  }

  /** The file that has the names and lines of `file`. That is `file` itself, unless it was stripped and they are found. */
  debugFileOf(file: ObjectFile): ObjectFile {
    let found = this.debugFiles.get(file);
    if (!found) {
      const others = this.loaded.some((it) => it.file === file) ? this.search.named : this.search.all();
      found = (file.hasLines ? undefined : findDebugFile(file, others)) ?? file;
      this.debugFiles.set(file, found);
    }
    return found;
  }

  symbolAt(address: bigint, viewer?: Viewer): PlacedSymbol | undefined {
    const own = this.table.at(address);
    const mapping = own ? undefined : this.mappingAt(address, viewer);
    const bias = mapping?.bias ?? 0n;
    const symbol = own ?? (mapping && this.tableOf(mapping)?.at(address - bias));
    if (!symbol) return undefined;
    const kind = !symbol.code ? "data" : symbol.label ? "label" : "function";
    return {
      name: printable(symbol.name),
      address: symbol.address + bias,
      end: symbol.end + bias,
      kind,
      global: symbol.global,
      sized: !symbol.label,
    };
  }

  /** Also one inside a function, which `symbolAt` passes over. */
  hasLabelAt(address: bigint, viewer?: Viewer): boolean {
    if (this.table.hasLabelAt(address)) return true;
    const mapping = this.mappingAt(address, viewer);
    return Boolean(mapping && this.tableOf(mapping)?.hasLabelAt(address - mapping.bias));
  }

  /** The innermost inlined function comes first. */
  sourceAt(address: bigint, viewer?: Viewer): SourceFrame[] {
    const mapping = this.mappingAt(address, viewer);
    if (!mapping) return [];
    return this.debugFileOf(mapping.file).sourceAt(address - mapping.bias, this.symbolAt(address, viewer)?.name);
  }

  addressOf(name: string, viewer?: Viewer): bigint | undefined {
    const own = this.table.addressOf(name);
    if (own !== undefined) return own;
    for (const mapping of this.mappings(viewer)) {
      const address = this.tableOf(mapping)?.addressOf(name);
      if (address !== undefined) return address + mapping.bias;
    }
    return undefined;
  }

  locate(address: bigint, viewer?: Viewer): { name: string; offset: bigint } | undefined {
    const symbol = this.symbolAt(address, viewer);
    return symbol && { name: symbol.name, offset: address - symbol.address };
  }

  /** Such as `0x80000146 <victim+36>`. */
  describe(address: bigint, viewer?: Viewer): string {
    const place = this.locate(address, viewer);
    return place
      ? `${hex(address)} <${printable(demangle(place.name))}${place.offset ? `+${place.offset}` : ""}>`
      : hex(address);
  }

  /** Undefined where the board's own table has all the names already. */
  private tableOf(mapping: Mapping): SymbolTable | undefined {
    const file = this.debugFileOf(mapping.file);
    return file === mapping.file && this.loaded.includes(mapping) ? undefined : file.symbols();
  }

  private hartOf(viewer: Viewer = this.machine.current): Hart {
    return this.machine.harts[viewer.id];
  }
}
