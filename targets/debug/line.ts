import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Symbols } from "../symbols/symbols.js";
import { decodeAt, type Range } from "./instructions.js";

/** Beyond this many instructions, the rest of a line counts as a way out of it. */
const LONGEST_LINE = 1024;

export function isIn({ start, end }: Range, address: bigint): boolean {
  return start <= address && address < end;
}

/**
 * The ways out of the source line that a hart is in: the first instructions outside it, and the calls and indirect jumps
 * inside. A debugger asks for a line piece by piece, so the pieces that share the source of `range` count as inside too.
 */
export function waysOut(
  { machine, symbols }: { machine: Machine; symbols: Symbols },
  hart: Hart,
  range: Range,
): Set<bigint> {
  // Code that the compiler gives to no line belongs, for a step, to any.
  const linesAt = (address: bigint): string[] => {
    const frames = symbols.sourceAt(address, hart);
    return frames.at(0)?.line === 0 ? [] : [frames.map(({ file, line }) => `${file}:${line}`).join()];
  };
  const [source, ...others] = new Set([range.start, hart.pc, range.end - 1n].flatMap(linesAt));
  const isOnLine = (address: bigint): boolean =>
    Boolean(source) && others.length === 0 && linesAt(address).every((lines) => lines === source);

  const ways = new Set<bigint>();
  const reached = new Set([hart.pc]);
  for (const address of reached) {
    const inside = reached.size <= LONGEST_LINE && (isIn(range, address) || isOnLine(address));
    const op = inside ? decodeAt(machine, hart, address) : undefined;
    const flow = op?.instruction.flow;
    if (!op || flow === "indirect" || (flow === "jump" && op.rd !== 0)) {
      ways.add(address);
      continue;
    }
    if (flow !== "jump") reached.add(hart.wrap(address + BigInt(op.length)));
    if (flow) reached.add(hart.wrap(address + BigInt(op.imm)));
  }
  return ways;
}
