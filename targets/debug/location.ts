import { hex } from "../../src/bits.js";
import type { SymbolTable } from "../../src/loader/symbols.js";

export interface Location {
  readonly address: bigint;
  readonly symbol?: string;
  readonly offset?: number;
}

export function locate(symbols: SymbolTable, address: bigint): Location {
  const found = symbols.locate(address);
  return found ? { address, symbol: found.name, offset: Number(found.offset) } : { address };
}

/** `victim+36`, or `victim` at its start. */
export function symbolicName({ symbol, offset }: Location): string | undefined {
  return offset ? `${symbol}+${offset}` : symbol;
}

export function formatLocation(location: Location): string {
  const name = symbolicName(location);
  return name === undefined ? hex(location.address) : `${hex(location.address)} <${name}>`;
}
