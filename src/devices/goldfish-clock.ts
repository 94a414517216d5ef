import type { Machine } from "../machine/machine.js";
import { TIMEBASE } from "../memory/clock.js";
import type { Device } from "../memory/device.js";
import { peekWord, readPart, writePart } from "./registers.js";

const Register = {
  TIME_LOW: 0x00,
  TIME_HIGH: 0x04,
  ALARM_LOW: 0x08,
  ALARM_HIGH: 0x0c,
  IRQ_ENABLED: 0x10,
  CLEAR_ALARM: 0x14,
  ALARM_STATUS: 0x18,
  CLEAR_INTERRUPT: 0x1c,
} as const;
const WIDTH = 4;
const NS_PER_TICK = BigInt(1e9 / TIMEBASE);

const INITIAL = {
  /** The time at tick zero. The host is asked for it when the guest first needs it. */
  origin: undefined as bigint | undefined,
  /** The upper half of the time, as it was when the lower half was read. */
  high: 0n,
  alarm: 0n,
  armed: false,
  pending: false,
  enabled: false,
};
type GoldfishState = typeof INITIAL;

/** The Goldfish real-time clock: nanoseconds since 1970, and an alarm. It starts from the host's date, and runs in guest time. */
export class GoldfishClock implements Device<GoldfishState> {
  readonly name = "real-time clock";
  readonly size = 0x1000;
  private state = { ...INITIAL };
  private readonly setTimer: (ticks: number) => void;

  constructor(
    private readonly machine: Machine,
    readonly base: bigint,
    private readonly setInterrupt: (level: boolean) => void,
  ) {
    this.setTimer = machine.clock.addTimer(() => this.checkAlarm());
  }

  read(offset: number, size: number): bigint | undefined {
    if (size !== WIDTH || offset % WIDTH !== 0) return undefined;
    if (offset === Register.TIME_LOW) {
      this.start();
      this.state.high = this.now >> 32n;
    }
    return this.register(offset);
  }

  peek(offset: number, size: number): bigint | undefined {
    return peekWord(offset, size, (word) => this.register(word));
  }

  write(offset: number, size: number, value: bigint): boolean {
    if (size !== WIDTH || offset % WIDTH !== 0) return false;
    const { state } = this;
    const origin = this.start();
    const half = offset % 8;
    if (offset <= Register.TIME_HIGH) state.origin = origin + writePart(this.now, half, WIDTH, value) - this.now;
    else if (offset <= Register.ALARM_HIGH) state.alarm = writePart(state.alarm, half, WIDTH, value);
    if (offset === Register.ALARM_LOW) state.armed = true;
    if (offset === Register.IRQ_ENABLED) state.enabled = (value & 1n) === 1n;
    if (offset === Register.CLEAR_ALARM) state.armed = false;
    if (offset === Register.CLEAR_INTERRUPT) state.pending = false;
    // The upper half of a value comes first, and means nothing until the lower one has followed.
    if (offset !== Register.TIME_HIGH && offset !== Register.ALARM_HIGH) this.checkAlarm();
    return true;
  }

  /** The time goes on, as it does with a battery. */
  reset(): void {
    this.restore({ ...INITIAL, origin: this.state.origin });
    this.checkAlarm();
  }

  save(): GoldfishState {
    return { ...this.state };
  }

  restore(state: GoldfishState): void {
    this.state = { ...state };
  }

  private get elapsed(): bigint {
    return BigInt(this.machine.clock.ticks) * NS_PER_TICK;
  }

  private get now(): bigint {
    return BigInt.asUintN(64, (this.state.origin ?? 0n) + this.elapsed);
  }

  private start(): bigint {
    return (this.state.origin ??= BigInt(this.machine.journal.ask(Date.now)) * 1_000_000n - this.elapsed);
  }

  private register(offset: number): bigint {
    const { high, alarm, enabled, armed } = this.state;
    switch (offset) {
      case Register.TIME_LOW:
        return readPart(this.now, 0, WIDTH);
      case Register.TIME_HIGH:
        return high;
      case Register.ALARM_LOW:
      case Register.ALARM_HIGH:
        return readPart(alarm, offset - Register.ALARM_LOW, WIDTH);
      case Register.IRQ_ENABLED:
        return BigInt(enabled);
      default:
        return BigInt(offset === Register.ALARM_STATUS && armed);
    }
  }

  private checkAlarm(): void {
    const { state } = this;
    const left = state.alarm - this.now;
    if (state.armed && left <= 0n) Object.assign(state, { armed: false, pending: true });
    this.setTimer(state.armed ? Number((left + NS_PER_TICK - 1n) / NS_PER_TICK) : Infinity);
    this.setInterrupt(state.pending && state.enabled);
  }
}
