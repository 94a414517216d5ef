import { getField, hex } from "../../src/spec/bits.js";
import { MSECCFG } from "../../src/spec/fields.js";
import type { Hart } from "../../src/hart/hart.js";
import type { PmpEntry } from "../../src/hart/mmu/pmp.js";
import { formatTable } from "./table.js";

export function describePmpEntry(hart: Hart, { index, mode, start, end, r, w, x, locked }: PmpEntry): string[] {
  return [
    `pmp${index}`,
    mode,
    `${hex(start)}-${hex(end - 1n)}`,
    `${r ? "r" : "-"}${w ? "w" : "-"}${x ? "x" : "-"}`,
    [locked && "locked", index === hart.pmp.shadowEntry && "shadow stack (sspmp)"].filter(Boolean).join(", "),
  ];
}

export function describePmp(hart: Hart): string {
  const entries = hart.pmp.entries().map((entry) => describePmpEntry(hart, entry));
  const fields = Object.entries(MSECCFG).map(([name, mask]) => `${name} = ${getField(hart.peekCsr("mseccfg"), mask)}`);
  return `${formatTable(entries) || "No PMP entry is active."}\nmseccfg: ${fields.join(", ")}`;
}
