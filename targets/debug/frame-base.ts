// When a frame base is a register, as in all of clang's code, GDB 13 cuts it to the width of the variable that it is
// looking for: an `int` is read at `(int) fp + offset`. That address is wrong wherever the stack lies above 2 GiB.
// The patterns below are agent-expression bytecode, in hexadecimal.

/** `reg sp` or `reg fp`, then `ext` or `zero_ext` up to its width. */
const CUT_BASE = "2600(?:02|08)(?:16|2a)";
/** `const`, `ext` if it is negative, `add`. An addition that the user wrote would end in an extension. */
const ADD_OFFSET = "(?:22.{2}|23.{4}|24.{8})(?:16..)?02(?!16|2a)";
const REFERENCE = "1[789a]";
/** Matching these too keeps the search from looking inside operands. */
const ANY_INSTRUCTION = "25.{16}|24.{8}|2[0136].{4}|(?:16|22|2a|32)..|..";

const PATTERN = new RegExp(`(${CUT_BASE})..(?=${ADD_OFFSET}|${REFERENCE})|${ANY_INSTRUCTION}`, "g");
const FULL_WIDTH = (64).toString(16);

/** The same expression, with every frame base at its full width. */
export function mendFrameBases(code: Uint8Array): Uint8Array {
  const mended = Buffer.from(code)
    .toString("hex")
    .replace(PATTERN, (instruction, cutBase?: string) => (cutBase ? cutBase + FULL_WIDTH : instruction));
  return Uint8Array.from(Buffer.from(mended, "hex"));
}
