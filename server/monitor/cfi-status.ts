import type { CfiBit } from "../../src/cfi/dialect.js";
import type { Hart } from "../../src/hart/hart.js";
import { modeName, MODES } from "../../src/hart/mode.js";
import { formatReport } from "../../targets/debug/report-text.js";
import { formatTable, type MonitorCommand } from "./command.js";

function verdict(hart: Hart, needed: readonly CfiBit[] | undefined): string {
  if (!needed) return "never in this mode";
  const clear = needed.filter((bit) => !hart.cfiBit(bit));
  return clear.length === 0 ? "on" : `off: ${clear.map(({ csr, field }) => `${csr}.${field} = 0`).join(", ")}`;
}

export const cfiStatusCommand: MonitorCommand = {
  name: "cfi status",
  summary: "Show the dialect, what is on in each mode, and the current violation",
  maxArguments: 0,
  run({ target, hart }) {
    const { dialect } = target.machine;
    const modes = MODES.map((mode) => [
      modeName(mode),
      verdict(hart, dialect.shadowStack(mode)),
      verdict(hart, dialect.landingPads(mode)),
    ]);
    const table = formatTable([["mode", "shadow stack", "landing pads"], ...modes]);
    const fault = target.faultOf(hart);
    return [
      `dialect: ${dialect.name}; hart ${hart.id} is in ${modeName(hart.mode)}-mode`,
      dialect.name === "off" ? "Nothing is enforced. Choose a dialect with --cfi." : table,
      fault ? formatReport(fault.report) : "",
    ].join("\n");
  },
};
