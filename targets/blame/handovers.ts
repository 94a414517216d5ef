/** The host moves values too, where it is a Linux program's kernel: between threads, signal frames and pages. */
import type { Hart } from "../../src/hart/hart.js";
import { findLast } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import { X } from "../../src/spec/registers.js";
import type { Act, Investigation } from "./investigation.js";
import {
  contentsOf,
  isInRam,
  type Register,
  registerOf,
  type Slot,
  slotAt,
  type Use,
  useOf,
  wordAt,
} from "./places.js";

/** A signal's frame holds pc and then x1 to x31, within so many words of `sp`. */
const SIGNAL_FRAME_WORDS = 64;

/** Where the host took a register's value from. Undefined if it made it, as it does a system call's result. */
export function* beforeHostSet(investigation: Investigation, act: Act, use: Use<Register>): Travel<Use | undefined> {
  const { history, machine } = investigation;
  const { place, value } = use;
  const { hart } = place;
  if (!machine.kernel) return undefined;
  yield* history.seek(act.step + 1);
  const [ra, sp, pc] = [hart.x(X.ra), hart.x(X.sp), hart.pc];
  if (sp === act.x[X.sp] && pc - act.pc <= 4n && pc >= act.pc) return undefined;

  yield* history.seek(act.step);
  for (let word = 0; word < SIGNAL_FRAME_WORDS && place.file !== "f"; word++) {
    const at = (index: number): bigint => act.x[X.sp] + BigInt((word + index) * investigation.width);
    if (wordAt(hart, at(X.ra)) !== ra || wordAt(hart, at(X.sp)) !== sp) continue;
    const saved = useOf(slotAt(hart, at(place.index) + BigInt(place.offset), place.size));
    if (saved.value === value) return saved;
  }

  // A thread's registers are as they were when it last ran.
  const last = yield* findLast<Hart>(history, {
    observe: (found) => ({ routineTrap: (any) => void (any.x(X.sp) === sp && found(any)) }),
  });
  if (!last) return undefined;
  const earlier = useOf({ ...place, hart: last.event });
  return earlier.value === value ? earlier : undefined;
}

/** Where the host took the contents of a slot from: the page that it has copied, or a register that it has saved. */
export function* beforeHostWrote(investigation: Investigation, act: Act, use: Use<Slot>): Travel<Use | undefined> {
  const { history, machine } = investigation;
  const { hart } = act;
  if (!machine.kernel) return undefined;
  yield* history.seek(act.step + 1);
  const hasFrame = hart.x(X.sp) <= use.place.address && use.place.address < act.x[X.sp];
  yield* history.seek(act.step);
  const slot = slotAt(hart, use.place.address, use.place.size);
  if (isInRam(slot) && contentsOf(slot) === use.value) return useOf(slot);
  const registers = [registerOf(hart, "pc"), ...act.x.map((_, index) => registerOf(hart, "x", index)).slice(1)];
  return hasFrame && use.value !== 0n ? registers.map(useOf).find(({ value }) => value === use.value) : undefined;
}
