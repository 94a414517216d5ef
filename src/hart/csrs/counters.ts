/** Counters and timers. A cycle is a step. */
import { bit, bits } from "../../spec/bits.js";
import { ALL_BITS, constant, type Csr, type AccessCheck, stored, withEffect } from "./csr.js";
import { COUNTER, ENVCFG } from "../../spec/fields.js";
import type { Hart } from "../hart.js";
import type { Isa } from "../../spec/isa.js";
import { isVirtual } from "../../spec/mode.js";
import { enabledByCounteren, enabledByEnvcfg } from "../privilege.js";

const HIGH_HALF = 0x80;
const EVERY_COUNTER = bits(31, 0);
/** They count no event, and so read as zero. */
const EVENT_COUNTERS = Array.from({ length: 29 }, (_, i) => i + 3);

/** A running counter is stored as its distance from the hart's own count, and an inhibited one as it reads. */
const COUNTERS = {
  mcycle: { inhibit: COUNTER.CY, count: (hart: Hart) => hart.executed },
  minstret: { inhibit: COUNTER.IR, count: (hart: Hart) => hart.retired },
};
type Counter = keyof typeof COUNTERS;

function counted(hart: Hart, name: Counter, ahead = 0): bigint {
  const { inhibit, count } = COUNTERS[name];
  return hart.csr.mcountinhibit & inhibit ? 0n : BigInt(count(hart) + ahead);
}

const read = (hart: Hart, name: Counter, ahead = 0): bigint => (hart.csr[name] + counted(hart, name, ahead)) & ALL_BITS;

/** The next instruction reads what this one wrote: the write takes the place of this one's count. */
const inFlight = (hart: Hart): number => (hart.system.clock.running ? 1 : 0);

function write(hart: Hart, name: Counter, value: bigint): void {
  hart.csr[name] = value - counted(hart, name, inFlight(hart));
}

function writeInhibit(hart: Hart, value: bigint): void {
  const values = (["mcycle", "minstret"] as const).map((name) => [name, read(hart, name, inFlight(hart))] as const);
  hart.csr.mcountinhibit = value & (COUNTER.CY | COUNTER.IR);
  for (const [name, count] of values) write(hart, name, count);
}

export function zeroCounters(hart: Hart): void {
  write(hart, "mcycle", 0n);
  write(hart, "minstret", 0n);
}

function machineCounter(number: number, name: Counter): Csr {
  const high = number + HIGH_HALF;
  return { number, name, high, read: (hart) => read(hart, name), write: (hart, value) => write(hart, name, value) };
}

function userCounter(index: number, name: string, value: (hart: Hart) => bigint): Csr {
  const enable = bit(index);
  const number = 0xc00 + index;
  return { number, name, high: number + HIGH_HALF, read: value, check: (hart) => enabledByCounteren(hart, enable) };
}

function time(hart: Hart): bigint {
  const { now } = hart.system.clock;
  hart.system.clock.stall("time");
  return isVirtual(hart.mode) ? (now + hart.csr.htimedelta) & ALL_BITS : now;
}

const timerCheck: AccessCheck = (hart) => {
  const verdicts = [enabledByEnvcfg(hart, ENVCFG.STCE), enabledByCounteren(hart, COUNTER.TM)];
  // An illegal-instruction exception, which has the lower number, comes before a virtual-instruction one.
  return verdicts.filter((cause) => cause !== undefined).sort((a, b) => a - b)[0];
};

const timer = (csr: Csr): Csr => withEffect(csr, (hart) => hart.interrupts.recheck());

export function eventSelectors(isa: Isa): Csr[] {
  const high = (n: number): number | undefined => (isa.has("sscofpmf") ? 0x720 + n : undefined);
  return EVENT_COUNTERS.map((n) => constant(0x320 + n, `mhpmevent${n}`, 0n, { high: high(n) }));
}

export const COUNTER_CSRS: readonly Csr[] = [
  machineCounter(0xb00, "mcycle"),
  machineCounter(0xb02, "minstret"),
  userCounter(0, "cycle", (hart) => read(hart, "mcycle")),
  userCounter(1, "time", time),
  userCounter(2, "instret", (hart) => read(hart, "minstret")),
  stored(0x320, "mcountinhibit", ALL_BITS, { write: writeInhibit }),
  stored(0x306, "mcounteren", EVERY_COUNTER),
  stored(0x106, "scounteren", EVERY_COUNTER),
  stored(0x606, "hcounteren", EVERY_COUNTER),
  ...EVENT_COUNTERS.flatMap((n) => [
    userCounter(n, `hpmcounter${n}`, () => 0n),
    constant(0xb00 + n, `mhpmcounter${n}`, 0n, { high: 0xb00 + n + HIGH_HALF }),
  ]),
  // A counter that counts nothing never overflows.
  constant(0xda0, "scountovf", 0n, { extension: "sscofpmf" }),

  timer(
    stored(0x14d, "stimecmp", ALL_BITS, { high: 0x15d, extension: "sstc", check: timerCheck, virtual: "vstimecmp" }),
  ),
  timer(stored(0x24d, "vstimecmp", ALL_BITS, { high: 0x25d, extension: "sstc", check: timerCheck })),
  timer(stored(0x605, "htimedelta", ALL_BITS, { high: 0x615 })),
];
