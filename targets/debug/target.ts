import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import { History } from "../../src/history/history.js";
import { continueBack, stepBack } from "../../src/history/reverse.js";
import { finish } from "../../src/history/travel.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Input } from "../../src/machine/outside.js";
import type { Xlen } from "../../src/spec/bits.js";
import type { DialectName } from "../../src/spec/extensions.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Board } from "../board/board.js";
import { informGuard } from "../board/guard.js";
import { LinuxProgram } from "../linux/program.js";
import type { Tracee } from "../linux/tracee.js";
import { Symbols } from "../symbols/symbols.js";
import { Breakpoints } from "./breakpoints.js";
import { callStackOf } from "./call-stack.js";
import { Catches } from "./catches.js";
import { Downloads } from "./downloads.js";
import { Faults, type Fault } from "./faults.js";
import { ForwardRun } from "./forward.js";
import type { Halt } from "./halt.js";
import type { HartView } from "./hart-view.js";
import { DebugMemory } from "./memory.js";
import { ProcessThreads } from "./process-threads.js";
import { featuresOf, PC, type Feature, type Register } from "./registers.js";
import { Relocation } from "./relocation.js";
import type { CallStack } from "./shadow-stack.js";
import type { Signal } from "./signals.js";
import type { Step } from "./step.js";
import { breakpointHit, follow, haltAt, stopRules } from "./stops.js";
import { HartThreads, type Thread, type Threads } from "./threads.js";
import { travel } from "./travel.js";

/** GDB takes these for a hit if it has a breakpoint inserted at pc. */
const MISTAKEN_FOR_BREAKPOINTS: readonly Signal[] = ["SIGILL", "SIGSEGV"];
/** Debuggers keep these for themselves and never resume with them. Their traps have nothing to mend, so they go on. */
const NEVER_PASSED: readonly Signal[] = ["SIGINT", "SIGTRAP"];
/**
 * A debugger may stop one hart over and over without telling its user, as for `next` or another thread's breakpoint.
 * After this many such stops in a row, the other harts get a turn.
 */
const STOPS_PER_TURN = 32;

/** What a debugger has chosen. It outlives a restart of the program, and ends with the debugger's visit. */
export class Preferences {
  readonly catches = new Catches();
  /** Traps with these signals go to the guest without a stop. */
  passed: readonly Signal[] = [];
  readonly relocation = new Relocation();
  /** The Linux executable that it has the symbols of, if it can be told of another. Its breakpoints are in that one. */
  executable: string | undefined;
}

export interface Resumption {
  /** The threads that may run. */
  readonly threads: readonly Thread[];
  readonly step?: Step;
  /** By thread id. A thread that has one takes the trap that it is stopped before; any other tries again. */
  readonly signals: ReadonlyMap<number, Signal>;
}

/** One life of one board, as a debugger sees it. The server reaches the machine through nothing else. */
export class DebugTarget {
  readonly machine: Machine;
  readonly history: History;
  readonly features: readonly Feature[];
  readonly memory: DebugMemory;
  readonly threads: Threads;
  /** Set for a Linux program. */
  readonly tracee: Tracee | undefined;
  symbols: Symbols;
  breakpoints: Breakpoints;
  halt: Halt;
  faults = new Faults();
  /** A write in the past has dropped this many recorded steps. */
  onFutureDropped: (steps: number) => void = () => undefined;

  private readonly registers: ReadonlyMap<number, Register>;
  private readonly downloads = new Downloads();
  /** The entry point of a program that the debugger has loaded over the board's. */
  private entry: bigint | undefined;
  private streak: { id?: number; stops: number } = { stops: 0 };
  private readonly stepped = new Set<bigint>();
  /** The step at which the guest ends, once the debugger has been stopped before it. */
  private caughtExit: number | undefined;

  constructor(
    readonly board: Board,
    historySize: number,
    public preferences = new Preferences(),
  ) {
    this.machine = board.machine;
    this.symbols = board.symbols;
    this.history = new History(this.machine, historySize);
    this.tracee = board.platform instanceof LinuxProgram ? board.platform.tracee : undefined;
    this.memory = new DebugMemory(this.machine, (input) => this.apply(input), this.tracee);
    this.breakpoints = new Breakpoints(this.machine);
    this.features = featuresOf(this.machine);
    this.registers = new Map(this.features.flatMap(({ registers }) => registers.map((it) => [it.number, it])));
    this.threads = this.tracee ? new ProcessThreads(this.tracee, this.machine.harts[0]) : new HartThreads(this.machine);
    this.halt = { kind: "waiting", thread: this.threads.all[0] };
  }

  get harts(): readonly HartView[] {
    return this.machine.harts;
  }

  get xlen(): Xlen {
    return this.machine.xlen;
  }

  get dialect(): DialectName {
    return this.machine.dialect.name;
  }

  get steps(): number {
    return this.machine.steps;
  }

  get reversible(): boolean {
    return this.history.enabled;
  }

  /** The hart behind a view, for the rest of `targets/`. */
  hart({ id }: HartView): Hart {
    return this.machine.harts[id];
  }

  get alive(): boolean {
    return "thread" in this.halt;
  }

  /** The fault of the thread that stopped. */
  get fault(): Fault | undefined {
    const { halt, faults } = this;
    const stopped = "thread" in halt ? faults.of(halt.thread) : undefined;
    return stopped ?? this.threads.all.map((thread) => faults.of(thread)).find((fault) => fault !== undefined);
  }

  /** That of the thread that the hart shows. */
  faultOf(hart: HartView): Fault | undefined {
    return this.faults.of(this.threads.on(hart));
  }

  thread(id: number): Thread {
    const thread = this.threads.all.find((candidate) => candidate.id === id);
    if (!thread) throw new UserError(`there is no thread ${id}`);
    return thread;
  }

  shadowStack(hart: HartView): CallStack {
    return callStackOf(this.machine, this.hart(hart), this.faultOf(hart)?.trap.violation);
  }

  register(number: number): Register {
    const register = this.registers.get(number);
    if (!register) throw new UserError(`there is no register ${number}`);
    return register;
  }

  readRegister(hart: HartView, register: Register): bigint {
    return register.read(this.hart(hart), this.faultOf(hart)?.trap.violation);
  }

  writeRegister(thread: Thread, register: Register, value: bigint): void {
    const hart = this.hart(thread.hart);
    if (!register.write) throw new UserError(`${register.name} is read-only`);
    const old = this.threads.look(thread, () => this.readRegister(hart, register));
    if (register.number === PC) this.adoptDownload(value);
    if (value === old) return;
    const input = register.write(hart.id, value);
    this.apply(...this.threads.toSwitchTo(thread));
    const movesPc = register.number === PC;
    // The jump that expects a landing pad did not lead to the new pc, as when the debugger calls a function.
    if (movesPc && hart.elp) this.apply({ kind: "register", hart: hart.id, file: "elp", value: 0n });
    this.apply(input);
    if (movesPc) this.faults.pcMoved(thread, old, hart.pc);
  }

  readMemory(thread: Thread, address: bigint, length: number): Uint8Array {
    return this.threads.look(thread, () => this.memory.read(thread.hart, address, length));
  }

  writeMemory(thread: Thread, address: bigint, bytes: Uint8Array): void {
    const { hart } = thread;
    const changed = Buffer.compare(this.readMemory(thread, address, bytes.length), bytes) !== 0;
    // A device's register may read as one thing and be written as another.
    if (changed || !this.memory.isRam(hart, address)) {
      this.apply(...this.threads.toSwitchTo(thread));
      this.memory.write(hart, address, bytes);
    }
    this.downloads.noteWrite(address, bytes.length, changed);
  }

  /** As the hardware's reset, which keeps RAM. */
  reset(): void {
    this.apply({ kind: "reset" });
    for (const { id } of this.machine.harts) {
      if (this.entry !== undefined) this.apply({ kind: "register", hart: id, file: "pc", value: this.entry });
    }
    this.moved(this.machine.harts[0]);
  }

  /** The machine is somewhere else now, so no earlier fault holds. */
  moved(hart: HartView): void {
    this.forgetStop();
    this.halt = { kind: "waiting", thread: follow(this, hart) };
  }

  kill(): void {
    this.halt = { kind: "killed" };
  }

  /** Leaves nothing of a debugger behind but its writes. */
  forgetDebugger(): void {
    this.breakpoints = new Breakpoints(this.machine);
    this.preferences = new Preferences();
    this.memory.physical = false;
    const { halt, fault } = this;
    if (!("thread" in halt)) return;
    this.halt = fault
      ? { kind: "fault", thread: fault.thread, report: fault.report }
      : { kind: "waiting", thread: halt.thread };
  }

  /** Runs all threads, each with the trap that it is stopped before. */
  resumeAll(signal: AbortSignal): Promise<Halt> {
    const threads = this.threads.all;
    const faults = threads.flatMap((thread) => this.faults.of(thread) ?? []);
    const signals = new Map(faults.map(({ thread, report }) => [thread.id, report.signal]));
    return this.resume({ threads, signals }, signal);
  }

  async resume({ threads, step, signals }: Resumption, signal: AbortSignal): Promise<Halt> {
    const pending = new Map<number, Trap>();
    const signalled = [];
    for (const thread of threads) {
      const fault = this.faults.of(thread);
      if (fault) pending.set(thread.id, fault.trap);
      if (signals.has(thread.id) || (fault && NEVER_PASSED.includes(fault.report.signal))) signalled.push(thread);
      this.apply(...this.threads.toSignal(thread, signals.get(thread.id), fault));
      this.faults.resolve(thread);
    }
    this.downloads.forget();
    if (!step) this.stepped.clear();
    const plan = {
      threads,
      step,
      signalled,
      pending,
      goesLast: this.keepingOthersWaiting(threads),
      stepped: this.stepped,
    };
    const run = new ForwardRun(this, plan, stopRules(this, threads));
    const stop = await run.run(signal);
    if (stop.kind === "exit" && this.catchesExit())
      return (this.halt = { kind: "exiting", thread: follow(this, this.machine.current) });
    const hidden =
      "trap" in stop &&
      !run.isLeaving(stop.hart) &&
      MISTAKEN_FOR_BREAKPOINTS.includes(this.threads.signalOf(stop.trap));
    // Reported as a hit, it makes GDB lift the breakpoint and step, and then it is seen for what it is.
    const breakpoint = hidden && breakpointHit(this, stop.hart);
    return (this.halt = breakpoint || haltAt(this, stop, step ? [step.thread] : threads));
  }

  /** Runs backwards, for one of the thread's steps or to the latest earlier stop. */
  async reverse(how: "step" | "continue", thread: Thread, signal: AbortSignal): Promise<Halt> {
    const rules = stopRules(this, this.threads.all);
    const { history, threads } = this;
    const counted = {
      get executed(): number | undefined {
        return threads.executed(thread);
      },
    };
    const journey = how === "step" ? stepBack(history, counted, rules) : continueBack(history, rules);
    this.forgetStop();
    this.halt = { kind: "waiting", thread };
    const stop = await travel(journey, signal);
    return (this.halt = haltAt(this, stop ?? { kind: "aborted" }, [thread]));
  }

  async seek(step: number, hart: HartView, signal: AbortSignal): Promise<void> {
    const { history } = this;
    if (step < history.start || step > history.end) throw new UserError("that moment is no longer in the history");
    await travel(history.seek(step), signal);
    this.moved(hart);
  }

  private forgetStop(): void {
    this.faults = new Faults();
    this.stepped.clear();
    this.caughtExit = undefined;
  }

  /** Undoes the guest's last step, if the debugger wants to see it and has not yet. With no history, it stays done. */
  private catchesExit(): boolean {
    const { history, steps } = this;
    if (!this.preferences.catches.exit || this.caughtExit === steps) return false;
    this.caughtExit = steps;
    if (history.start < steps) finish(history.seek(steps - 1));
    return true;
  }

  private keepingOthersWaiting(threads: readonly Thread[]): Thread | undefined {
    if (threads.length === 1 || !("thread" in this.halt)) return undefined;
    const { thread } = this.halt;
    this.streak = { id: thread.id, stops: thread.id === this.streak.id ? this.streak.stops + 1 : 1 };
    return this.streak.stops % STOPS_PER_TURN === 0 ? thread : undefined;
  }

  private apply(...inputs: readonly Input[]): void {
    for (const input of inputs) {
      const future = this.history.end - this.machine.steps;
      if (this.history.apply(input)) this.onFutureDropped(future);
    }
  }

  private adoptDownload(pc: bigint): void {
    const block = this.downloads.blockAt(pc);
    if (!block) return;
    this.entry = pc;
    const replaced = this.board.extents.some(({ start, end }) => start < block.end && block.start < end);
    // No symbols are better than those of another program.
    if (replaced && block.changed) informGuard(this.machine, (this.symbols = Symbols.none(this.machine)));
  }
}
