import { ConsoleLine } from "../../src/devices/console-line.js";
import { Htif, HTIF_WORD } from "../../src/devices/htif.js";
import { HostFiles } from "../../src/devices/semihosting/host-files.js";
import { Semihosting } from "../../src/devices/semihosting/semihosting.js";
import type { DialectName } from "../../src/cfi/dialect.js";
import type { Hart } from "../../src/hart/hart.js";
import { missingExtensions } from "../../src/isa/extensions.js";
import { flattenDeviceTree } from "../../src/loader/device-tree.js";
import { type Segment, segmentOf } from "../../src/loader/image.js";
import { printable, SymbolTable } from "../../src/loader/symbols.js";
import { Machine } from "../../src/machine.js";
import { GuestConsole } from "./console.js";
import { describeBoard } from "./describe.js";
import { addDevices, type Devices } from "./devices.js";
import { chooseDialect } from "./dialect-choice.js";
import { resolveProgram } from "./examples.js";
import { checkFolder, concerning } from "./files.js";
import { type Images, readImages } from "./images.js";
import { checkEntry, type Extent, layOut, placeDeviceTree } from "./layout.js";
import { BASE, checkAddressable, ramOf, sizeOf, type Span } from "./memory-map.js";
import { type BoardOptions, checkOptions } from "./options.js";

export interface BoardLog {
  info(message: string): void;
  warn(message: string): void;
}

const SILENT: BoardLog = { info: () => undefined, warn: () => undefined };

/** A machine with the devices of QEMU's `virt`, and the user's files in its memory, ready to run. */
export class Board {
  readonly machine: Machine;
  /** Where a debugger finds the program's symbols: its absolute path, if it is an ELF file. */
  readonly elfPath: string | undefined;
  /** How far a position-independent program is from where it was linked. */
  readonly programBias: bigint;
  readonly symbols: SymbolTable;
  readonly extents: readonly Extent[];
  private readonly line: ConsoleLine;
  private readonly hostFiles: HostFiles;

  constructor(
    readonly options: BoardOptions,
    private readonly log: BoardLog = SILENT,
    readonly console = new GuestConsole(),
  ) {
    checkOptions(options);
    const ram = ramOf(options);
    const images = readImages(options, ram, log);
    const { xlen, program, kernel, all } = images;
    checkAddressable(ram, xlen);
    this.extents = layOut(all, ram);
    this.hostFiles = this.openSemihostingRoot();
    this.elfPath = program?.format === "ELF" ? resolveProgram(program.name) : undefined;
    this.programBias = program?.bias ?? 0n;
    this.symbols = new SymbolTable(all.flatMap(({ symbols = [] }) => symbols));

    const machine = new Machine({
      xlen,
      dialect: this.settleDialect(images),
      harts: options.harts ?? 1,
      ram: ram.map((span) => ({ base: span.start, size: sizeOf(span) })),
    });
    this.machine = machine;
    for (const image of [program, kernel]) if (image) checkEntry(image, all, machine.instructions);
    this.warnOfMissingExtensions(images);
    machine.onForeignInstruction = (hart) => this.warnOfOtherDialect(hart);

    this.line = new ConsoleLine(machine, console);
    this.addHostInterfaces(images);
    const deviceTree = this.buildDeviceTree(images, addDevices(machine, ram, this.line), ram[0]);
    this.load([...all.flatMap(({ segments }) => segments), ...(deviceTree ? [deviceTree] : [])]);
    machine.boot = { entry: (program ?? kernel)?.entry ?? BASE.ram, deviceTree: deviceTree?.address ?? 0n };
    machine.reset();
  }

  /** A new board on the same console, with every file read again. If that fails, this one is still of use. */
  reload(program = this.options.program): Board {
    const board = new Board({ ...this.options, program }, this.log, this.console);
    this.close();
    return board;
  }

  close(): void {
    this.hostFiles.closeAll();
  }

  /** Takes from the console what the machine has room for. The caller applies it as an input. */
  nextInput(): Uint8Array | undefined {
    return this.line.ended ? undefined : this.console.take(this.line.room);
  }

  private settleDialect({ all }: Images): DialectName {
    const { cfi = "auto" } = this.options;
    if (cfi !== "auto") return cfi;
    const { dialect, reason } = chooseDialect(all);
    this.log.info(`CFI dialect: ${dialect}, ${reason}`);
    return dialect;
  }

  private warnOfMissingExtensions({ all }: Images): void {
    for (const { name, arch } of all) {
      const missing = arch ? printable(missingExtensions(arch).join(", ")) : "";
      if (missing) this.log.warn(`${name} was built for extensions that the harts lack, and may trap: ${missing}`);
    }
  }

  private warnOfOtherDialect(hart: Hart): void {
    const { name } = this.machine.dialect;
    // With CFI off, no-ops are what the user asked for.
    if (name === "off") return;
    const other = name === "draft" ? "ratified" : "draft";
    this.log.warn(
      `The ${other} shadow-stack instruction at ${this.symbols.describe(hart.pc)} checks nothing on a ${name} hart. ` +
        `Use --cfi ${other}.`,
    );
  }

  private openSemihostingRoot(): HostFiles {
    const root = this.options.semihostingRoot;
    if (root !== undefined) concerning(`--semihosting-root ${root}`, () => checkFolder(root));
    const reason = root === undefined ? "no --semihosting-root was given" : "it is not inside --semihosting-root";
    let warned = false;
    return new HostFiles(root, (name) => {
      if (!warned) this.log.warn(`The guest was refused the file "${printable(name)}": ${reason}.`);
      warned = true;
    });
  }

  private addHostInterfaces({ all }: Images): void {
    const { machine, line, options } = this;
    new Semihosting(machine, line, this.hostFiles, options.append ?? "");
    const words = all.find(({ htif }) => htif)?.htif;
    if (words && Object.values(words).every((word) => machine.ram.contains(word, HTIF_WORD))) {
      new Htif(machine, line, words);
    }
  }

  private buildDeviceTree({ initrd }: Images, devices: Devices, mainRam: Span): Segment | undefined {
    const chosen = { commandLine: this.options.append, initrd: initrd?.segments[0] };
    const bytes = flattenDeviceTree(describeBoard(this.machine, devices, chosen));
    const address = placeDeviceTree(bytes.length, mainRam, this.extents);
    if (address === undefined) this.log.warn("RAM has no room for the device tree, so a1 is 0. Raise --memory.");
    return address === undefined ? undefined : segmentOf(bytes, address);
  }

  /** A guest that reboots finds its files as they were at first. New RAM is zero already. */
  private load(segments: readonly Segment[]): void {
    const { ram } = this.machine;
    const writeBytes = (): void => segments.forEach(({ address, bytes }) => ram.write(address, bytes));
    this.machine.onReboot = () => {
      for (const extent of this.extents) ram.write(extent.start, new Uint8Array(sizeOf(extent)));
      writeBytes();
    };
    writeBytes();
  }
}
