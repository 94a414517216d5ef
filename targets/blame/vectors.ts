/** How a value passes through the vector registers. Each function here looks at the machine just before the instruction. */
import type { Hart } from "../../src/hart/hart.js";
import type { Decoded, ElementAccess } from "../../src/isa/instruction.js";
import { lmulOf } from "../../src/spec/vtype.js";
import { contentsOf, type Place, type Register, slotAt, type Use } from "./places.js";

const REGISTERS = 32;
const LARGEST_GROUP = 8;

/** Where some bytes lie among those of all vector registers. */
const positionOf = ({ hart, index, offset }: Register): number => index * hart.vector.vlenb + offset;

function registerAt(hart: Hart, position: number, size: number): Register {
  const { vlenb } = hart.vector;
  return { file: "v", hart, index: Math.floor(position / vlenb), offset: position % vlenb, size };
}

const elementsOf = (hart: Hart, op: Decoded): ElementAccess[] => op.instruction.elementsOf?.(hart, op) ?? [];

/** Whether the instruction's destination may hold `place`. */
export function mayWrite({ instruction, rd }: Decoded, { file, index }: Register): boolean {
  return file === "v" && instruction.syntax.startsWith("vd") && rd <= index && index < rd + LARGEST_GROUP;
}

/** The memory from which a vector load fills `place`. */
export function loadedFrom(op: Decoded, place: Register): Place | undefined {
  const position = positionOf(place);
  const element = elementsOf(place.hart, op).find(({ at, size }) => at <= position && position < at + size);
  return element && slotAt(place.hart, element.address + BigInt(position - element.at), place.size);
}

/** The bytes of the registers that a vector store puts at the physical address `first`, and after it. */
export function storedFrom(hart: Hart, op: Decoded, first: bigint, size: number): Register | undefined {
  for (const element of elementsOf(hart, op).reverse()) {
    const offset = slotAt(hart, element.address, element.size).bytes.indexOf(first);
    if (offset >= 0) return registerAt(hart, element.at + offset, size);
  }
  return undefined;
}

/** Moves, merges, slides and gathers pass on an element as it is. The same place in a source is the likeliest. */
export function passedOn(op: Decoded, { place, value }: Use<Register>): Register | undefined {
  const { hart, size } = place;
  const { name, syntax } = op.instruction;
  if (value === 0n && !/^vf?mv/.test(name)) return undefined;
  const { vlenb, setting = 0 } = hart.vector;
  const own = place.file === "v" ? positionOf(place) - op.rd * vlenb : place.offset;
  const groupSize = vlenb * Math.max(1, lmulOf(setting));
  const others = Array.from({ length: Math.ceil(groupSize / size) }, (_, i) => i * size + (own % size));
  const sources = [syntax.includes("vs2") ? [op.rs2] : [], syntax.includes("vs1") ? [op.rs1] : []].flat();
  return [own, ...others]
    .flatMap((offset) => sources.map((first) => registerAt(hart, first * vlenb + offset, size)))
    .find((source) => source.index < REGISTERS && contentsOf(source) === value);
}
