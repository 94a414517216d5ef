import { badPad } from "../hart/cfi/faults.js";
import type { Hart } from "../hart/hart.js";
import { featuresIn } from "../memory/context.js";
import { illegal, Trap } from "../hart/trap.js";
import { ACCESSES } from "../hart/mmu/access.js";
import { Halt } from "../hart/stop.js";
import { AT } from "../memory/layout.js";
import { consult, type Consulted } from "./consult.js";
import type { HostFunctions } from "./core-functions.js";
import { buildCore, type Core } from "./core-module.js";
import { Jit } from "./jit.js";

/** Compiling an instruction costs about as much as interpreting it this many times. */
const COMPILE_AFTER = 1600;
/** A slice can be slow only through its calls to TypeScript, so every so many of them ask whether to pause. */
const CALLS_PER_PAUSE_CHECK = 256;

/** The specification keeps the word of all ones illegal for good. */
const ILLEGAL_WORD = -1;

/** What the engine needs of a machine. */
export interface Runnable extends Consulted {
  readonly current: Hart;
  onForeignInstruction(hart: Hart): void;
  onDisabledCheck(hart: Hart): void;
  shouldPause(): boolean;
}

/** Runs a machine's current hart, in both tiers. */
export class Engine {
  private readonly jit: Jit;
  /** Built at the first run, so that a server can listen before. */
  private core: Core | undefined;
  private isHot = false;
  private slowCalls = 0;

  constructor(
    private readonly machine: Runnable,
    compileAfter = COMPILE_AFTER,
  ) {
    this.jit = new Jit(
      machine,
      machine.instructions,
      { guard: machine.guard !== undefined, audit: machine.audit },
      compileAfter + 1,
    );
  }

  /** `steps` is the length of the coming run. */
  setBreakpoints(addresses: ReadonlySet<bigint>, steps: number): void {
    this.jit.breakpoints.update(addresses, steps);
  }

  /** Runs until the clock's slice ends, or until the step before a trap or a stop. */
  runSlice(): Trap | Halt | undefined {
    const { machine, jit } = this;
    const core = (this.core ??= this.start());
    jit.followWatcher();
    machine.tlb.prepare();
    try {
      core.run();
    } catch (thrown) {
      machine.clock.abandonSlice();
      if (thrown instanceof Trap || thrown instanceof Halt) return thrown;
      throw thrown;
    }
    if (this.isHot) jit.compileAtPc(machine.current, core);
    this.isHot = false;
    return undefined;
  }

  private start(): Core {
    const { arena, instructions: set } = this.machine;
    const { cache, hotAfter, checks } = this.jit;
    arena.activate();
    const { layout, memory } = arena;
    return buildCore({ layout, set, hotAfter, checks }, this.host(), { memory, table: cache.table });
  }

  private host(): HostFunctions {
    const { machine } = this;
    const { clock, instructions } = machine;
    const slow = (): Hart => {
      if (++this.slowCalls % CALLS_PER_PAUSE_CHECK === 0 && machine.shouldPause()) clock.endSlice();
      return machine.current;
    };
    const loaded = new BigUint64Array(machine.arena.buffer, AT.loaded, 1);
    const give = (result: bigint | number | Trap | undefined): number => {
      if (result instanceof Trap) {
        machine.takeInSlice(result);
        return 0;
      }
      if (result !== undefined) loaded[0] = BigInt(result);
      return AT.loaded;
    };
    return {
      breakpoint: () => {
        const hart = slow();
        if (this.jit.breakpoints.active.has(hart.pc) && machine.observer.breakpoint?.(hart))
          throw new Halt({ kind: "breakpoint", hart });
      },
      locateCode: (pc) => (machine.current.mmu.locateCode(BigInt.asUintN(64, pc)) === undefined ? 0 : 1),
      fetch: () => give(slow().mmu.tryFetch()),
      expand: (raw) => instructions.expand(raw) ?? ILLEGAL_WORD,
      foreign: () => machine.onForeignInstruction(machine.current),
      disabled: () => machine.onDisabledCheck(machine.current),
      missingPad: (raw) => {
        throw badPad(machine.current, { raw: raw >>> 0 }, "missing_pad");
      },
      consult: (word) => consult(machine, slow(), word),
      execute: (raw) => {
        const op = instructions.decode(raw, featuresIn(machine.current.context));
        if (!op?.instruction.host) throw illegal({ raw: raw >>> 0 });
        op.instruction.host(slow(), op);
      },
      load: (address, size, access) => give(slow().mmu.tryLoad(BigInt.asUintN(64, address), size, ACCESSES[access])),
      store: (address, size, access, value) =>
        give(slow().mmu.tryStore(BigInt.asUintN(64, address), size, BigInt.asUintN(64, value), ACCESSES[access])),
      warm: (pc) => this.jit.noteWarm(machine.current, BigInt.asUintN(64, pc)),
      tooDeep: () => clock.abandonSlice(),
      hot: () => {
        this.isHot = true;
        clock.abandonSlice();
      },
    };
  }
}
