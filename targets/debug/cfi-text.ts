import type { CfiBit } from "../../src/hart/cfi/dialect.js";
import type { Hart } from "../../src/hart/hart.js";
import { modeName, MODES } from "../../src/spec/mode.js";
import type { Fault } from "./faults.js";
import { formatReport } from "./report-text.js";
import { formatTable } from "./table.js";

function verdict(hart: Hart, needed: readonly CfiBit[] | undefined): string {
  if (!needed) return "never in this mode";
  const clear = needed.filter((bit) => !hart.cfiBit(bit));
  return clear.length === 0 ? "on" : `off: ${clear.map(({ csr, field }) => `${csr}.${field} = 0`).join(", ")}`;
}

/** The dialect, what is on in each mode, and the fault that the hart is stopped at. */
export function describeCfi(hart: Hart, fault: Fault | undefined): string {
  const { dialect } = hart;
  const modes = MODES.map((mode) => [
    modeName(mode),
    verdict(hart, dialect.shadowStack(mode)),
    verdict(hart, dialect.landingPads(mode)),
  ]);
  const table = formatTable([["mode", "shadow stack", "landing pads"], ...modes]);
  return [
    `dialect: ${dialect.name}; hart ${hart.id} is in ${modeName(hart.mode)}-mode`,
    dialect.name === "off" ? "Nothing is enforced. Choose a dialect with --cfi." : table,
    ...(hart.system.guard ? ["The guard is on: the emulator checks returns and indirect jumps in every mode."] : []),
    fault ? formatReport(fault.report) : "",
  ].join("\n");
}
