/** A read past the end of a table of code addresses. What it finds there is some other variable, and innocent. */
import { hex } from "../../src/spec/bits.js";
import type { Travel } from "../../src/history/travel.js";
import type { Finding } from "./finding.js";
import { type Act, addressOf, type Investigation, isInOwnFrame } from "./investigation.js";
import { lastWrite } from "./memory-writes.js";
import { slotAt, wordAt } from "./places.js";
import type { Link } from "./trail.js";

/**
 * `base` is the trail of the address that `load` read. Only symbols show where a table ends. With `mayGuess`, a table
 * inside a larger object, or on the heap, ends where its code addresses give way to data.
 */
export function* blameIndex(
  investigation: Investigation,
  load: Act,
  base: readonly Link[],
  mayGuess: boolean,
): Travel<Finding | undefined> {
  const { history, code, width } = investigation;
  const { hart } = load;
  const address = addressOf(load);
  const steps = (link: Link): boolean => base.some((other) => other !== link && other.write.pc === link.write.pc);
  const indexing = base.find((link) => link.added === "index" || (link.added && steps(link)));
  const { kind, size = 0 } = load.op?.instruction.access ?? {};
  if (!indexing?.from || kind !== "load" || size !== width || isInOwnFrame(load)) return undefined;
  const known = hart.wrap(address - (indexing.use.value - indexing.from.value));

  yield* history.seek(load.step);
  const isEntry = (at: bigint): boolean => {
    const entry = wordAt(hart, at) ?? 1n;
    return code.isCode(hart, entry) && (code.isFunction(hart, entry) || code.callBefore(hart, entry) === undefined);
  };
  if (known === address || !isEntry(known)) return undefined;
  const table = code.objectAt(hart, known);
  const where = investigation.place(known, hart);
  if (!table || (table.address <= address && address < table.end)) {
    // An entry that was never set holds zero or, on the heap, something older than the other entries.
    const second = known + BigInt(width);
    if (!mayGuess || wordAt(hart, address) === 0n || isEntry(address)) return undefined;
    if (address !== second && !isEntry(second) && !isEntry(2n * known - address)) return undefined;
    if (!table && wordAt(hart, address) !== undefined) {
      const [first, read] = [slotAt(hart, known), slotAt(hart, address)];
      const filled = yield* lastWrite(investigation, first, load.step);
      if (!filled || !(yield* lastWrite(investigation, read, load.step, filled.step))) return undefined;
    }
  }
  return {
    cause: "bad-index",
    summary: "the jump's target was read from outside its table, so no store is to blame",
    details: [`${load.name} read ${hex(address)}, which is ${address - known} bytes from the entry at ${where}`],
    culprit: load,
    slot: address,
  };
}
