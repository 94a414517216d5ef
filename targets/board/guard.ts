import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import { fromLittleEndian } from "../../src/spec/bits.js";
import { lengthOf } from "../../src/spec/encoding.js";
import { X } from "../../src/spec/registers.js";
import type { Symbols } from "../symbols/symbols.js";

/** A damaged file may claim any size. */
const LONGEST_FUNCTION = 1 << 16;

/** Tells the machine's guard, if it has one, what the symbols and a kernel on the host know of a jump's target. */
export function informGuard({ guard, kernel }: Machine, symbols: Symbols): void {
  if (!guard) return;
  guard.targets.whyNoEntry = (...jump) => whyNoEntry(symbols, ...jump);
  guard.targets.wouldMap = kernel && ((hart, fault) => kernel.absorbs(hart, fault));
}

/** Assembly gives many of its routines no size, so nothing can be said of the code that follows a label. */
function whyNoEntry(symbols: Symbols, hart: Hart, address: bigint, isCall: boolean): string | undefined {
  const symbol = symbols.isAtHand(address, hart) ? symbols.symbolAt(address, hart) : undefined;
  // Where data runs already, something has been loaded over it.
  if (symbol?.kind === "data") return symbols.symbolAt(hart.pc, hart)?.kind === "data" ? undefined : "it is data";
  if (!isCall || symbol?.kind !== "function" || symbol.address === address) return undefined;
  // Assembly calls into its own unrolled loops, as some `memset`s do.
  if (symbol.address <= hart.pc && hart.pc < symbol.end) return undefined;
  const isSecondEntry = symbols.hasLabelAt(address, hart) && !makesFrame(hart, symbol.address, address);
  return isSecondEntry ? undefined : "it is inside a function";
}

/** Whether the code from `start` to `end` takes more of the stack than it gives back. */
function makesFrame({ mmu, system }: Hart, start: bigint, end: bigint): boolean {
  const code = mmu.peek(start, Math.min(Number(end - start), LONGEST_FUNCTION));
  let moved = 0;
  for (let at = 0; at < code.length; at += lengthOf(code[at])) {
    const op = system.decode(Number(fromLittleEndian(code.subarray(at, at + 4))));
    if (op?.instruction.name === "addi" && op.rd === X.sp && op.rs1 === X.sp) moved += op.imm;
  }
  return moved < 0;
}
