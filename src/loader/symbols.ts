import { hex } from "../bits.js";
import { byAddress } from "./image.js";

export interface GuestSymbol {
  readonly name: string;
  readonly address: bigint;
  /** The end of a function or object. A label reaches to the end of its section, and a constant covers nothing. */
  readonly end: bigint;
  readonly label: boolean;
  readonly global: boolean;
}

/** Text from a guest's file, with what would act on a terminal written as an escape. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u{${code.toString(16)}}`;
  });
}

export class SymbolTable {
  private sorted: { sized: GuestSymbol[]; labels: GuestSymbol[] } | undefined;

  constructor(private readonly symbols: readonly GuestSymbol[] = []) {}

  addressOf(name: string): bigint | undefined {
    const named = this.symbols.filter((symbol) => symbol.name === name);
    return (named.find((symbol) => symbol.global) ?? named.at(0))?.address;
  }

  /** A function or object wins over the labels inside it, and ends the reach of the labels before it. */
  locate(address: bigint): { name: string; offset: bigint } | undefined {
    this.sorted ??= this.sort();
    const sized = lastAtOrBefore(this.sorted.sized, address);
    const label = lastAtOrBefore(this.sorted.labels, address);
    const labelWins = !sized || (address >= sized.end && label !== undefined && label.address >= sized.end);
    const symbol = labelWins ? label : sized;
    if (!symbol || address >= symbol.end) return undefined;
    return { name: printable(symbol.name), offset: address - symbol.address };
  }

  /** Such as `0x80000146 <victim+36>`. */
  describe(address: bigint): string {
    const place = this.locate(address);
    if (!place) return hex(address);
    return `${hex(address)} <${place.name}${place.offset ? `+${place.offset}` : ""}>`;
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
