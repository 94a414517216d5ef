import { ConsoleLine } from "../../src/devices/console-line.js";
import { Machine } from "../../src/machine/machine.js";
import type { DialectName } from "../../src/spec/extensions.js";
import { checkSymbolFile } from "../symbols/search.js";
import { Symbols } from "../symbols/symbols.js";
import { warnOfFiles, watchForDisabledChecks, watchForOtherDialect, watchForTreeInKernel } from "./advice.js";
import { prepareBoot } from "./boot.js";
import { GuestConsole } from "./console.js";
import { deviceTreeFor } from "./describe.js";
import { addDevices, type Workbench } from "./devices.js";
import { chooseDialect } from "./dialect-choice.js";
import { hartsOf } from "./isa-choice.js";
import { resolveProgram } from "./examples.js";
import { concerning } from "./files.js";
import { addHtif, addSemihosting, uartLine } from "./host-interfaces.js";
import { type Images, type NamedImage, readImages } from "./images.js";
import { type Extent, layOut } from "./layout.js";
import { checkAddressable, ramOf, sizeOf } from "./memory-map.js";
import { type BoardOptions, updatesAD } from "./options.js";
import type { BoardLog, Platform, PlatformHost } from "./platform.js";
import { sharesOf } from "./shares.js";

/** A machine with the devices of QEMU's `virt`, and the user's files in its memory, ready to run. */
export class Virt implements Platform {
  readonly machine: Machine;
  readonly line: ConsoleLine;
  readonly symbols: Symbols;
  readonly elfPath: string | undefined;
  readonly programBias: bigint;
  readonly extents: readonly Extent[];
  readonly hasBundledFirmware: boolean;
  readonly deviceTree: Uint8Array;
  readonly closingRemark: () => string | undefined;
  private readonly closers: (() => void)[] = [];

  constructor(options: BoardOptions, { log, console }: PlatformHost) {
    const ram = ramOf(options);
    const images = readImages(options, ram, log);
    checkAddressable(ram, images.xlen);
    this.extents = layOut(images.all, ram);
    if (images.firmware) layOut([images.firmware], ram);
    this.hasBundledFirmware = images.firmware !== undefined;
    const debugged = debuggedImage(images, options);
    this.elfPath = debugged && elfPathOf(debugged);
    this.programBias = debugged?.bias ?? 0n;

    const machine = new Machine({
      ...hartsOf(options, images.xlen, () => dialectOfFiles(images, log)),
      harts: options.harts ?? 1,
      ram: ram.map((span) => ({ base: span.start, size: sizeOf(span) })),
      hardwareUpdatesAD: updatesAD(options),
      guard: options.guard,
      audit: options.audit,
    });
    this.machine = machine;
    this.symbols = symbolsOf(machine, images, options);

    try {
      const bench: Workbench = { machine, options, log, onClose: (close) => this.closers.push(close) };
      // The line that is made last gets the console's input.
      const separate = uartLine(bench);
      this.line = new ConsoleLine(machine, console);
      addSemihosting(bench, this.line);
      addHtif(bench, this.line, images);
      this.deviceTree = deviceTreeFor(bench, addDevices(bench, ram, separate ?? this.line), images);
      prepareBoot(machine, { options, images, ram, deviceTree: this.deviceTree }, log);
    } catch (error) {
      this.close();
      throw error;
    }
    machine.reset();

    warnOfFiles(machine, images, options, log);
    watchForOtherDialect(this, log);
    watchForTreeInKernel(machine, images, log);
    this.closingRemark = watchForDisabledChecks(this);
  }

  close(): void {
    for (const close of this.closers.splice(0)) close();
  }
}

/** The flattened tree that a guest of these options would be given. */
export function deviceTreeOf(options: BoardOptions, log: BoardLog): Uint8Array {
  const virt = new Virt(options, { log, console: new GuestConsole() });
  virt.close();
  return virt.deviceTree;
}

function elfPathOf({ format, packed, name }: NamedImage): string | undefined {
  return format === "ELF" && !packed ? resolveProgram(name) : undefined;
}

/** Those who come from QEMU debug the kernel, not its firmware. */
function debuggedImage({ program, kernel, all }: Images, { like }: BoardOptions): NamedImage | undefined {
  return (like === "qemu" ? [kernel, ...all] : [program, kernel]).find((image) => image && elfPathOf(image));
}

function dialectOfFiles({ all }: Images, log: BoardLog): DialectName {
  const { dialect, reason } = chooseDialect(all);
  log.info(`CFI dialect: ${dialect}, ${reason}`);
  return dialect;
}

function symbolsOf(machine: Machine, { all, firmware, initrd }: Images, options: BoardOptions): Symbols {
  for (const path of options.symbols ?? []) concerning(`--symbols ${path}`, () => checkSymbolFile(path));
  const mounted = (options.qemu?.virtio ?? []).filter((request) => request.kind === "share");
  return new Symbols(machine, {
    loaded: [...all, ...(firmware ? [firmware] : [])].map((image) => ({ ...image, path: elfPathOf(image) })),
    files: options.symbols,
    initrd: initrd?.segments[0].bytes,
    folders: [...sharesOf(options), ...mounted].map(({ path }) => path),
  });
}
