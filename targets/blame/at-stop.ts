/** Blame for a debugger: on the stop that its target is at. */
import type { Hart } from "../../src/hart/hart.js";
import { rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { hex } from "../../src/spec/bits.js";
import { F_NAMES, X_NAMES } from "../../src/spec/registers.js";
import { UserError } from "../../src/spec/user-error.js";

import type { DebugTarget } from "../debug/target.js";
import type { Thread } from "../debug/threads.js";
import { travel } from "../debug/travel.js";
import { blame, type Blame, investigate, undisturbed } from "./blame.js";
import { blameLastFault } from "./last-fault.js";
import { isInRam, type Place, registerOf, slotAt } from "./places.js";

const MOST_BYTES = 4096;

interface Request {
  readonly target: DebugTarget;
  readonly thread: Thread;
  readonly signal: AbortSignal;
}

/** The size is that of a pointer by default. */
export type Subject = { readonly register: string } | { readonly address: bigint; readonly size?: number };

/** Without a `subject`, it explains the fault that the machine is stopped before, or is still handling. */
export async function blameStop(request: Request, subject?: Subject): Promise<Blame> {
  const { target, signal } = request;
  const { fault, history, symbols } = target;

  const found = subject
    ? await travel(undisturbed(history, blameSubject(request, subject)), signal)
    : fault
      ? await travel(blame(history, fault.hart, fault, symbols), signal)
      : (await travel(blameLastFault(history, symbols), signal))?.blame;
  if (found) return found;
  if (signal.aborted) throw new UserError("interrupted; the machine is where it was");
  throw new UserError("the machine is not stopped at a violation or a fault; name a register or an address to follow");
}

/** False if that moment is not in the past. */
export async function goTo({ target, signal }: Request, moment: Blame["setter"]): Promise<boolean> {
  if (!moment || (moment.stepsAgo === 0 && moment.by === "instruction")) return false;
  await travel(target.history.seek(moment.step), signal);
  target.moved(target.harts[moment.hart]);
  if (signal.aborted) throw new UserError("interrupted on the way back; `continue` returns to the stop");
  return true;
}

/** By any of the names that GDB knows it by. */
export function isRegister({ target, thread }: Request, name: string): boolean {
  return registerNamed(target.hart(thread.hart), name) !== undefined;
}

/** A thread that is not on its hart has its registers, and perhaps its address space, as they were when it last ran. */
function* blameSubject({ target, thread }: Request, subject: Subject): Travel<Blame> {
  const { history, symbols, threads, steps } = target;
  const hart = target.hart(thread.hart);
  const isElsewhere = "register" in subject || threads.look(thread, () => hart.csr.satp) !== hart.csr.satp;
  if (threads.on(hart).id !== thread.id && isElsewhere) {
    const executed = threads.executed(thread);
    yield* rewindUntil(history, () => threads.executed(thread) !== executed);
    if (threads.on(hart).id !== thread.id) throw new UserError("that thread has not run since history begins");
  }
  return yield* investigate(history, hart, { place: placeOf(hart, subject) }, symbols, steps);
}

function placeOf(hart: Hart, subject: Subject): Place {
  if ("register" in subject) {
    const register = registerNamed(hart, subject.register);
    if (!register) throw new UserError(`there is no register "${subject.register}" to follow`);
    return register;
  }
  const { address, size = hart.xlen / 8 } = subject;
  if (!Number.isInteger(size) || size < 1 || size > MOST_BYTES)
    throw new UserError(`SIZE must be from 1 to ${MOST_BYTES}`);
  const slot = slotAt(hart, address, size);
  if (address !== hart.wrap(address) || !isInRam(slot)) throw new UserError(`there is no RAM at ${hex(address)}`);
  return slot;
}

function registerNamed(hart: Hart, spelling: string): Place | undefined {
  const name = spelling.replace(/^\$/, "").replace(/^fp$/, "s0");
  if (name === "pc") return registerOf(hart, "pc");
  for (const [file, names] of [
    ["x", X_NAMES],
    ["f", F_NAMES],
  ] as const) {
    const index = names.findIndex((own, number) => name === own || name === `${file}${number}`);
    if (index >= 0) return registerOf(hart, file, index);
  }
  const csr = hart.system.csrs.get(name);
  return csr && registerOf(hart, "csr", csr.number);
}
