import type { Instruction } from "../instruction.js";
import { floatInstructions } from "./float.js";
import { integerInstructions } from "./integer.js";
import { maskInstructions } from "./masks.js";
import { memoryInstructions } from "./memory.js";
import { permutationInstructions } from "./permutations.js";
import { reductionInstructions } from "./reductions.js";

let made: readonly Instruction[] | undefined;

/** All of V but what sets `vtype`. There are some 650, so a program without vectors is spared their making. */
export function vectorInstructions(): readonly Instruction[] {
  const families = [
    memoryInstructions,
    integerInstructions,
    floatInstructions,
    reductionInstructions,
    maskInstructions,
    permutationInstructions,
  ];
  return (made ??= families.flatMap((family) => family()));
}
