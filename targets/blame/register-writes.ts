import { rewindUntil } from "../../src/history/search.js";
import type { Travel } from "../../src/history/travel.js";
import type { Decoded } from "../../src/isa/instruction.js";
import { trapLevelOf } from "./code.js";
import type { Act, Investigation } from "./investigation.js";
import { contentsOf, type Register, type Use } from "./places.js";
import { loadedFrom, mayWrite } from "./vectors.js";

/** So many steps are read one by one. Further back, the search is for the step at which the value changed. */
const STEPS_READ = 256;

/** Instructions of this major opcode, like traps, change registers that they do not name. */
const SYSTEM = { mask: 0x7f, match: 0x73 };

export interface RegisterWrite extends Act {
  /** A trap handler did it, and has returned since. */
  readonly inHandler: boolean;
}

/** What gave a register its value, if history reaches that far. It leaves the machine just before that. */
export function* lastRegisterWrite(
  investigation: Investigation,
  { place, step: used, value }: Use<Register>,
  since = 0,
): Travel<RegisterWrite | undefined> {
  const { history, machine, edits, listing } = investigation;
  const { hart } = place;
  const edited = edits.lastToRegister(used, place);
  const floor = Math.max(since, edited ?? 0);
  let inHandler = false;
  for (let step = used, read = 0; ; read++) {
    const reading = read < STEPS_READ;
    if (!reading) {
      yield* history.seek(step);
      if (!(yield* rewindUntil(history, () => contentsOf(place) !== value, floor))) break;
    }
    const line = yield* reading ? listing.before(step, hart) : listing.at(machine.steps);
    if (!line || line.step < floor) break;
    step = edits.beforeCalls(line.step + 1);
    if (step <= line.step) {
      read = 0;
      continue;
    }
    step = line.step;
    const { op } = line;
    let named = op !== undefined && writes(op, place);
    if (op && mayWrite(op, place)) {
      yield* history.seek(step);
      named = contentsOf(place) !== value || loadedFrom(op, place) !== undefined;
    }
    if (!named && reading) {
      if (op && (op.word & SYSTEM.mask) !== SYSTEM.match) continue;
      inHandler ||= trapLevelOf(op, hart) !== undefined;
      yield* history.seek(step);
      if (contentsOf(place) === value) continue;
    }
    // A trap that the guest takes writes only pc and CSRs. Any other change is the host's.
    const own = named || ((place.file === "pc" || place.file === "csr") && (op !== undefined || !machine.kernel));
    const act = yield* investigation.actAt(step, hart, own ? "instruction" : "host");
    return { ...act, op: own ? op : undefined, inHandler };
  }
  if (edited === undefined || edited < since) return undefined;
  return { ...(yield* investigation.actAt(edited, hart, "debugger")), inHandler };
}

function writes({ instruction, rd }: Decoded, { file, index }: Register): boolean {
  if (file === "pc") return true;
  const [target] = instruction.syntax.split(",");
  return rd === index && (file === "x" ? target === "rd" && rd !== 0 : file === "f" && target === "frd");
}
