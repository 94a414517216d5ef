import { getField, hex } from "../../src/bits.js";
import { MSECCFG } from "../../src/hart/fields.js";
import type { Hart } from "../../src/hart/hart.js";
import type { PmpEntry } from "../../src/memory/pmp.js";
import { formatTable, type MonitorCommand } from "./command.js";

export function describePmpEntry(hart: Hart, { index, mode, start, end, r, w, x, locked }: PmpEntry): string[] {
  return [
    `pmp${index}`,
    mode,
    `${hex(start)}-${hex(end - 1n)}`,
    `${r ? "r" : "-"}${w ? "w" : "-"}${x ? "x" : "-"}`,
    [locked && "locked", index === hart.pmp.shadowEntry && "shadow stack (sspmp)"].filter(Boolean).join(", "),
  ];
}

export const pmpCommand: MonitorCommand = {
  name: "pmp",
  summary: "List the active PMP entries",
  maxArguments: 0,
  run({ hart }) {
    const entries = hart.pmp.entries().map((entry) => describePmpEntry(hart, entry));
    const fields = Object.entries(MSECCFG).map(
      ([name, mask]) => `${name} = ${getField(hart.peekCsr("mseccfg"), mask)}`,
    );
    return `${formatTable(entries) || "No PMP entry is active."}\nmseccfg: ${fields.join(", ")}`;
  },
};
