import { badPad } from "../cfi/faults.js";
import { featuresIn } from "../hart/context.js";
import { illegal, Trap } from "../hart/trap.js";
import type { Machine } from "../machine.js";
import { ACCESSES } from "../memory/access.js";
import { Table } from "../memory/layout.js";
import { Halt } from "../stop.js";
import { compileBatch } from "./batch.js";
import { Breakpoints } from "./breakpoints.js";
import { CodeCache } from "./code-cache.js";
import type { HostFunctions } from "./core-functions.js";
import { buildCore, type Core } from "./core-module.js";
import { JumpProfile } from "./jump-profile.js";

/** Compiling an instruction costs about as much as interpreting it this many times. */
const COMPILE_AFTER = 1000;
/** A slice can be slow only through its calls to TypeScript, so every so many of them ask whether to pause. */
const CALLS_PER_PAUSE_CHECK = 256;

/** The specification keeps the word of all ones illegal for good. */
const ILLEGAL_WORD = -1;

/** Runs a machine's current hart, in both tiers. */
export class Engine {
  private readonly cache: CodeCache;
  private readonly jumps: JumpProfile;
  private readonly breakpoints: Breakpoints;
  private readonly hotAfter: number;
  /** Built at the first run, so that a server can listen before. */
  private core: Core | undefined;
  private isHot = false;
  private slowCalls = 0;

  constructor(
    private readonly machine: Machine,
    compileAfter = COMPILE_AFTER,
  ) {
    this.cache = new CodeCache(machine);
    this.jumps = new JumpProfile(machine.arena);
    this.breakpoints = new Breakpoints(machine.arena, this.cache);
    this.hotAfter = compileAfter + 1;
  }

  /** `steps` is the length of the coming run. */
  setBreakpoints(addresses: ReadonlySet<bigint>, steps: number): void {
    this.breakpoints.update(addresses, steps);
  }

  /** Runs until the clock's slice ends, or until the step before a trap or a stop. */
  runSlice(): Trap | Halt | undefined {
    const { machine, cache, jumps, hotAfter } = this;
    const { arena, instructions: set } = machine;
    const core = (this.core ??= buildCore({ arena, set, table: cache.table, hotAfter, host: this.host() }));
    try {
      core.run();
    } catch (thrown) {
      machine.clock.abandonSlice();
      if (thrown instanceof Trap || thrown instanceof Halt) return thrown;
      throw thrown;
    }
    if (this.isHot) {
      this.isHot = false;
      const hart = machine.current;
      const offset = hart.tlb.lookup(hart.mode, Table.fetch, hart.pc) as number;
      compileBatch(hart, { core, cache, set, jumps, hotAfter, breakpoints: this.breakpoints.avoided });
      // Code that cannot be compiled stays past the mark, and comes round to it again only when its count wraps.
      if (!cache.find(hart.pc, offset, hart.context)) cache.setHeat(offset, hotAfter);
    }
    return undefined;
  }

  private host(): HostFunctions {
    const { machine } = this;
    const { clock, instructions } = machine;
    const slow = (): Machine["current"] => {
      if (++this.slowCalls % CALLS_PER_PAUSE_CHECK === 0 && machine.shouldPause()) clock.endSlice();
      return machine.current;
    };
    return {
      breakpoint: () => {
        const hart = slow();
        if (this.breakpoints.active.has(hart.pc) && machine.observer.breakpoint?.(hart))
          throw new Halt({ kind: "breakpoint", hart });
      },
      fetch: () => slow().mmu.fetch(),
      expand: (raw) => instructions.expand(raw) ?? ILLEGAL_WORD,
      foreign: () => machine.onForeignInstruction(machine.current),
      missingPad: (raw) => {
        throw badPad(machine.current, { raw: raw >>> 0 }, "missing_pad");
      },
      execute: (raw) => {
        const op = instructions.decode(raw, featuresIn(machine.current.context));
        if (!op?.instruction.host) throw illegal({ raw: raw >>> 0 });
        op.instruction.host(slow(), op);
      },
      load: (address, size, access) => slow().mmu.load(BigInt.asUintN(64, address), size, ACCESSES[access]),
      store: (address, size, access, value) =>
        slow().mmu.store(BigInt.asUintN(64, address), size, BigInt.asUintN(64, value), ACCESSES[access]),
      tooDeep: () => clock.abandonSlice(),
      hot: () => {
        this.isHot = true;
        clock.abandonSlice();
      },
    };
  }
}
