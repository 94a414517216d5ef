import { hex } from "../bits.js";
import { Cause } from "./cause.js";
import type { Hart } from "./hart.js";
import { modeName } from "./mode.js";
import { Trap } from "./trap.js";
import { type Handler, handlerOf } from "./trap-entry.js";

/** The trap that a handler takes before its first instruction has run, if it must take one. */
function firstTrap(hart: Hart, { mode, vector }: Handler): Trap | undefined {
  const found = hart.mmu.peekInstruction(vector, mode);
  if (found instanceof Trap) return found;
  return found === 0 ? new Trap(Cause.IllegalInstruction, 0n, { reason: "only zeros stand there" }) : undefined;
}

/**
 * Why no handler would ever run, if a trap went to `handler`. A vector that cannot be fetched is no dead end
 * while a more privileged mode can take that fault, as a hypervisor does to page its guest in.
 */
export function whyStuck(hart: Hart, handler: Handler): string | undefined {
  const trap = firstTrap(hart, handler);
  if (!trap) return undefined;
  const next = handlerOf(hart, handler.mode, trap);
  if (next.mode === handler.mode && next.vector === handler.vector) return trap.reason;
  const further = whyStuck(hart, next);
  return further && `${trap.reason}; at the ${modeName(next.mode)}-mode vector ${hex(next.vector)}, ${further}`;
}
