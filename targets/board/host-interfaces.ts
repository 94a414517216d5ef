/** The ways to the host that have no address in the memory map. */
import { closeSync, openSync, writeSync } from "node:fs";
import { ConsoleLine } from "../../src/devices/console-line.js";
import { Htif, HTIF_WORD } from "../../src/devices/htif.js";
import { SemihostingFolder } from "../../src/devices/semihosting/folder.js";
import { Semihosting } from "../../src/devices/semihosting/semihosting.js";
import { printable } from "../../src/spec/printable.js";
import { semihostingCommandLine } from "./command-line.js";
import type { Workbench } from "./devices.js";
import { checkFolder, concerning } from "./files.js";
import type { Images } from "./images.js";
import { warnOnce } from "./platform.js";

export function addSemihosting({ machine, options, log, onClose }: Workbench, line: ConsoleLine): void {
  if (options.semihosting === false) return;
  const root = options.semihostingRoot;
  if (root !== undefined) concerning(`--semihosting-root ${root}`, () => checkFolder(root));
  const reason = root === undefined ? "no --semihosting-root was given" : `it is not inside --semihosting-root ${root}`;
  const warn = warnOnce(log);
  const folder = new SemihostingFolder(root, (name) =>
    warn(`The guest was refused the file "${printable(name)}": ${reason}.`),
  );
  onClose(() => folder.closeAll());
  const likeQemu = options.like === "qemu";
  const debugChannelToStderr = options.qemu !== undefined && !options.qemu.semihostingOnConsole;
  new Semihosting(machine, line, folder, semihostingCommandLine(options, log), { likeQemu, debugChannelToStderr });
}

export function addHtif({ machine, log }: Workbench, line: ConsoleLine, { all }: Images): void {
  const withWords = all.filter(({ htif }) => htif?.tohost !== undefined);
  const image = withWords.find(({ htif }) => htif?.fromhost !== undefined) ?? withWords.at(0);
  const { tohost, fromhost } = image?.htif ?? {};
  if (!image || tohost === undefined) return;
  const off = (reason: string): void =>
    log.warn(
      `${image.name} has the symbol tohost, but HTIF is off, and a store there neither prints nor exits: ${reason}`,
    );
  if (fromhost === undefined) {
    return off("it needs fromhost too, as on Spike. Define that, and keep the linker from dropping it.");
  }
  if (![tohost, fromhost].every((word) => machine.ram.contains(word, HTIF_WORD))) {
    return off("tohost and fromhost must be in RAM. Add some there with --ram.");
  }
  new Htif(machine, line, { tohost, fromhost });
}

/** A line of its own, if the UART does not lead to the console. */
export function uartLine({ machine, options, log, onClose }: Workbench): ConsoleLine | undefined {
  const end = options.qemu?.serial;
  if (!end) return undefined;
  const { file } = end;
  let descriptor = file === undefined ? undefined : concerning(file, () => openSync(file, "w"));
  const close = (): void => {
    if (descriptor !== undefined) closeSync(descriptor);
    descriptor = undefined;
  };
  onClose(close);
  const print = (bytes: Uint8Array): void => {
    try {
      if (descriptor !== undefined) writeSync(descriptor, bytes);
    } catch (error) {
      log.warn(`${file} takes no more of the UART's output: ${(error as Error).message}`);
      close();
    }
  };
  return new ConsoleLine(machine, { print, listen: () => undefined });
}
