import { byAddress } from "./image.js";

export interface GuestSymbol {
  readonly name: string;
  readonly address: bigint;
  /** The end of a function or object. A label reaches to the end of its section, and a constant covers nothing. */
  readonly end: bigint;
  readonly label: boolean;
  readonly code: boolean;
  readonly global: boolean;
}

export class SymbolTable {
  private sorted: { sized: GuestSymbol[]; labels: GuestSymbol[] } | undefined;

  constructor(private readonly symbols: readonly GuestSymbol[] = []) {}

  addressOf(name: string): bigint | undefined {
    const named = this.symbols.filter((symbol) => symbol.name === name);
    return (named.find((symbol) => symbol.global) ?? named.at(0))?.address;
  }

  hasLabelAt(address: bigint): boolean {
    return lastAtOrBefore((this.sorted ??= this.sort()).labels, address)?.address === address;
  }

  /** A function or object wins over the labels inside it, and ends the reach of the labels before it. */
  at(address: bigint): GuestSymbol | undefined {
    this.sorted ??= this.sort();
    const sized = lastAtOrBefore(this.sorted.sized, address);
    const label = lastAtOrBefore(this.sorted.labels, address);
    const labelWins = !sized || (address >= sized.end && label !== undefined && label.address >= sized.end);
    const symbol = labelWins ? label : sized;
    return symbol && address < symbol.end ? symbol : undefined;
  }

  /** Of the symbols at one address, the best name comes last: global, and not one of the linker's `__names`. */
  private sort(): { sized: GuestSymbol[]; labels: GuestSymbol[] } {
    const rank = ({ global, name }: GuestSymbol): number => Number(global) + (name.startsWith("__") ? 0 : 2);
    const all = this.symbols
      .filter((symbol) => symbol.end > symbol.address)
      .sort((a, b) => byAddress(a, b) || rank(a) - rank(b));
    return { sized: all.filter((symbol) => !symbol.label), labels: all.filter((symbol) => symbol.label) };
  }
}

function lastAtOrBefore(symbols: readonly GuestSymbol[], address: bigint): GuestSymbol | undefined {
  let low = 0;
  for (let high = symbols.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (symbols[middle].address <= address) low = middle + 1;
    else high = middle;
  }
  return symbols[low - 1];
}
