/** What a board says where a guest would otherwise fail, or go unprotected, in silence. */
import type { Hart } from "../../src/hart/hart.js";
import { FDT } from "../../src/loader/device-tree.js";
import { endOf, holds } from "../../src/loader/image.js";
import type { Machine } from "../../src/machine/machine.js";
import { hex, PAGE_SIZE } from "../../src/spec/bits.js";
import { Mode, modeName } from "../../src/spec/mode.js";
import { printable } from "../../src/spec/printable.js";
import { TOOL_ERROR } from "./exit-status.js";
import { type Images, likelyXlen } from "./images.js";
import type { BoardOptions } from "./options.js";
import { type BoardLog, type Platform, warnOnce } from "./platform.js";

/** Where OpenSBI's `fw_jump` puts its copy of the device tree, unless it was built for another place. */
const FW_JUMP_TREE = 0x8220_0000n;
const MAGIC_SIZE = 4;

export function warnOfFiles(
  { isa }: Machine,
  { xlen, program, kernel, all }: Images,
  options: BoardOptions,
  log: BoardLog,
): void {
  for (const { name, arch } of all) {
    const missing = arch ? printable(isa.lacks(arch).join(", ")) : "";
    if (missing) log.warn(`${name} was built for extensions that the harts lack, and may trap: ${missing}`);
  }
  for (const image of [program, kernel]) {
    const likely = image && options.xlen === undefined ? likelyXlen(image) : undefined;
    if (!image || !likely || likely === xlen) continue;
    const cure = program?.xlen ? `Build it for RV${xlen}, as ${program.name} is` : `Use --xlen ${likely}`;
    log.warn(`${image.name} looks like RV${likely} code, and the harts are RV${xlen}. ${cure}.`);
  }
}

export function watchForOtherDialect({ machine, symbols }: Platform, log: BoardLog): void {
  const { name } = machine.dialect;
  // With CFI off, no-ops are what the user asked for.
  if (name === "off") return;
  const other = name === "draft" ? "ratified" : "draft";
  machine.onForeignInstruction = (hart) =>
    log.warn(
      `The ${other} shadow-stack instruction at ${symbols.describe(hart.pc)} checks nothing on a ${name} hart. ` +
        `Use --cfi ${other}.`,
    );
}

/** Start-up code may run checks before it turns them on. So this gives what to say when the run is over, if anything. */
export function watchForDisabledChecks({ machine, symbols }: Platform): () => string | undefined {
  let remark: string | undefined;
  machine.onDisabledCheck = (hart) => {
    remark =
      `The program was built with CFI, but its checks ran as no-ops, as they would on hardware. The first was at ` +
      `${symbols.describe(hart.pc)}. ${whyDisabled(machine, hart)} To have them checked, link it with ` +
      '"shadowhart cc" (with --libc picolibc for a full C library), whose start-up code turns CFI on. ' +
      "Or give --guard, which checks any program as it is.";
  };
  return () => (machine.shadowStackHasBeenOn || machine.guard ? undefined : remark);
}

function whyDisabled({ dialect }: Machine, hart: Hart): string {
  const mode = `${modeName(hart.mode)}-mode`;
  const needed = dialect.shadowStack(hart.mode);
  if (!needed) return `Nothing turned CFI on, and the code ran in ${mode}, which has no shadow stack.`;
  const clear = needed.filter(({ csr, mask }) => !(hart.csr[csr] & mask)).map(({ csr, field }) => `${csr}.${field}`);
  return `Nothing turned CFI on: the shadow stack of ${mode} needs ${clear.join(" and ")}.`;
}

/** The run ends if the copy has destroyed something. A small kernel with much unused room may well go on. */
export function watchForTreeInKernel(machine: Machine, { program, kernel }: Images, log: BoardLog): void {
  const segment = program && kernel?.segments.find((it) => holds(it, FW_JUMP_TREE));
  if (!kernel || !segment || endOf(segment) < FW_JUMP_TREE + BigInt(MAGIC_SIZE)) return;
  const offset = Number(FW_JUMP_TREE - segment.address);
  const fatal = kernel.isLinux || segment.bytes.subarray(offset, offset + PAGE_SIZE).some((byte) => byte !== 0);
  const warn = warnOnce(log);
  machine.ram.afterStore(FW_JUMP_TREE, MAGIC_SIZE, () => {
    const magic = Buffer.from(machine.bus.peek(FW_JUMP_TREE, MAGIC_SIZE)).readUInt32BE();
    if (magic !== FDT.MAGIC || machine.current.mode !== Mode.M) return;
    if (fatal) machine.exit(TOOL_ERROR);
    warn(
      `${program.name} has copied the device tree to ${hex(FW_JUMP_TREE)}, which is inside ${kernel.name}: fw_jump ` +
        "leaves a kernel 32 MiB. Use fw_dynamic, or give --kernel alone for the bundled firmware.",
    );
  });
}
