import { Table } from "../memory/layout.js";
import { hex } from "../spec/bits.js";
import { Cause } from "../spec/cause.js";
import type { Hart } from "./hart.js";
import { modeName } from "../spec/mode.js";
import { Trap } from "./trap.js";
import { type Handler, handlerOf, vectorOf } from "./trap-entry.js";

/** The trap that a handler takes before its first instruction has run, if it must take one. */
function firstTrap(hart: Hart, handler: Handler): Trap | undefined {
  const { tlb, ram } = hart.system;
  const { mode, low, high } = handler;
  const offset = tlb.lookup(mode, Table.fetch, low, high);
  const found =
    offset === undefined ? hart.mmu.peekInstruction(vectorOf(handler), mode) : ram.data.getUint16(offset, true);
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
  if (next.mode === handler.mode && vectorOf(next) === vectorOf(handler)) return trap.reason;
  const further = whyStuck(hart, next);
  return further && `${trap.reason}; at the ${modeName(next.mode)}-mode vector ${hex(vectorOf(next))}, ${further}`;
}
