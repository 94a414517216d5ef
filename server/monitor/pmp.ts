import { hex } from "../../src/bits.js";
import type { Hart } from "../../src/hart/hart.js";
import type { PmpEntry } from "../../src/memory/pmp.js";
import { formatTable, type MonitorCommand } from "./command.js";

/** Smepmp's bits in `mseccfg`, from bit 0. They change what every entry means. */
const SMEPMP_FIELDS = ["MML", "MMWP", "RLB"];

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
    const mseccfg = Number(BigInt.asUintN(SMEPMP_FIELDS.length, hart.peekCsr("mseccfg")));
    const fields = SMEPMP_FIELDS.map((name, index) => `${name} = ${(mseccfg >> index) & 1}`);
    return `${formatTable(entries) || "No PMP entry is active."}\nmseccfg: ${fields.join(", ")}`;
  },
};
