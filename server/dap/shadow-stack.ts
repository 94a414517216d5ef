import type { Handles } from "@vscode/debugadapter";
import { callBefore, type Place } from "./code.js";
import type { Container, Variable } from "./containers.js";
import type { Gdb } from "./gdb.js";
import { MISMATCH_MARK } from "./protocol.js";
import { shadowStackOf, type Entry, type Fault } from "./queries.js";

/** A hart's shadow stack, innermost first. Each entry with a source refers to a place in `places`. */
export async function shadowStack(
  gdb: Gdb,
  threadId: number,
  report: Fault | null,
  places: Handles<Place>,
): Promise<Container> {
  const { length } = await shadowStackOf(gdb, threadId, { start: 0, count: 0 });
  // A deep stack is a recursion, with few different addresses.
  const known = new Map<string, Place>();

  const list = async (start: number, count: number): Promise<Variable[]> => {
    const variables = [];
    for (const entry of (await shadowStackOf(gdb, threadId, { start, count })).entries) {
      const place = known.get(entry.value) ?? (entry.token ? { line: 0 } : await callBefore(gdb, entry.value));
      known.set(entry.value, place);
      variables.push({
        name: `#${entry.index}`,
        value: describe(entry, place) + mismatchAt(entry, report),
        type: `${entry.value}, ${entry.guard ? "from a call with sp" : "held"} at ${entry.slot}`,
        memoryReference: entry.slot,
        valueLocationReference: place.source && places.create(place),
        presentationHint: { attributes: ["readOnly"] },
        variablesReference: 0,
      });
    }
    return variables;
  };
  return { length, list };
}

function describe({ value, token, symbol }: Entry, place: Place): string {
  if (token) return `${value} (checkpoint token)`;
  const name = place.function ?? symbol ?? value;
  return place.source ? `${name} at ${place.source.name}:${place.line}` : name;
}

function mismatchAt({ slot, guard, index, value }: Entry, report: Fault | null): string {
  const isChecked = guard ? index === 0 && report?.expected?.address === value : report?.slot === slot;
  if (!report?.actual || !isChecked) return "";
  const { symbol, offset, address } = report.actual;
  const actual = symbol === undefined ? address : offset ? `${symbol}+${offset}` : symbol;
  return `${MISMATCH_MARK}${report.linkRegister} holds ${actual}`;
}
