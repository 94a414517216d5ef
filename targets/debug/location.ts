import { isAbsolute, relative } from "node:path";
import { hex } from "../../src/spec/bits.js";
import { printable } from "../../src/spec/printable.js";
import { demangle } from "../../src/symbols/demangle/demangle.js";
import type { SourceFrame } from "../../src/symbols/source-frame.js";
import type { Symbols, Viewer } from "../symbols/symbols.js";

export interface Location {
  readonly address: bigint;
  /** As the file has it. */
  readonly symbol?: string;
  readonly offset?: number;
  /** The symbol as its source spells it, where that differs. */
  readonly demangled?: string;
  /** The program or library, unless the board itself loaded it. */
  readonly object?: string;
  /** The innermost inlined function comes first. */
  readonly source?: readonly SourceFrame[];
}

export function locate(symbols: Symbols, address: bigint, hart?: Viewer): Location {
  return locationOf(symbols, address, address, hart);
}

/** For a return address, whose source is that of the call before it. */
export function locateReturn(symbols: Symbols, address: bigint, hart?: Viewer): Location {
  return locationOf(symbols, address, address - 1n, hart);
}

function locationOf(symbols: Symbols, address: bigint, code: bigint, hart?: Viewer): Location {
  const found = symbols.locate(address, hart);
  const demangled = found && printable(demangle(found.name));
  const mapping = symbols.mappingAt(address, hart);
  const source = symbols.sourceAt(code, hart);
  return {
    address,
    ...(found && { symbol: found.name, offset: Number(found.offset) }),
    ...(demangled !== found?.name && { demangled }),
    ...(mapping && !symbols.loaded.includes(mapping) && { object: printable(mapping.file.name) }),
    ...(source.length > 0 && { source }),
  };
}

/** `victim+36`, or `victim` at its start. */
export function symbolicName({ symbol, demangled = symbol, offset }: Location): string | undefined {
  return offset ? `${demangled}+${offset}` : demangled;
}

export function formatLocation(location: Location): string {
  const name = symbolicName(location);
  return name === undefined ? hex(location.address) : `${hex(location.address)} <${name}>`;
}

/** `victim at smash.c:12`. A file under the current folder is named from there. */
export function formatFrame({ function: name, file, line }: SourceFrame): string {
  const near = isAbsolute(file) ? relative("", file) : file;
  return `${name} at ${near.startsWith("..") ? file : near}${line ? `:${line}` : ""}`;
}

/** One line for each frame. The last names the program or library, unless the board itself loaded it. */
export function sourceLines({ source = [], object }: Location): string[] {
  const lines = source.map((frame, index) => `${index === 0 ? "in" : "inlined in"} ${formatFrame(frame)}`);
  if (object) lines.push(lines.length > 0 ? `${lines.pop()} (${object})` : `in ${object}`);
  return lines;
}
