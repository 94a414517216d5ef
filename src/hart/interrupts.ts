import { AT } from "../memory/layout.js";
import { bit } from "../spec/bits.js";
import { Interrupt } from "../spec/cause.js";
import { ALL_BITS } from "./csrs/csr.js";
import { ENVCFG, STATUS } from "../spec/fields.js";
import type { Hart } from "./hart.js";
import { isVirtual, Mode } from "../spec/mode.js";

export function maskOf(...causes: number[]): bigint {
  return causes.reduce((mask, cause) => mask | bit(cause), 0n);
}

const { MEI, MSI, MTI, SEI, SSI, STI, VSEI, VSSI, VSTI, LCOFI } = Interrupt;
export const SUPERVISOR_INTERRUPTS = maskOf(SEI, SSI, STI);
export const GUEST_INTERRUPTS = maskOf(VSEI, VSSI, VSTI);
const BY_PRIORITY = [MEI, MSI, MTI, SEI, SSI, STI, VSEI, VSSI, VSTI, LCOFI];
const [MTIP, STIP, VSTIP] = [MTI, STI, VSTI].map(bit);

/** A hart's interrupt lines and timers, and the choice among what is pending. */
export class Interrupts {
  /** What devices assert. */
  lines = 0;

  constructor(private readonly hart: Hart) {}

  setLine(line: Interrupt, level: boolean): void {
    const lines = level ? this.lines | (1 << line) : this.lines & ~(1 << line);
    if (lines === this.lines) return;
    this.lines = lines;
    this.recheck();
  }

  get mtimecmp(): bigint {
    return this.hart.csr.mtimecmp;
  }

  set mtimecmp(value: bigint) {
    this.hart.csr.mtimecmp = value;
    this.recheck();
  }

  /** The value of `mip`. */
  pending(): bigint {
    const { mip, menvcfg } = this.hart.csr;
    let pending = BigInt(this.lines) | (menvcfg & ENVCFG.STCE ? mip & ~STIP : mip);
    this.eachTimer((mask, left) => {
      if (left <= 0n) pending |= mask;
    });
    return pending;
  }

  /** What ends a `wfi`: pending and enabled in `mie`, whatever the mode. */
  awaited(): bigint {
    const { mie } = this.hart.csr;
    return mie && mie & this.pending();
  }

  /** The interrupt that the hart takes before its next instruction. */
  next(): Interrupt | undefined {
    const awaited = this.awaited();
    if (!awaited) return undefined;
    const { mode, csr } = this.hart;
    const delegated = csr.mideleg | GUEST_INTERRUPTS;
    const enabled =
      (mode !== Mode.M || csr.mstatus & STATUS.MIE ? awaited & ~delegated : 0n) ||
      (mode !== Mode.M && (mode !== Mode.S || csr.mstatus & STATUS.SIE) ? awaited & delegated & ~csr.hideleg : 0n) ||
      (isVirtual(mode) && (mode !== Mode.VS || csr.vsstatus & STATUS.SIE) ? awaited & csr.hideleg : 0n);
    return enabled ? BY_PRIORITY.find((cause) => enabled & bit(cause)) : undefined;
  }

  /** Ticks until a timer that is enabled in `mie` fires. */
  ticksToDeadline(): number {
    const { mie } = this.hart.csr;
    let ticks = Infinity;
    if (mie) {
      this.eachTimer((mask, left) => {
        if (mie & mask && left > 0n) ticks = Math.min(ticks, Number(left));
      });
    }
    return ticks;
  }

  /** Call it after any change to what is pending or enabled, so that a running slice ends in time. */
  recheck(): void {
    if (!this.hart.running) return;
    this.watch();
    this.enablesChanged();
  }

  /** Call it at the start of a slice. It has the slice end when a timer fires, and notes whether anything is awaited. */
  watch(): void {
    const { clock, arena } = this.hart.system;
    arena.words[AT.interruptAwaited / 4] = this.awaited() ? 1 : 0;
    clock.setAlarm(this.ticksToDeadline());
  }

  /** As `recheck`, where only the mode or a global enable has changed. */
  enablesChanged(): void {
    const { clock, arena } = this.hart.system;
    if (arena.words[AT.interruptAwaited / 4] && this.hart.running && this.next() !== undefined) clock.endSlice();
  }

  private eachTimer(visit: (mask: bigint, ticksLeft: bigint) => void): void {
    const { csr, system } = this.hart;
    const { now } = system.clock;
    visit(MTIP, csr.mtimecmp - now);
    if (!(csr.menvcfg & ENVCFG.STCE)) return;
    visit(STIP, csr.stimecmp - now);
    if (csr.henvcfg & ENVCFG.STCE) visit(VSTIP, csr.vstimecmp - ((now + csr.htimedelta) & ALL_BITS));
  }
}
