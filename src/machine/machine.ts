import { Guard } from "../hart/guard/guard.js";
import type { Decoded } from "../isa/instruction.js";
import { AT } from "../memory/layout.js";
import { toLittleEndian, type Xlen } from "../spec/bits.js";
import { Isa } from "../spec/isa.js";
import type { ClockState } from "../memory/clock.js";
import { Engine } from "../engine/engine.js";
import { Hart, type HartState } from "../hart/hart.js";
import type { DialectName } from "../spec/extensions.js";
import { ENVCFG } from "../spec/fields.js";
import { MODES } from "../spec/mode.js";
import { whyStuck } from "../hart/stuck.js";
import { Trap } from "../hart/trap.js";
import { handlerOf, takeTrap, vectorOf } from "../hart/trap-entry.js";
import { VectorTrap } from "../hart/vector-unit.js";
import { InstructionSet } from "../isa/instruction-set.js";
import { X } from "../spec/registers.js";
import type { Stateful } from "../memory/device.js";
import type { RamRange } from "../memory/ram.js";
import { type Input, type Journal, NO_JOURNAL, type Schedule } from "./outside.js";
import { Scheduler, type SchedulerState } from "./scheduler.js";
import { Halt, type Observer, type Stop, type Watchpoint } from "../hart/stop.js";
import { System } from "../hart/system.js";

export interface MachineOptions {
  readonly xlen: Xlen;
  readonly dialect: DialectName;
  /** Of this XLEN. `dialect` takes the place of its own. Without it, the harts are the default ones. */
  readonly isa?: Isa;
  readonly harts: number;
  /** They must not overlap. */
  readonly ram: readonly RamRange[];
  /** How often code runs before it is compiled. Infinity leaves everything to the interpreter. */
  readonly compileAfter?: number;
  /** The harts set A and D in page-table entries from reset on: `menvcfg.ADUE` starts as 1. */
  readonly hardwareUpdatesAD?: boolean;
  /** Check returns and indirect jumps in the emulator. */
  readonly guard?: boolean;
  /** Call `onIndirectJump`. */
  readonly audit?: boolean;
}

/** An operating system that runs on the host, and takes the harts' traps in place of a handler in the guest. */
export interface Kernel {
  /** The trap is routine, such as a fault that only brings a page in, so no observer sees it. It changes nothing. */
  absorbs(hart: Hart, trap: Trap): boolean;
  /** One step. A `Halt` that it throws, before it has had any effect, ends the run. */
  take(hart: Hart, trap: Trap): void;
  /** Work that must come before the hart's next instruction, such as a signal, as a trap for `take`. */
  due?(hart: Hart): Trap | undefined;
  /** A request from outside, which is plain data. */
  apply?(request: unknown): void;
  /** Called after every input, which may be what a sleeping hart's threads wait for. */
  afterInput?(): void;
}

/** Everything but the contents of RAM. */
export interface MachineState {
  readonly clock: ClockState;
  readonly scheduler: SchedulerState;
  readonly harts: readonly HartState[];
  readonly parts: readonly unknown[];
  readonly exitStatus: number | undefined;
}

/**
 * Harts, memory and time. Its state is a function of its steps and of the inputs given to `apply`.
 * A step is one instruction, whether it retires or traps; one interrupt; or one sleep of all harts to a deadline.
 */
export class Machine extends System implements Stateful<MachineState> {
  readonly harts: readonly Hart[];
  readonly instructions: InstructionSet;
  /** Where harts start at reset, and what they find in a1 and a2. */
  boot: { entry: bigint; deviceTree: bigint; a2?: bigint } = { entry: 0n, deviceTree: 0n };
  kernel: Kernel | undefined;
  readonly audit: boolean;
  exitStatus: number | undefined;
  journal: Journal = NO_JOURNAL;

  /** Changes to these two take effect at the next run. */
  readonly breakpoints = new Set<bigint>();
  readonly watchpoints = new Set<Watchpoint>();

  onConsole: (bytes: Uint8Array) => void = () => undefined;
  /** Called before the reset that a guest has asked for. It may `exit` instead. */
  onReboot: () => void = () => undefined;
  /** Called once, when a shadow-stack instruction of the other dialect runs as a no-op. */
  onForeignInstruction: (hart: Hart) => void = () => undefined;
  /** Called once, when a return check of the harts' own dialect runs as a no-op, as shadow stacks are off. */
  onDisabledCheck: (hart: Hart) => void = () => undefined;
  /** With `audit`: called before each `jalr` that would expect a landing pad, while they are off. */
  onIndirectJump: (hart: Hart, target: bigint) => void = () => undefined;
  /** Asked now and then during slow work. True ends the run early, as if its budget were spent. */
  shouldPause: () => boolean = () => false;

  private readonly scheduler: Scheduler;
  private readonly engine: Engine;
  private readonly attached: Stateful[] = [];
  private readonly hardwareUpdatesAD: boolean;
  private rebooting = false;
  /** The trap with which the slice ends. The engine counts that step, though it has not been taken yet. */
  private forKernel: Trap | undefined;

  constructor({
    xlen,
    dialect,
    isa = Isa.default(xlen),
    harts,
    ram,
    compileAfter,
    hardwareUpdatesAD = false,
    guard,
    audit = false,
  }: MachineOptions) {
    super(isa.withDialect(dialect), ram);
    this.hardwareUpdatesAD = hardwareUpdatesAD && isa.has("svadu");
    this.audit = audit;
    if (guard) {
      this.guard = new Guard(this);
      this.attach(this.guard.calls);
    }
    this.instructions = new InstructionSet(xlen, dialect, this.isa);
    this.harts = Array.from({ length: harts }, (_, id) => new Hart(id, this));
    this.scheduler = new Scheduler(this.harts, this.clock);
    this.engine = new Engine(this, compileAfter);
    this.clock.onSet = () => this.current.interrupts.recheck();
    this.reset();
  }

  get steps(): number {
    return this.clock.steps;
  }

  /** The hart that takes the next step. */
  get current(): Hart {
    return this.scheduler.current;
  }

  get schedule(): Schedule {
    return this.scheduler.schedule;
  }

  /** Takes exactly `steps` steps, unless it stops. A stop comes before a step, and leaves no trace of it. */
  run(steps: number, observer: Observer = {}): Stop {
    this.observer = observer;
    this.arena.words[AT.sspObserved / 4] = observer.sspWrite ? 1 : 0;
    this.watcher.update(this.watchpoints);
    this.engine.setBreakpoints(this.breakpoints, steps);
    const start = this.steps;
    for (;;) {
      if (this.rebooting) {
        this.onReboot();
        if (this.exitStatus === undefined) this.reset();
        this.rebooting = false;
      }
      this.clock.fireTimers();
      const awake = this.scheduler.settle();
      if (this.exitStatus !== undefined) return { kind: "exit", status: this.exitStatus };
      const left = start + steps - this.steps;
      if (left <= 0 || (this.steps > start && this.shouldPause())) return { kind: "budget" };
      const stop = awake ? this.advance(this.current, Math.min(left, this.scheduler.stepsLeft)) : this.sleep();
      if (stop) return stop;
    }
  }

  apply(input: Input): void {
    this.journal.note(input);
    this.journal.tell(() => this.attached.forEach((part) => part.dropFuture?.()));
    switch (input.kind) {
      case "console":
        this.onConsole(input.bytes);
        this.scheduler.noteWork();
        break;
      case "elapse":
        this.clock.skip(input.ticks);
        break;
      case "register":
        this.setRegister(input);
        break;
      case "memory":
        this.bus.poke(input.address, input.bytes);
        break;
      case "kernel":
        // The request may put another thread on the hart.
        this.guard?.suspend(this.current);
        this.kernel?.apply?.(input.request);
        this.guard?.resume(this.current);
        break;
      case "reset":
        this.reset();
        break;
      case "schedule":
        this.scheduler.schedule = { harts: input.harts, stepping: input.stepping, threads: input.threads };
        break;
    }
    this.kernel?.afterInput?.();
    this.clock.fireTimers();
    this.scheduler.settle();
  }

  /** Makes state that is no device's part of resets and checkpoints. */
  attach(part: Stateful): void {
    this.attached.push(part);
  }

  exit(status: number): void {
    this.exitStatus = status;
    this.clock.endSlice();
  }

  reboot(): void {
    this.rebooting = true;
    this.clock.endSlice();
  }

  /** For devices: the guest has looked for input and found none, or has moved some data. */
  notePoll(): void {
    this.scheduler.notePoll();
  }

  noteWork(): void {
    this.scheduler.noteWork();
  }

  override decode(raw: number): Decoded | undefined {
    return this.instructions.decode(raw);
  }

  override yieldTurn(): void {
    this.scheduler.yieldTurn();
  }

  override takeInSlice(trap: Trap): void {
    const { current: hart, kernel, observer } = this;
    if (kernel) {
      this.forKernel = trap;
      return this.clock.endSlice();
    }
    const stop = observer.trap?.(hart, trap) ? ({ kind: "trap", hart, trap } as const) : enterHandler(hart, trap);
    if (stop) throw new Halt(stop);
    hart.countTrap();
  }

  /** Resets harts, time and devices. RAM keeps its contents. */
  reset(): void {
    this.exitStatus = undefined;
    this.rebooting = false;
    this.clock.reset();
    this.scheduler.reset();
    for (const hart of this.harts) {
      hart.reset();
      hart.pc = this.boot.entry;
      hart.setX(X.a0, BigInt(hart.id));
      hart.setX(X.a1, this.boot.deviceTree);
      hart.setX(X.a2, this.boot.a2 ?? 0n);
      if (this.hardwareUpdatesAD) hart.csr.menvcfg |= ENVCFG.ADUE;
    }
    for (const part of this.parts) part.reset();
  }

  save(): MachineState {
    return {
      clock: this.clock.save(),
      scheduler: this.scheduler.save(),
      harts: this.harts.map((hart) => hart.save()),
      parts: this.parts.map((part) => part.save()),
      exitStatus: this.exitStatus,
    };
  }

  restore(state: MachineState): void {
    this.clock.restore(state.clock);
    this.scheduler.restore(state.scheduler);
    this.parts.forEach((part, i) => part.restore(state.parts[i]));
    this.harts.forEach((hart, i) => hart.restore(state.harts[i]));
    this.exitStatus = state.exitStatus;
    this.rebooting = false;
  }

  private get parts(): Stateful[] {
    return [...this.bus.devices, ...this.attached];
  }

  /** Takes an interrupt, or runs up to `steps` instructions. */
  private advance(hart: Hart, steps: number): Stop | undefined {
    const due = this.kernel?.due?.(hart);
    if (due) return this.deliver(hart, due);
    const interrupt = this.schedule.stepping === hart.id ? undefined : hart.interrupts.next();
    if (interrupt !== undefined) return this.deliver(hart, new Trap(interrupt, 0n, { interrupt: true }));
    this.clock.beginSlice(steps);
    hart.interrupts.watch();
    const outcome = this.engine.runSlice() ?? this.forKernel;
    if (this.forKernel) this.clock.countStep(-1);
    this.forKernel = undefined;
    return outcome instanceof Halt ? outcome.stop : outcome && this.deliver(hart, outcome);
  }

  private deliver(hart: Hart, trap: Trap): Stop | undefined {
    const { kernel, observer } = this;
    if (kernel?.absorbs(hart, trap)) observer.routineTrap?.(hart);
    else if (observer.trap?.(hart, trap)) return { kind: "trap", hart, trap };
    const stop = kernel ? callKernel(kernel, hart, trap) : enterHandler(hart, trap);
    if (stop) return stop;
    hart.countTrap();
    this.clock.countStep();
    return undefined;
  }

  private sleep(): Stop | undefined {
    const ticks = this.scheduler.ticksToWake();
    if (this.observer.idle || ticks === Infinity) return { kind: "idle", ticks };
    this.clock.skip(ticks);
    this.clock.countStep();
    this.current.discountSleep();
    return undefined;
  }

  private setRegister(input: Extract<Input, { kind: "register" }>): void {
    const hart = this.harts[input.hart];
    const { value } = input;
    switch (input.file) {
      case "x":
        return hart.setX(input.index, value);
      case "f":
        hart.dirtyFloat();
        return hart.setF(input.index, value);
      case "v":
        hart.dirtyVector();
        return hart.vector.register(input.index).set(toLittleEndian(value, hart.vector.vlenb));
      case "csr":
        return this.csrs.get(input.index)?.write?.(hart, hart.wrap(value));
      case "pc":
        // A debugger that moves a sleeping hart wants it to run from there.
        if (value !== hart.pc) hart.wakeAt = undefined;
        hart.pc = value;
        return this.guard?.noteMove(hart);
      case "mode":
        return hart.refresh(MODES.find((mode) => BigInt(mode) === value));
      case "ssp":
        return value === hart.ssp ? undefined : hart.moveSsp(value, "debugger");
      case "lplr":
        hart.lplr = value;
        return;
      case "elp":
        hart.suspendJump();
        hart.elp = value !== 0n;
        return hart.resumeJump();
    }
  }
}

function enterHandler(hart: Hart, trap: Trap): Stop | undefined {
  const handler = handlerOf(hart, hart.mode, trap);
  const reason = whyStuck(hart, handler);
  if (reason) return { kind: "stuck", hart, trap, vector: vectorOf(handler), reason };
  if (trap instanceof VectorTrap) trap.doEarlierElements();
  takeTrap(hart, trap, handler);
  return undefined;
}

function callKernel(kernel: Kernel, hart: Hart, trap: Trap): Stop | undefined {
  try {
    if (trap instanceof VectorTrap) trap.doEarlierElements();
    hart.system.guard?.suspend(hart);
    kernel.take(hart, trap);
    hart.system.guard?.resume(hart);
    return undefined;
  } catch (thrown) {
    if (thrown instanceof Halt) return thrown.stop;
    throw thrown;
  }
}
