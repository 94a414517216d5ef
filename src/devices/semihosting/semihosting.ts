import { toLittleEndian } from "../../spec/bits.js";
import { TIMEBASE } from "../../memory/clock.js";
import type { Hart } from "../../hart/hart.js";
import { askHost, fail, Failure } from "../../host/errno.js";
import type { HostFile } from "../../host/host-files.js";
import { X } from "../../spec/registers.js";
import type { Machine } from "../../machine/machine.js";
import type { Stateful } from "../../memory/device.js";
import type { ConsoleLine } from "../console-line.js";
import { exitStatusOf } from "../exit-status.js";
import { Call, isCall } from "./call.js";
import type { SemihostingFolder } from "./folder.js";

const SYS = {
  OPEN: 0x01,
  CLOSE: 0x02,
  WRITEC: 0x03,
  WRITE0: 0x04,
  WRITE: 0x05,
  READ: 0x06,
  READC: 0x07,
  ISERROR: 0x08,
  ISTTY: 0x09,
  SEEK: 0x0a,
  FLEN: 0x0c,
  TMPNAM: 0x0d,
  REMOVE: 0x0e,
  RENAME: 0x0f,
  CLOCK: 0x10,
  TIME: 0x11,
  ERRNO: 0x13,
  GET_CMDLINE: 0x15,
  HEAPINFO: 0x16,
  EXIT: 0x18,
  EXIT_EXTENDED: 0x20,
  ELAPSED: 0x30,
  TICKFREQ: 0x31,
} as const;
const ADP_STOPPED_APPLICATION_EXIT = 0x20026n;
const OpenMode = { ReadBinary: 1, FirstWrite: 4, FirstAppend: 8, Last: 11 };

const SH_EXT = { EXIT_EXTENDED: 1, STDOUT_STDERR: 2 };

const LAST_TEMPORARY_ID = 255n;
const MAX_HANDLES = 128;
const LONGEST_TRANSFER = 16 * 2 ** 20;

/** The result of a read that must wait for input. */
const BLOCKED = Symbol("blocked");
type Result = bigint | number | typeof BLOCKED;

interface Handle {
  readonly file: "input" | "output" | "error" | "features" | HostFile;
  readonly position: number;
  /** Writes go to the end, until the guest seeks. picolibc opens a file to append when it is asked for "r+". */
  readonly appends: boolean;
}

export interface SemihostingOptions {
  /** `:tt`, opened to append, is standard error. */
  readonly likeQemu?: boolean;
  /** So is the debug channel, which SYS_WRITEC and SYS_WRITE0 write to. */
  readonly debugChannelToStderr?: boolean;
}

interface SemihostingState {
  /** Handle n is at index n - 1, as 0 is no handle. */
  readonly handles: readonly (Handle | undefined)[];
  readonly errno: number;
  /** The clock's ticks at the last reset. */
  readonly started: number;
}

/** Arm's semihosting operations, by the RISC-V calling sequence. SYS_SYSTEM is left out: no guest runs a host command. */
export class Semihosting implements Stateful<SemihostingState> {
  private handles: (Handle | undefined)[] = [];
  private errno = 0;
  private started = 0;
  private readonly features: Uint8Array;

  private readonly operations: Record<number, ((call: Call) => Result) | undefined> = {
    [SYS.OPEN]: (call) => this.open(call.fileName(0, 2), Number(call.field(1))),
    [SYS.CLOSE]: (call) => this.close(call),
    [SYS.WRITEC]: (call) => this.print(call.read(call.parameter, 1)),
    [SYS.WRITE0]: (call) => this.print(call.readString(call.parameter, LONGEST_TRANSFER)),
    [SYS.WRITE]: (call) => this.transfer(call, (length) => this.write(call, call.read(call.field(1), length))),
    [SYS.READ]: (call) => this.transfer(call, (length) => this.read(call, length)),
    [SYS.READC]: () => (this.mustWait() ? BLOCKED : (this.line.take(1).at(0) ?? -1)),
    [SYS.ISERROR]: (call) => Number(BigInt.asIntN(this.machine.xlen, call.field(0)) < 0n),
    [SYS.ISTTY]: (call) => Number(isConsole(this.handle(call))),
    [SYS.SEEK]: (call) => this.seek(call, Number(call.field(1))),
    [SYS.FLEN]: (call) => this.length(this.handle(call)),
    [SYS.TMPNAM]: (call) => giveString(call, temporaryName(call.field(1)), call.field(2)),
    [SYS.REMOVE]: (call) => this.ask(() => this.folder.remove(call.fileName(0, 1))) ?? 0,
    [SYS.RENAME]: (call) => this.ask(() => this.folder.rename(call.fileName(0, 1), call.fileName(2, 3))) ?? 0,
    [SYS.CLOCK]: () => (this.elapsed() * 100n) / BigInt(TIMEBASE),
    [SYS.TIME]: () => this.ask(() => Math.floor(Date.now() / 1000)),
    [SYS.ERRNO]: () => this.errno,
    [SYS.GET_CMDLINE]: (call) => this.giveCommandLine(call),
    // Zeros tell the C library to use its link script's heap and stack.
    [SYS.HEAPINFO]: (call) => give(call, call.field(0), new Uint8Array(4 * call.wordSize)),
    [SYS.EXIT]: (call) =>
      call.wordSize === 4 ? this.exit(call.parameter, 0n) : this.exit(call.field(0), call.field(1)),
    [SYS.EXIT_EXTENDED]: (call) => this.exit(call.field(0), call.field(1)),
    [SYS.ELAPSED]: (call) => this.giveElapsed(call),
    [SYS.TICKFREQ]: () => TIMEBASE,
  };

  constructor(
    private readonly machine: Machine,
    private readonly line: ConsoleLine,
    private readonly folder: SemihostingFolder,
    private readonly commandLine: string,
    private readonly options: SemihostingOptions = {},
  ) {
    const extensions = SH_EXT.EXIT_EXTENDED | (options.likeQemu ? SH_EXT.STDOUT_STDERR : 0);
    this.features = Uint8Array.of(...Buffer.from("SHFB"), extensions);
    machine.attach(this);
    machine.onEbreak = (hart) => this.onEbreak(hart);
  }

  reset(): void {
    this.restore({ handles: [], errno: 0, started: this.machine.clock.ticks });
  }

  save(): SemihostingState {
    return { handles: [...this.handles], errno: this.errno, started: this.started };
  }

  restore({ handles, errno, started }: SemihostingState): void {
    this.handles = [...handles];
    this.errno = errno;
    this.started = started;
  }

  private onEbreak(hart: Hart): boolean {
    if (!isCall(hart)) return false;
    // A call may take long, so the host gets its chance to pause the guest before the next.
    this.machine.clock.endSlice();
    const call = new Call(hart, this.machine.ram);
    const result = this.attempt(-1, () => (this.operations[call.operation] ?? fail("ENOSYS"))(call));
    if (result === BLOCKED) call.repeat();
    else call.answer(result);
    return true;
  }

  private attempt(onFailure: number, operation: () => Result): Result {
    try {
      return operation();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.errno = error.errno;
      return onFailure;
    }
  }

  private ask<Answer>(question: () => Answer): Answer {
    return askHost(this.machine.journal, question);
  }

  private open(name: string, mode: number): number {
    if (mode > OpenMode.Last) fail("EINVAL");
    const free = [...this.handles, undefined].indexOf(undefined);
    if (free >= MAX_HANDLES) fail("EMFILE");
    this.handles[free] = { file: this.fileOf(name, mode), position: 0, appends: mode >= OpenMode.FirstAppend };
    return free + 1;
  }

  private fileOf(name: string, mode: number): Handle["file"] {
    if (name === ":tt" && mode >= OpenMode.FirstAppend && this.options.likeQemu) return "error";
    if (name === ":tt") return mode < OpenMode.FirstWrite ? "input" : "output";
    if (name === ":semihosting-features") return mode <= OpenMode.ReadBinary ? "features" : fail("EACCES");
    return this.ask(() => this.folder.open(name, mode));
  }

  private handle(call: Call): Handle {
    return this.handles[Number(call.field(0)) - 1] ?? fail("EBADF");
  }

  private setHandle(call: Call, handle: Handle | undefined): void {
    this.handles[Number(call.field(0)) - 1] = handle;
  }

  private close(call: Call): number {
    const { file } = this.handle(call);
    this.setHandle(call, undefined);
    if (typeof file === "object") this.ask(() => this.folder.files.close(file));
    return 0;
  }

  private seek(call: Call, position: number): number {
    const handle = this.handle(call);
    if (isConsole(handle)) fail("ESPIPE");
    if (!Number.isSafeInteger(position)) fail("EINVAL");
    this.setHandle(call, { file: handle.file, position, appends: false });
    return 0;
  }

  private advance(call: Call, position: number): void {
    this.setHandle(call, { ...this.handle(call), position });
  }

  private length({ file }: Handle): number {
    if (typeof file === "object") return this.ask(() => this.folder.files.status(file).size);
    return file === "features" ? this.features.length : 0;
  }

  /** SYS_READ and SYS_WRITE answer with the number of bytes that they did not move, also when they fail. */
  private transfer(call: Call, move: (length: number) => Result): Result {
    const wanted = call.field(2);
    const moved = this.attempt(0, () => move(Math.min(Number(wanted), LONGEST_TRANSFER)));
    return moved === BLOCKED ? moved : wanted - BigInt(moved);
  }

  private read(call: Call, length: number): Result {
    const { file, position } = this.handle(call);
    if (file === "output" || file === "error") fail("EBADF");
    if (file === "input" && length > 0 && this.mustWait()) return BLOCKED;
    const bytes =
      typeof file === "object"
        ? this.ask(() => this.folder.files.read(file, position, length))
        : (file === "input" ? this.line.waiting : this.features.subarray(position)).subarray(0, length);
    call.write(call.field(1), bytes);
    if (file === "input") this.line.take(bytes.length);
    else this.advance(call, position + bytes.length);
    return bytes.length;
  }

  private write(call: Call, bytes: Uint8Array): number {
    const { file, position, appends } = this.handle(call);
    if (file === "output") this.line.print(bytes);
    else if (file === "error") this.line.printError(bytes);
    else if (typeof file !== "object") fail("EBADF");
    else {
      const end = this.ask(() => this.folder.files.write(file, appends ? "end" : position, bytes));
      this.advance(call, end);
    }
    return bytes.length;
  }

  private print(bytes: Uint8Array): number {
    if (this.options.debugChannelToStderr) this.line.printError(bytes);
    else this.line.print(bytes);
    return 0;
  }

  private mustWait(): boolean {
    if (this.line.waiting.length > 0 || this.line.ended) return false;
    this.line.listen();
    this.machine.notePoll();
    return true;
  }

  /** Ticks since execution started. `mtime` would not do, as the guest may set it. */
  private elapsed(): bigint {
    this.machine.clock.stall("device");
    return BigInt(this.machine.clock.ticks - this.started);
  }

  /** This operation alone reports a failure in both registers. */
  private giveElapsed(call: Call): Result {
    const result = this.attempt(-1, () => give(call, call.parameter, toLittleEndian(this.elapsed(), 8)));
    if (result === -1) call.answer(result, X.a1);
    return result;
  }

  private giveCommandLine(call: Call): number {
    giveString(call, this.commandLine, call.field(1));
    call.setField(1, Buffer.byteLength(this.commandLine));
    return 0;
  }

  /** Any other reason reports a fault. */
  private exit(reason: bigint, code: bigint): number {
    this.machine.exit(exitStatusOf(reason === ADP_STOPPED_APPLICATION_EXIT ? code : 1n));
    return 0;
  }
}

function isConsole({ file }: Handle): boolean {
  return file === "input" || file === "output" || file === "error";
}

function temporaryName(id: bigint): string {
  return id > LAST_TEMPORARY_ID ? fail("EINVAL") : `semihosting-${id}.tmp`;
}

function give(call: Call, address: bigint, bytes: Uint8Array): number {
  call.write(address, bytes);
  return 0;
}

/** Into the buffer that the first field points to. */
function giveString(call: Call, text: string, room: bigint): number {
  const bytes = Buffer.from(`${text}\0`);
  return bytes.length > room ? fail("E2BIG") : give(call, call.field(0), bytes);
}
