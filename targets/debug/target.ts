import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import { History } from "../../src/history/history.js";
import { continueBack, stepBack, type ReverseStop } from "../../src/history/reverse.js";
import { SymbolTable } from "../../src/loader/symbols.js";
import type { Machine } from "../../src/machine.js";
import type { Input } from "../../src/outside.js";
import type { WatchHit } from "../../src/stop.js";
import { UserError } from "../../src/user-error.js";
import type { Board } from "../board/board.js";
import type { ExpressionScope } from "./agent-expression.js";
import { Breakpoints } from "./breakpoints.js";
import { Catches } from "./catches.js";
import { Downloads } from "./downloads.js";
import { Faults, type Fault } from "./faults.js";
import { ForwardRun, type ForwardStop, type Resumption, type StopRules } from "./forward.js";
import type { Halt } from "./halt.js";
import { DebugMemory } from "./memory.js";
import { featuresOf, PC, type Feature, type Register } from "./registers.js";
import { reportOf, type TrapStop } from "./report.js";
import { ShadowStack } from "./shadow-stack.js";
import { signalOf, type Signal } from "./signals.js";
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
}

/** One life of one board, as a debugger sees it. The server reaches the machine through nothing else. */
export class DebugTarget {
  readonly machine: Machine;
  readonly history: History;
  readonly features: readonly Feature[];
  readonly memory: DebugMemory;
  symbols: SymbolTable;
  breakpoints: Breakpoints;
  halt: Halt;
  /** A write in the past has dropped this many recorded steps. */
  onFutureDropped: (steps: number) => void = () => undefined;

  private readonly registers: ReadonlyMap<number, Register>;
  private readonly downloads = new Downloads();
  private faults = new Faults();
  /** The entry point of a program that the debugger has loaded over the board's. */
  private entry: bigint | undefined;
  private streak: { hart?: Hart; stops: number } = { stops: 0 };

  constructor(
    readonly board: Board,
    historySize: number,
    public preferences = new Preferences(),
  ) {
    this.machine = board.machine;
    this.symbols = board.symbols;
    this.history = new History(this.machine, historySize);
    this.memory = new DebugMemory(this.machine, (input) => this.apply(input));
    this.breakpoints = new Breakpoints(this.machine);
    this.features = featuresOf(this.machine);
    this.registers = new Map(this.features.flatMap(({ registers }) => registers.map((it) => [it.number, it])));
    this.halt = { kind: "waiting", hart: this.machine.harts[0] };
  }

  get alive(): boolean {
    return "hart" in this.halt;
  }

  /** The fault of the hart that stopped. */
  get fault(): Fault | undefined {
    const { halt } = this;
    const stopped = "hart" in halt ? this.faults.of(halt.hart) : undefined;
    return stopped ?? this.machine.harts.map((hart) => this.faults.of(hart)).find((fault) => fault !== undefined);
  }

  faultOf(hart: Hart): Fault | undefined {
    return this.faults.of(hart);
  }

  shadowStack(hart: Hart): ShadowStack {
    return new ShadowStack(this.machine, hart, this.faults.of(hart)?.trap.violation);
  }

  register(number: number): Register {
    const register = this.registers.get(number);
    if (!register) throw new UserError(`there is no register ${number}`);
    return register;
  }

  readRegister(hart: Hart, register: Register): bigint {
    return register.read(hart, this.faults.of(hart)?.trap.violation);
  }

  writeRegister(hart: Hart, register: Register, value: bigint): void {
    if (!register.write) throw new UserError(`${register.name} is read-only`);
    const old = this.readRegister(hart, register);
    if (register.number === PC) this.adoptDownload(value);
    if (value === old) return;
    const movesPc = register.number === PC;
    // The jump that expects a landing pad did not lead to the new pc, as when the debugger calls a function.
    if (movesPc && hart.elp) this.apply({ kind: "register", hart: hart.id, file: "elp", value: 0n });
    this.apply(register.write(hart.id, value));
    if (movesPc) this.faults.pcMoved(hart, old);
  }

  writeMemory(hart: Hart, address: bigint, bytes: Uint8Array): void {
    const changed = Buffer.compare(this.memory.read(hart, address, bytes.length), bytes) !== 0;
    // A device's register may read as one thing and be written as another.
    if (changed || !this.memory.isRam(hart, address)) this.memory.write(hart, address, bytes);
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
  moved(hart: Hart): void {
    this.faults = new Faults();
    this.halt = { kind: "waiting", hart };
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
    if (!("hart" in halt)) return;
    this.halt = fault
      ? { kind: "fault", hart: fault.hart, report: fault.report }
      : { kind: "waiting", hart: halt.hart };
  }

  async resume(resumption: Resumption, signal: AbortSignal): Promise<Halt> {
    const pending = new Map<Hart, Trap>();
    const signalled = new Set(resumption.signalled);
    for (const hart of resumption.harts) {
      const fault = this.faults.of(hart);
      if (!fault) continue;
      pending.set(hart, fault.trap);
      if (NEVER_PASSED.includes(fault.report.signal)) signalled.add(hart);
      this.faults.resolve(hart);
    }
    this.downloads.forget();
    const plan = { ...resumption, signalled: [...signalled], hog: this.hogAmong(resumption.harts) };
    const run = new ForwardRun(this.board, this.history, plan, this.stopRules(), pending);
    const stop = await run.run(signal);
    const hidden =
      "trap" in stop && !run.isLeaving(stop.hart) && MISTAKEN_FOR_BREAKPOINTS.includes(signalOf(stop.trap));
    // Reported as a hit, it makes GDB lift the breakpoint and step, and then it is seen for what it is.
    const breakpoint = hidden && this.breakpointHit(stop.hart);
    return (this.halt = breakpoint || this.haltAt(stop, this.likeliest(resumption)));
  }

  /** Runs backwards, for one of `hart`'s steps or to the latest earlier stop. */
  async reverse(how: "step" | "continue", hart: Hart, signal: AbortSignal): Promise<Halt> {
    const rules = this.stopRules();
    const journey = how === "step" ? stepBack(this.history, hart, rules) : continueBack(this.history, rules);
    this.moved(hart);
    const stop = await travel(journey, signal);
    return (this.halt = this.haltAt(stop ?? { kind: "aborted" }, hart));
  }

  private hogAmong(harts: readonly Hart[]): Hart | undefined {
    if (harts.length === 1 || !("hart" in this.halt)) return undefined;
    const { hart } = this.halt;
    this.streak = { hart, stops: hart === this.streak.hart ? this.streak.stops + 1 : 1 };
    return this.streak.stops % STOPS_PER_TURN === 0 ? hart : undefined;
  }

  private apply(input: Input): void {
    const future = this.history.end - this.machine.steps;
    if (this.history.apply(input)) this.onFutureDropped(future);
  }

  private stopRules(): StopRules {
    const { catches, passed } = this.preferences;
    return {
      breakpoint: (hart) => this.breakpoints.holdsAt(hart.pc, this.scopeOf(hart)),
      watchpoint: () => true,
      trap: (_hart, trap) => catches.stops(trap) && !passed.includes(signalOf(trap)),
    };
  }

  private scopeOf(hart: Hart): ExpressionScope {
    return {
      register: (number) => this.readRegister(hart, this.register(number)),
      memory: (address, length) => this.memory.read(hart, BigInt.asUintN(hart.xlen, address), length),
    };
  }

  /** The hart to name at a stop that no hart caused. A debugger accepts only one that it resumed. */
  private likeliest({ harts, step }: Resumption): Hart {
    const { current } = this.machine;
    return step?.hart ?? (harts.includes(current) ? current : harts[0]);
  }

  private haltAt(stop: ForwardStop | ReverseStop, hart: Hart): Halt {
    switch (stop.kind) {
      case "exit":
        return stop;
      case "stepped":
        return { kind: "stepped", hart };
      case "start":
        return { kind: "start-of-history", hart };
      case "breakpoint":
        return this.breakpointHit(stop.hart) ?? { kind: "stepped", hart: stop.hart };
      case "watchpoint":
        return watchpointHit(stop.hart, stop.hit);
      case "trap":
      case "stuck":
        return this.raise(stop);
      default:
        return { kind: "interrupted", hart };
    }
  }

  private breakpointHit(hart: Hart): Halt | undefined {
    const breakpoint = this.breakpoints.kindAt(hart.pc);
    return breakpoint && { kind: "breakpoint", hart, breakpoint };
  }

  private raise(stop: TrapStop): Halt {
    const { hart, trap } = stop;
    let report = reportOf(this, stop);
    // The guest cannot take this trap. Told of a signal that it passes, a debugger would try again for ever.
    if (this.preferences.passed.includes(report.signal)) report = { ...report, signal: "SIGABRT" };
    this.faults.raise({ hart, trap, report });
    return { kind: "fault", hart, report };
  }

  private adoptDownload(pc: bigint): void {
    const block = this.downloads.blockAt(pc);
    if (!block) return;
    this.entry = pc;
    const replaced = this.board.extents.some(({ start, end }) => start < block.end && block.start < end);
    // No symbols are better than those of another program.
    if (replaced && block.changed) this.symbols = new SymbolTable();
  }
}

/** A debugger finds its watchpoint by the address, so that must lie inside it, wherever the access starts. */
function watchpointHit(hart: Hart, { watchpoint, address, physical }: WatchHit): Halt {
  const start = watchpoint.physical ? physical : address;
  return { kind: "watchpoint", hart, watchpoint, address: start > watchpoint.address ? start : watchpoint.address };
}
