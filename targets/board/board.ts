import type { Machine } from "../../src/machine/machine.js";
import type { Xlen } from "../../src/spec/bits.js";
import type { DialectName } from "../../src/spec/extensions.js";
import type { Symbols } from "../symbols/symbols.js";
import { GuestConsole } from "./console.js";
import { informGuard } from "./guard.js";
import type { Extent } from "./layout.js";
import { type BoardOptions, checkOptions } from "./options.js";
import type { BoardLog, Platform, PlatformMaker } from "./platform.js";
import { StormWatch } from "./storm.js";
import { Virt } from "./virt.js";

/** What a board is, and how far it has come. */
export interface BoardStatus {
  readonly xlen: Xlen;
  readonly dialect: DialectName;
  readonly steps: number;
  /** That of the hart whose turn it is. */
  readonly pc: bigint;
  readonly exitStatus: number | undefined;
}

const SILENT: BoardLog = { info: () => undefined, warn: () => undefined };

/** What `run`, the server and the library hold: a platform, on a console that outlives it. */
export class Board {
  readonly platform: Platform;
  readonly machine: Machine;
  readonly storms: StormWatch;

  constructor(
    readonly options: BoardOptions,
    readonly log: BoardLog = SILENT,
    private readonly makePlatform: PlatformMaker = (...parts) => new Virt(...parts),
    readonly console = new GuestConsole(),
  ) {
    checkOptions(options);
    this.platform = makePlatform(options, { log, console });
    this.machine = this.platform.machine;
    informGuard(this.machine, this.symbols);
    this.storms = new StormWatch(this.platform, { log, console }, options);
  }

  get symbols(): Symbols {
    return this.platform.symbols;
  }

  get elfPath(): string | undefined {
    return this.platform.elfPath;
  }

  get programBias(): bigint {
    return this.platform.programBias;
  }

  get extents(): readonly Extent[] {
    return this.platform.extents;
  }

  get status(): BoardStatus {
    const { xlen, dialect, steps, current, exitStatus } = this.machine;
    return { xlen, dialect: dialect.name, steps, pc: current.pc, exitStatus };
  }

  /** A new board on the same console, with every file read again. If that fails, this one is still of use. */
  reload(changes: BoardOptions = {}): Board {
    const board = new Board({ ...this.options, ...changes }, this.log, this.makePlatform, this.console);
    this.close();
    return board;
  }

  close(): void {
    this.platform.close();
  }

  /** Takes from the console what the machine has room for. The caller applies it as an input. */
  nextInput(): Uint8Array | undefined {
    const { line } = this.platform;
    return line.ended ? undefined : this.console.take(line.room);
  }
}
