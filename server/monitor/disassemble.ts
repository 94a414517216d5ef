import { hex } from "../../src/spec/bits.js";
import { disassemble } from "../../targets/debug/instructions.js";
import { formatLocation, locate } from "../../targets/debug/location.js";
import { formatTable } from "../../targets/debug/table.js";
import { parseAddress, parseCount } from "./arguments.js";
import type { MonitorCommand } from "./command.js";

const DEFAULT_COUNT = "10";

export const disassembleCommand: MonitorCommand = {
  name: "disassemble",
  usage: "[ADDRESS [COUNT]]",
  summary: "Disassemble as this hart decodes, CFI instructions included",
  maxArguments: 2,
  run(context, [start = "$pc", countText = DEFAULT_COUNT]) {
    const { target, hart } = context;
    const count = parseCount(countText);
    const rows = [];
    for (let address = parseAddress(context, start); rows.length < count;) {
      const found = disassemble(target, target.memory.read(hart, address, 4), address);
      if (!found) return `${formatTable(rows)}\nCannot read memory at ${hex(address)}.`.replace(/^\n/, "");
      const place = formatLocation(locate(target.symbols, address, hart));
      const word = found.word.toString(16).padStart(2 * found.length, "0");
      rows.push([`${address === hart.pc ? "=>" : "  "} ${place}:`, word, found.text]);
      address += BigInt(found.length);
    }
    return formatTable(rows);
  },
};
