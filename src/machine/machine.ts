import type { Xlen } from "./bits.js";
import type { DialectName } from "./cfi/dialect.js";
import { DIALECTS } from "./cfi/dialects.js";
import type { ClockState } from "./clock.js";
import { Engine } from "./engine/engine.js";
import { Hart, type HartState } from "./hart/hart.js";
import { MODES } from "./hart/mode.js";
import { whyStuck } from "./hart/stuck.js";
import { Trap } from "./hart/trap.js";
import { handlerOf, takeTrap } from "./hart/trap-entry.js";
import { InstructionSet } from "./isa/instruction-set.js";
import { X } from "./isa/registers.js";
import type { Stateful } from "./memory/device.js";
import type { RamRange } from "./memory/ram.js";
import { type Input, type Journal, NO_JOURNAL, type Schedule } from "./outside.js";
import { Scheduler, type SchedulerState } from "./scheduler.js";
import { Halt, type Observer, type Stop, type Watchpoint } from "./stop.js";
import { System } from "./system.js";

export interface MachineOptions {
  readonly xlen: Xlen;
  readonly dialect: DialectName;
  readonly harts: number;
  /** They must not overlap. */
  readonly ram: readonly RamRange[];
  /** How often code runs before it is compiled. Infinity leaves everything to the interpreter. */
  readonly compileAfter?: number;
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
  /** Where harts start at reset, and what they find in a1. */
  boot = { entry: 0n, deviceTree: 0n };
  exitStatus: number | undefined;
  journal: Journal = NO_JOURNAL;

  /** Changes to these two take effect at the next run. */
  readonly breakpoints = new Set<bigint>();
  readonly watchpoints = new Set<Watchpoint>();

  onConsole: (bytes: Uint8Array) => void = () => undefined;
  /** Called before the reset that a guest has asked for. */
  onReboot: () => void = () => undefined;
  /** Called once, when a shadow-stack instruction of the other dialect runs as a no-op. */
  onForeignInstruction: (hart: Hart) => void = () => undefined;
  /** Asked now and then during slow work. True ends the run early, as if its budget were spent. */
  shouldPause: () => boolean = () => false;

  private readonly scheduler: Scheduler;
  private readonly engine: Engine;
  private readonly attached: Stateful[] = [];
  private rebooting = false;

  constructor({ xlen, dialect, harts, ram, compileAfter }: MachineOptions) {
    super(xlen, DIALECTS[dialect], ram);
    this.instructions = new InstructionSet(xlen, dialect);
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
    this.watcher.update(this.watchpoints);
    this.engine.setBreakpoints(this.breakpoints, steps);
    const start = this.steps;
    for (;;) {
      if (this.rebooting) {
        this.onReboot();
        this.reset();
      }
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
      case "reset":
        this.reset();
        break;
      case "schedule":
        this.scheduler.schedule = { harts: input.harts, stepping: input.stepping };
        break;
    }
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

  override yieldTurn(): void {
    this.scheduler.yieldTurn();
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
    const interrupt = this.schedule.stepping === hart.id ? undefined : hart.interrupts.next();
    if (interrupt !== undefined) return this.deliver(hart, new Trap(interrupt, 0n, { interrupt: true }));
    this.clock.beginSlice(steps);
    this.clock.setAlarm(hart.interrupts.ticksToDeadline());
    const outcome = this.engine.runSlice();
    return outcome instanceof Halt ? outcome.stop : outcome && this.deliver(hart, outcome);
  }

  private deliver(hart: Hart, trap: Trap): Stop | undefined {
    if (this.observer.trap?.(hart, trap)) return { kind: "trap", hart, trap };
    const handler = handlerOf(hart, hart.mode, trap);
    const reason = whyStuck(hart, handler);
    if (reason) return { kind: "stuck", hart, trap, vector: handler.vector, reason };
    takeTrap(hart, trap, handler);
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
      case "csr":
        return this.csrs.get(input.index)?.write?.(hart, hart.wrap(value));
      case "pc":
        // A debugger that moves a sleeping hart wants it to run from there.
        if (value !== hart.pc) hart.wakeAt = undefined;
        hart.pc = value;
        return;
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
