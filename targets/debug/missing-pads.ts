import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import type { PlacedSymbol, Symbols } from "../symbols/symbols.js";
import { decodeAt } from "./instructions.js";

/** Each step passes a function, or two bytes of the padding between functions. */
const MOST_STEPS = 512;

/**
 * Whether `address` is the entry of a function that was built without landing pads, so that a call of it may be quite
 * right and still fault. A compiler that emits pads gives one to every global function. It leaves them out of the static
 * functions whose address is not taken, so those are judged by the global functions on either side.
 */
export function isBuiltWithoutPads(
  { machine, symbols }: { machine: Machine; symbols: Symbols },
  hart: Hart,
  address: bigint,
): boolean {
  const hasPad = (entry: bigint): boolean => decodeAt(machine, hart, hart.wrap(entry))?.instruction.pad === true;
  const nearestGlobal = (
    next: (from: Pick<PlacedSymbol, "address" | "end">) => bigint,
    start: PlacedSymbol,
  ): PlacedSymbol | undefined => {
    for (let steps = 0, at = next(start); steps < MOST_STEPS; steps++) {
      const found = symbols.symbolAt(at, hart);
      if (found?.kind === "function" && found.global) return found;
      at = next(found?.kind === "function" ? found : { address: at, end: at + 2n });
    }
    return undefined;
  };

  const symbol = symbols.symbolAt(address, hart);
  if (symbol?.kind !== "function" || symbol.address !== address || hasPad(address)) return false;
  if (symbol.global) return true;
  const neighbours = [nearestGlobal((it) => it.address - 2n, symbol), nearestGlobal((it) => it.end, symbol)].filter(
    (it) => it !== undefined,
  );
  return neighbours.length > 0 && !neighbours.some((it) => hasPad(it.address));
}
