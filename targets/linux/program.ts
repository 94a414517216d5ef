import { resolve } from "node:path";
import { ConsoleLine } from "../../src/devices/console-line.js";
import { Failure } from "../../src/host/errno.js";
import { readArch } from "../../src/loader/elf-attributes.js";
import { ElfFile, isElf, PF_X, PT } from "../../src/loader/elf-file.js";
import { isLinuxElf } from "../../src/loader/elf.js";
import { FileBytes } from "../../src/loader/file-bytes.js";
import { Machine } from "../../src/machine/machine.js";
import type { Input } from "../../src/machine/outside.js";
import { printable } from "../../src/spec/printable.js";
import { signalNumber } from "../../src/spec/signals.js";
import { UserError } from "../../src/spec/user-error.js";
import { type Mapping, ObjectFile } from "../../src/symbols/object-file.js";
import { watchForOtherDialect } from "../board/advice.js";
import type { GuestConsole } from "../board/console.js";
import { chooseDialect } from "../board/dialect-choice.js";
import { hartsOf } from "../board/isa-choice.js";
import { concerning } from "../board/files.js";
import { USER_PROGRAM_BASE } from "../board/layout.js";
import { covers, ramOf, sizeOf } from "../board/memory-map.js";
import type { BoardOptions } from "../board/options.js";
import type { Platform, PlatformHost } from "../board/platform.js";
import { Symbols } from "../symbols/symbols.js";
import { MissingLoader } from "./exec/load.js";
import { Kernel } from "./kernel.js";
import { argumentsOf, environmentOf } from "./launch.js";
import { RAM_BASE } from "./memory/page-table.js";
import { PROT } from "./memory/regions.js";
import { Tracee } from "./tracee.js";
import { View } from "./view.js";

/** Only the pages that are touched cost the host memory. */
const DEFAULT_MEMORY = "2G";

/** The flags that describe a board, and mean nothing without one. */
const BOARD_ONLY = ["kernel", "initrd", "dtb", "load", "ram", "disk", "semihostingRoot"] as const;

const ECALL = Buffer.of(0x73, 0, 0, 0);

/** For a host that has no ids. */
const SOME_USER = 1000;

/** Whether PROGRAM is a Linux program. Unless the user says, it is one only if the board would refuse it. */
export function isLinuxProgram(options: BoardOptions): boolean {
  const { linux, program, qemu } = options;
  if (linux !== undefined || program === undefined || qemu) return linux === true;
  try {
    const bytes = new FileBytes(program);
    if (!isElf(bytes)) return false;
    const elf = new ElfFile(bytes);
    const ram = ramOf(options);
    const isRam = (start: bigint): boolean => covers(ram, { start, end: start + 1n });
    const first = elf.segmentsOf(PT.LOAD).at(0);
    const isUnplaced = first?.offset === 0n && first.vaddr === USER_PROGRAM_BASE && !isRam(elf.header.entry);
    return isLinuxElf(elf, isRam) || (isUnplaced && makesCalls(elf));
  } catch {
    // The board has the words for a bad file or option.
    return false;
  }
}

function textOf(elf: ElfFile): Buffer[] {
  const loads = elf.segmentsOf(PT.LOAD).filter(({ flags }) => flags & PF_X);
  return loads.map(({ offset, filesz }) => elf.slice(offset, filesz));
}

/** Firmware that merely lacks its link script has no use for an `ecall`. */
function makesCalls(elf: ElfFile): boolean {
  return textOf(elf).some((code) => code.includes(ECALL));
}

/** A Linux program on a machine of its own: one hart, RAM, and no devices. */
export class LinuxProgram implements Platform {
  readonly machine: Machine;
  readonly line: ConsoleLine;
  readonly symbols: Symbols;
  readonly elfPath: string;
  readonly programBias: bigint;
  readonly extents = [];
  readonly tracee: Tracee;
  private readonly kernel: Kernel;
  private readonly view: View;
  private readonly console: GuestConsole;
  private readonly signals: number[] = [];
  private readonly objects = new Map<string, ObjectFile | undefined>();

  constructor(options: BoardOptions, { log, console }: PlatformHost) {
    const name = checkOptions(options);
    const { code, arch } = concerning(name, () => inspect(name));
    const harts = hartsOf(options, 64, () => chooseDialect([{ name, code, arch }]).dialect);
    const missing = printable(harts.isa.lacks(arch ?? "").join(", "));
    if (missing) log.warn(`${name} was built for extensions that the hart lacks, and may trap: ${missing}`);
    const { memory = DEFAULT_MEMORY } = options;
    const launch = {
      name,
      arguments: argumentsOf(options),
      environment: environmentOf(options),
      umask: process.umask(),
    };
    const ram = [{ base: BigInt(RAM_BASE), size: sizeOf(ramOf({ memory })[0]) }];

    this.console = console;
    console.isSerial = false;
    this.elfPath = resolve(name);
    this.machine = new Machine({
      ...harts,
      harts: 1,
      ram,
      guard: options.guard ?? true,
      audit: options.audit,
    });
    this.line = new ConsoleLine(this.machine, console);
    const view = (this.view = new View(name, options, log));
    this.kernel = new Kernel(this.machine, {
      line: this.line,
      host: view.files,
      user: { uid: process.getuid?.() ?? SOME_USER, gid: process.getgid?.() ?? SOME_USER },
      launch: { ...launch, path: view.program, folder: view.folder },
      terminal: () => console.terminal(),
      onMissing: (path, creating) => view.noteMissing(path, creating),
      warn: (message) => log.warn(printable(message)),
      trace: log.isLevelEnabled?.("debug") === false ? undefined : log.debug?.bind(log),
    });
    this.start(name);
    this.programBias = BigInt(this.kernel.scheduler.running.process.image.bias);
    this.tracee = new Tracee(this.kernel, (path) => view.hostPath(path));
    this.symbols = new Symbols(this.machine, { mapped: () => this.mappings(), files: options.symbols });
    watchForOtherDialect(this, log);
  }

  /** Passes on a signal that the host has got, as a terminal would. */
  signal(name: string): void {
    this.signals.push(signalNumber(name));
    this.console.onInput();
  }

  nextInput(): Input | undefined {
    const signal = this.signals.shift();
    return signal === undefined ? undefined : this.tracee.signalForeground(signal);
  }

  close(): void {
    this.view.close();
  }

  private start(name: string): void {
    try {
      this.machine.reset();
    } catch (failure) {
      this.close();
      if (!(failure instanceof Failure)) throw failure;
      const { sysroot } = this.view;
      const reasons: Record<string, string | undefined> = {
        ENOEXEC: "this is no RV64 Linux program, or it is damaged. Copy or build it again.",
        ENOMEM: "it does not fit in memory. Raise --memory.",
        E2BIG: "its arguments and environment are too long.",
      };
      const reason =
        failure instanceof MissingLoader
          ? `${failure.advice} ${sysroot === undefined ? "None was found." : `It is now ${sysroot}.`}`
          : (reasons[failure.code] ?? `it cannot be started: ${failure.code}.`);
      throw new UserError(`${name}: ${printable(reason)}`);
    }
  }

  /** The files whose code is mapped in the address space that the hart has. */
  private mappings(): Mapping[] {
    return this.kernel.scheduler.onHart.process.space.regions.all.flatMap(({ name, backing, prot, start, offset }) => {
      const file = name !== undefined && backing && prot & PROT.EXEC ? this.objectAt(name) : undefined;
      const bias = file?.biasOf(BigInt(start), offset);
      return file && bias !== undefined ? [{ file, bias }] : [];
    });
  }

  private objectAt(path: string): ObjectFile | undefined {
    if (!this.objects.has(path)) {
      const hostPath = this.view.hostPath(path);
      this.objects.set(path, hostPath === undefined ? undefined : ObjectFile.open(hostPath, path));
    }
    return this.objects.get(path);
  }
}

/** Gives the program's name. */
function checkOptions(options: BoardOptions): string {
  const { program, harts = 1, xlen = 64 } = options;
  if (program === undefined) throw new UserError("--linux needs a PROGRAM.");
  const field = BOARD_ONLY.find((name) => [(options as Record<string, unknown>)[name] ?? []].flat().length > 0);
  const flag =
    field?.replace(/[A-Z]/g, "-$&").toLowerCase() ?? (harts !== 1 ? "harts" : xlen !== 64 ? "xlen" : undefined);
  if (flag)
    throw new UserError(
      `--${flag} is for a board, and ${program} is a Linux program, which runs on one RV64 hart with no devices.`,
    );
  return program;
}

/** What tells the dialect and the extensions of a program. A script tells nothing. */
function inspect(path: string): { code: Uint8Array[]; arch?: string } {
  const bytes = new FileBytes(path);
  if (!isElf(bytes)) return { code: [] };
  const elf = new ElfFile(bytes);
  if (elf.xlen !== 64) throw new UserError("this is an RV32 Linux program, and only RV64 ones run without a kernel.");
  return { code: textOf(elf), arch: readArch(elf) };
}
