/**
 * Linux, as far as a program can tell, with no code in the guest. The program runs in U-mode on real page tables, and
 * each of its traps comes here as one step of the machine: a system call, a page fault, or the timer. Taking a signal
 * is a step as well. All state hangs off `state`, which a checkpoint copies, and all that comes from the host passes
 * through the journal. So the kernel goes backwards with the machine, and a replay reads and writes nothing.
 */
import type { ConsoleLine } from "../../src/devices/console-line.js";
import type { Hart } from "../../src/hart/hart.js";
import { Trap } from "../../src/hart/trap.js";
import { askHost } from "../../src/host/errno.js";
import { O, type HostFiles } from "../../src/host/host-files.js";
import type { Machine, Kernel as MachineKernel } from "../../src/machine/machine.js";
import type { Stateful } from "../../src/memory/device.js";
import { Cause, Interrupt } from "../../src/spec/cause.js";
import { stepCall } from "./calls/table.js";
import { type Command, load } from "./exec/load.js";
import { failureOf } from "./failures.js";
import { Descriptors } from "./files/descriptors.js";
import { Handle } from "./files/handle.js";
import { Locks } from "./files/locks.js";
import type { Pipe } from "./files/pipe.js";
import { ConsoleFile, STREAM, Terminal } from "./files/terminal.js";
import { FileCache } from "./memory/backing.js";
import { Frames } from "./memory/frames.js";
import { randomBytes } from "./random.js";
import { deliver } from "./signals/delivery.js";
import { signalOfFault } from "./signals/faults.js";
import { nextSignal } from "./signals/sending.js";
import { CODE, faultSignal, kernelSignal, SIG, type Signal, signalName } from "./signals/signal.js";
import { snapshot } from "./snapshot.js";
import { prepareHart } from "./tasks/context.js";
import { fatalSignalOf } from "./tasks/exit.js";
import { firstLimits, stackSize } from "./tasks/limits.js";
import { Process } from "./tasks/process.js";
import { Scheduler } from "./tasks/scheduler.js";
import { nameOf, Thread } from "./tasks/thread.js";
import { applyRequest, type Request } from "./requests.js";

const FIRST_PID = 1000;
const LAST_ASID = 0xffff;

/** The steps that the kernel asks for itself. */
const CALL = new Trap(Cause.UserEcall);
const SWITCH = new Trap(Interrupt.MTI, 0n, { interrupt: true });
const SIGNAL = new Trap(Interrupt.SSI, 0n, { interrupt: true });

/** The first process. */
export interface Launch extends Pick<Command, "name" | "arguments" | "environment"> {
  /** These two are paths in the program's tree of files. */
  readonly path: string;
  readonly folder: string;
  readonly umask: number;
}

/** What the kernel needs of the world outside the machine. */
export interface Surroundings {
  readonly line: ConsoleLine;
  readonly host: HostFiles;
  readonly user: { readonly uid: number; readonly gid: number };
  readonly launch: Launch;
  /** Which standard streams are terminals, and the size of the window. */
  terminal(): { readonly streams: readonly boolean[]; readonly rows: number; readonly columns: number };
  /** A path was not found, or was not there to be made. */
  onMissing(path: string, creating: boolean): void;
  warn(message: string): void;
  readonly trace: ((message: string) => void) | undefined;
}

interface State {
  readonly frames: Frames;
  readonly fileCache: FileCache;
  readonly locks: Locks;
  readonly terminal: Terminal;
  /** By their ids, until they have been waited for. */
  readonly processes: Map<number, Process>;
  /** The named pipes, by the identity of the empty file that stands for each on the host. */
  readonly fifos: Map<string, Pipe>;
  /** There is none until the first process is loaded. */
  scheduler?: Scheduler;
  /** The host's date at the start, in seconds. */
  readonly bootTime: number;
  terminals: readonly boolean[] | undefined;
  consoleTraffic: number;
  nextId: number;
  nextSerial: number;
  lastAsid: number;
  /** How the first process ended, as `wait` would report it. */
  firstStatus?: number;
}

export class Kernel implements MachineKernel, Stateful<State> {
  readonly firstPid = FIRST_PID;
  readonly hart: Hart;
  readonly line: ConsoleLine;
  readonly host: HostFiles;
  readonly user: Surroundings["user"];
  state!: State;
  private readonly warned = new Set<string>();

  /** The machine's next reset starts the program. */
  constructor(
    readonly machine: Machine,
    readonly surroundings: Surroundings,
  ) {
    this.hart = machine.harts[0];
    ({ line: this.line, host: this.host, user: this.user } = surroundings);
    machine.kernel = this;
    machine.attach(this);
    machine.peekUnmapped = (_hart, address, length) =>
      this.scheduler.onHart.process.space.peek(Number(address), length);
    this.line.onChange = () => {
      this.state.consoleTraffic++;
      if (this.terminals[STREAM.input]) this.state.terminal.receive();
    };
  }

  get frames(): Frames {
    return this.state.frames;
  }

  get fileCache(): FileCache {
    return this.state.fileCache;
  }

  get locks(): Locks {
    return this.state.locks;
  }

  get processes(): Map<number, Process> {
    return this.state.processes;
  }

  get scheduler(): Scheduler {
    return this.state.scheduler as Scheduler;
  }

  /** The id of the thread whose registers the hart holds. */
  get thread(): number {
    return this.scheduler.running.tid;
  }

  /** Ticks since the start. */
  get now(): number {
    return Number(this.machine.clock.now);
  }

  /** Which standard streams are terminals. */
  get terminals(): readonly boolean[] {
    return this.state.terminals ?? [];
  }

  get isTracing(): boolean {
    return this.surroundings.trace !== undefined;
  }

  /** The signal that the running thread would take for a trap. None for a trap that is routine. */
  signalOf(trap: Trap): Signal | undefined {
    const { running } = this.scheduler;
    if (trap === SIGNAL) return nextSignal(running);
    if (trap.interrupt || trap.cause === Cause.UserEcall) return undefined;
    return signalOfFault(this.hart, running.process.space, trap);
  }

  absorbs(_hart: Hart, trap: Trap): boolean {
    return this.signalOf(trap) === undefined;
  }

  due({ pc }: Hart): Trap | undefined {
    const { scheduler } = this;
    const { running } = scheduler;
    if (scheduler.isSwitchDue) return SWITCH;
    // A blocked call has its say before a signal does, as it may be able to finish.
    if (running.completion?.pc === pc || scheduler.waitOf(running)?.interrupted === false) return CALL;
    return nextSignal(running) && SIGNAL;
  }

  take(hart: Hart, trap: Trap): void {
    const { scheduler } = this;
    const thread = scheduler.running;
    const signal = this.signalOf(trap);
    // The console is connected only after the start.
    this.state.terminals ??= this.ask(() => this.surroundings.terminal().streams);
    if (signal) this.deliver(thread, signal);
    else if (!trap.interrupt && trap.cause !== Cause.UserEcall) this.bringIn(thread, trap);
    else if (!trap.interrupt && !stepCall(this, thread)) return scheduler.pause();
    hart.dropReservation();
    scheduler.endStep();
    if (this.isOver) this.exit();
  }

  apply(request: unknown): void {
    applyRequest(this, request as Request);
  }

  /** Any input may be what a thread waits for. */
  afterInput(): void {
    this.hart.wakeAt = undefined;
  }

  /** Ends the run, with the first process's status as a shell shows it. */
  exit(): void {
    const { firstStatus = 0 } = this.state;
    const signal = fatalSignalOf(firstStatus);
    for (const { space } of this.processes.values()) for (const region of space.regions.all) space.writeBack(region);
    this.machine.exit(signal ? 128 + signal : firstStatus >> 8);
  }

  /** A host effect, through the journal. It throws a `Failure` if the host fails. */
  ask<Answer>(question: (host: HostFiles) => Answer): Answer {
    return askHost(this.machine.journal, () => question(this.host));
  }

  /** Up to `MOST_RANDOM_BYTES`. */
  random(length: number): Uint8Array {
    return this.ask(() => randomBytes(length));
  }

  /** An ASID that is not zero, and comes round again only after all others. */
  newAsid(): number {
    return (this.state.lastAsid = (this.state.lastAsid % LAST_ASID) + 1);
  }

  /** A number that has not been given before, for an inode or an order. */
  serial(): number {
    return this.state.nextSerial++;
  }

  warnOnce(message: string): void {
    if (!this.warned.has(message)) this.surroundings.warn(message);
    this.warned.add(message);
  }

  trace({ tid }: Thread, text: string): void {
    this.machine.journal.tell(() => this.surroundings.trace?.(`[${tid}] ${text}`));
  }

  /** Starts the program afresh. It throws a `Failure` if that cannot be loaded. */
  reset(): void {
    this.state = {
      frames: new Frames(this, this.state?.frames),
      fileCache: new FileCache(this),
      locks: new Locks(this),
      terminal: new Terminal(this, FIRST_PID),
      processes: new Map(),
      fifos: new Map(),
      bootTime: this.ask(() => Date.now() / 1000),
      terminals: undefined,
      consoleTraffic: 0,
      nextId: FIRST_PID + 1,
      nextSerial: 100,
      lastAsid: 0,
    };
    prepareHart(this.hart);
    this.state.scheduler = new Scheduler(this, this.launch());
  }

  save(): State {
    return snapshot(this.state, this);
  }

  restore(state: State): void {
    this.state = snapshot(state, this);
  }

  private launch(): Thread {
    const { launch } = this.surroundings;
    const limits = firstLimits();
    const open = (path: string): Handle => Handle.open(this, path, O.RDONLY);
    const command = { ...launch, stackSize: stackSize(limits), open };
    const { space, image, context } = open(launch.path).use((handle) => load(this, handle, command));
    const process = new Process(FIRST_PID, this.newAsid(), undefined, {
      ...{ space, image, limits, descriptors: new Descriptors(this), actions: new Map() },
      ...{ place: { folder: launch.folder, umask: launch.umask }, group: FIRST_PID, session: FIRST_PID },
    });
    for (const stream of Object.values(STREAM))
      process.descriptors.set(process, stream, new ConsoleFile(this, stream), false);
    process.threads.push(new Thread(FIRST_PID, process, nameOf(launch.name), context));
    this.processes.set(FIRST_PID, process);
    return process.threads[0];
  }

  private deliver(thread: Thread, signal: Signal): void {
    if (this.isTracing) this.trace(thread, signalName(signal.number));
    thread.executed++;
    deliver(this, thread, signal);
  }

  private bringIn(thread: Thread, { cause, tval }: Trap): void {
    const failure = failureOf(() => thread.process.space.touch(Number(tval), cause === Cause.StorePageFault));
    if (failure?.code === "ENOMEM") {
      this.warnOnce("A process is killed, as it has touched more memory than the machine has. Raise --memory.");
      thread.pending.unshift(kernelSignal(SIG.KILL));
    } else if (failure) thread.pending.unshift(faultSignal(SIG.BUS, CODE.ADRERR, tval));
  }

  /** After a normal exit, the run waits for orphans while they may still write to it, as the reader of a pipe would. */
  private get isOver(): boolean {
    const { firstStatus } = this.state;
    if (firstStatus === undefined) return false;
    const mayWrite = ({ descriptors }: Process): boolean =>
      [...descriptors.entries.values()].some(({ file }) => file instanceof ConsoleFile && file.stream !== STREAM.input);
    return (
      fatalSignalOf(firstStatus) !== 0 || this.scheduler.isDeadlocked || ![...this.processes.values()].some(mayWrite)
    );
  }
}
