/**
 * Notices an interrupt that is taken again at the very return from its handler, for ever. Many interrupts in a row at
 * one pc prove nothing, as a timer finds an idle loop in the same place. So the run is then followed step by step: in a
 * storm, the hart comes to that pc twice and never gets to run its instruction.
 */
import type { Hart } from "../../src/hart/hart.js";
import type { Trap } from "../../src/hart/trap.js";
import { causeName } from "../../src/spec/cause.js";
import type { BoardOptions } from "./options.js";
import type { Platform, PlatformHost } from "./platform.js";

const SUSPICIOUS_ROUNDS = 5000;
const MOST_STEPS_FOLLOWED = 50_000;

const LIKELY_CAUSES: Record<string, string> = {
  timer: "Its handler probably does not set the next deadline, in mtimecmp or stimecmp.",
  software: "Its handler probably does not clear the pending bit, in the CLINT's msip or in sip.",
  external: "Its handler probably does not claim it at the PLIC, or does not quiet the device.",
};
const UART_HINT =
  " A 16550 keeps its transmit interrupt up until IIR is read; if the driver is for QEMU, use --like qemu.";

interface Streak {
  readonly hart: Hart;
  readonly trap: Trap;
  readonly pc: bigint;
  /** The console's, when the streak began. A UART that moves one byte in each round is at work. */
  readonly traffic: number;
  rounds: number;
}

interface Probe {
  readonly streak: Streak;
  steps: number;
  /** The step under way began at the streak's pc, and no interrupt has come in its place. */
  atPc: boolean;
  preempted: number;
}

export class StormWatch {
  private readonly streaks: (Streak | undefined)[] = [];
  private probe: Probe | undefined;
  private warned = false;

  constructor(
    private readonly platform: Platform,
    private readonly host: PlatformHost,
    private readonly options: BoardOptions,
  ) {}

  get probing(): boolean {
    return this.probe !== undefined;
  }

  /** Call it before each run. It gives the steps that the run may take. */
  limit(steps: number): number {
    const { probe } = this;
    if (probe && (probe.atPc || probe.steps > MOST_STEPS_FOLLOWED)) this.probe = undefined;
    if (!probe || !this.probe) return steps;
    const { hart, pc } = probe.streak;
    if (this.platform.machine.current !== hart) return steps;
    probe.steps++;
    probe.atPc = hart.pc === pc;
    return Math.min(steps, 1);
  }

  noteInterrupt(hart: Hart, trap: Trap): void {
    if (this.warned) return;
    const { traffic } = this.host.console;
    let streak = this.streaks[hart.id];
    const same = streak?.trap.cause === trap.cause && streak.pc === hart.pc;
    if (!streak || !same || (streak.traffic !== traffic && sourceOf(trap) === "external")) {
      streak = this.streaks[hart.id] = { hart, trap, pc: hart.pc, traffic, rounds: 0 };
    }
    const { probe } = this;
    if (probe?.streak === streak && probe.atPc) {
      probe.atPc = false;
      if (++probe.preempted === 2) this.warn(streak);
    }
    if (++streak.rounds % SUSPICIOUS_ROUNDS === 0) this.probe ??= { streak, steps: 0, atPc: false, preempted: 0 };
  }

  private warn({ hart, trap, pc }: Streak): void {
    this.warned = true;
    this.probe = undefined;
    const source = sourceOf(trap);
    const hint = source === "external" && this.options.like !== "qemu" ? UART_HINT : "";
    this.host.log.warn(
      `Hart ${hart.id} takes the ${causeName(trap)} without end, so the code at ` +
        `${this.platform.symbols.describe(pc)} never runs. ${LIKELY_CAUSES[source] ?? ""}${hint}`,
    );
  }
}

function sourceOf(trap: Trap): string {
  return causeName(trap).split("-").at(-2) ?? "";
}
