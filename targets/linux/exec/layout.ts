/** Where things go in a new address space. It is Linux's layout for Sv39, without the randomness. */
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignDown } from "../abi/struct.js";
import { USER_END } from "../memory/regions.js";
import { LARGEST_STACK } from "../tasks/limits.js";

export const STACK_TOP = USER_END - PAGE_SIZE;
/** Nothing is mapped so close below the largest stack, so that an overflow faults. */
const STACK_GAP = 2 ** 20;

/** The page with the code to which a signal handler returns. Other mappings go below it. */
export const TRAMPOLINE = USER_END - LARGEST_STACK - STACK_GAP - PAGE_SIZE;

/** For a position-independent program. */
export const PROGRAM_BASE = alignDown((USER_END / 3) * 2, PAGE_SIZE);
