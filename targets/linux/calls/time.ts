/** Clocks, sleep and timers. Time is the machine's, which follows the steps, and the date starts from the host's. */
import { fail } from "../../../src/host/errno.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { INT, struct, words } from "../abi/struct.js";
import { encodeTime, MICROSECONDS, NANOSECONDS, ticksOf, TIME, userTicks } from "../abi/time.js";
import { TimerFile } from "../files/events.js";
import { O } from "../files/open-file.js";
import { CODE, kernelSignal, LAST_SIGNAL, SIG, userSignal } from "../signals/signal.js";
import { SignalTimer, type Timer } from "../tasks/timer.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";

type Clock = SignalTimer["clock"];

/** By `clockid_t`. The coarse, raw, boot-time and atomic ones are the same as the plain ones. */
// prettier-ignore
const CLOCKS: readonly (Clock | "thread" | undefined)[] = [
  "real", "monotonic", "cpu", "thread", "monotonic", "real", "monotonic", "monotonic", "real", "monotonic", undefined, "real",
];
const PER_THREAD = 4;
const ABSOLUTE = 1;
const TFD_CANCEL_ON_SET = 2;
const MOST_TIMERS = 1024;

const INTERVAL_TIMERS = [
  ["monotonic", SIG.ALRM],
  ["cpu", SIG.VTALRM],
  ["cpu", SIG.PROF],
] as const;

const EVENT = struct({ value: "bits", signal: "i32", notify: "i32", tid: "i32" });
const SIGEV = { SIGNAL: 0, NONE: 1, THREAD_ID: 4 } as const;

/** A negative id names the CPU time of a process or a thread. */
function clockOf(id: number): Clock | "thread" {
  return (id < 0 ? (id & PER_THREAD ? "thread" : "cpu") : CLOCKS[id]) ?? fail("EINVAL");
}

function timerClock(id: number): Clock {
  const clock = clockOf(id);
  return clock === "thread" ? "cpu" : clock;
}

/** The date at tick zero: whole seconds, and the ticks after them. */
function epochOf({ kernel }: Call): [seconds: number, ticks: number] {
  const { bootTime } = kernel.state;
  return [Math.floor(bootTime), Math.floor((bootTime % 1) * TIMEBASE)];
}

/** In ticks. The real clock counts from the start, as the monotonic one does. */
function read({ kernel, process, thread }: Call, clock: Clock | "thread"): number {
  kernel.scheduler.charge();
  return clock === "cpu" ? process.cpuTicks : clock === "thread" ? thread.cpuTicks : kernel.now;
}

function encodeNow(call: Call, id: number, unit: number): Buffer {
  const clock = clockOf(id);
  const [seconds, ticks] = clock === "real" ? epochOf(call) : [0, 0];
  const other = id < 0 ? ~(id >> 3) : 0;
  if (other === 0) return encodeTime(read(call, clock) + ticks, unit, seconds);
  const { scheduler, processes } = call.kernel;
  scheduler.charge();
  const owner = clock === "thread" ? scheduler.find(other) : processes.get(other);
  return encodeTime(owner?.cpuTicks ?? fail("EINVAL"), unit);
}

/** Reads a point in time, as ticks of `clock`. */
export function deadlineAt(call: Call, clock: Clock, address: number): number {
  const time = call.memory.get(TIME, address);
  const [seconds, ticks] = clock === "real" ? epochOf(call) : [0, 0];
  ticksOf(time, NANOSECONDS);
  return time.seconds < seconds ? 0 : ticksOf({ ...time, seconds: time.seconds - seconds }, NANOSECONDS) - ticks;
}

function sleep(call: Call, clock: Clock, flags: number, request: number, remaining: number): void {
  const { now } = call.kernel;
  if (clock === "cpu") fail("EOPNOTSUPP");
  const absolute = flags & ABSOLUTE;
  const deadline =
    call.before?.deadline ?? (absolute ? deadlineAt(call, clock, request) : now + call.ticksAt(request, NANOSECONDS));
  if (now >= deadline) return;
  if (call.isInterrupted && !absolute) call.memory.offer(remaining, encodeTime(deadline - now, NANOSECONDS));
  call.block({ deadline, restart: "never" });
}

/** An `itimerspec` or an `itimerval`. */
function encodeTimer(call: Call, timer: Timer, clock: Clock, unit: number): Buffer {
  return Buffer.concat([timer.interval, timer.remaining(read(call, clock))].map((ticks) => encodeTime(ticks, unit)));
}

function setTimer(
  call: Call,
  timer: Timer,
  clock: Clock,
  unit: number,
  flags: number,
  address: number,
  old: number,
): void {
  const [interval, value] = [address, address + TIME.size].map((at) => call.ticksAt(at, unit));
  call.memory.offer(old, encodeTimer(call, timer, clock, unit));
  timer.interval = value === 0 ? 0 : interval;
  timer.deadline =
    value === 0
      ? Infinity
      : flags & ABSOLUTE
        ? deadlineAt(call, clock, address + TIME.size)
        : read(call, clock) + value;
  if (timer instanceof SignalTimer) call.kernel.scheduler.timers.set(timer, call.process);
}

function intervalTimer({ process: { timers } }: Call, which: number): SignalTimer {
  const [clock, signal] = INTERVAL_TIMERS[which] ?? fail("EINVAL");
  const timer = timers.get(`interval ${which}`) ?? new SignalTimer(clock, kernelSignal(signal));
  timers.set(`interval ${which}`, timer);
  return timer;
}

function createTimer({ process, memory }: Call, clockId: number, address: number, result: number): void {
  const { timers, threads } = process;
  let id = 0;
  while (timers.has(id)) id++;
  if (id >= MOST_TIMERS) fail("EAGAIN");
  const usual = { value: BigInt(id), signal: SIG.ALRM, notify: SIGEV.SIGNAL, tid: 0 };
  const { value, signal, notify, tid } = address ? memory.get(EVENT, address) : usual;
  const isValid =
    notify === SIGEV.NONE ||
    ((notify === SIGEV.SIGNAL || notify === SIGEV.THREAD_ID) && signal > 0 && signal <= LAST_SIGNAL);
  if (!isValid) fail("EINVAL");
  const thread = notify === SIGEV.THREAD_ID ? (threads.find((it) => it.tid === tid) ?? fail("EINVAL")) : undefined;
  const timer = new SignalTimer(
    timerClock(clockId),
    notify === SIGEV.NONE ? undefined : userSignal(signal, id, 0, CODE.TIMER, value),
    thread,
  );
  memory.write(result, INT.encode({ value: id }));
  timers.set(id, timer);
}

const timerOf = ({ process }: Call, id: number): SignalTimer => process.timers.get(id) ?? fail("EINVAL");

function timerFile(call: Call, fd: number): TimerFile {
  const file = call.file(fd);
  return file instanceof TimerFile ? file : fail("EINVAL");
}

export const TIME_CALLS: Family = {
  clock_gettime: syscall("ip", (call, id, address) => call.memory.write(address, encodeNow(call, id, NANOSECONDS))),
  clock_getres: syscall("ip", (call, id, address) => {
    clockOf(id);
    call.memory.offer(address, encodeTime(1, NANOSECONDS));
  }),
  gettimeofday: syscall("pp", (call, time, zone) => {
    call.memory.offer(time, encodeNow(call, 0, MICROSECONDS));
    call.memory.offer(zone, words([0]));
  }),
  clock_settime: syscall("", () => fail("EPERM")),
  settimeofday: syscall("", () => fail("EPERM")),
  times: syscall("p", (call, address) => {
    call.memory.offer(address, words([read(call, "cpu"), 0, call.process.childTicks, 0].map(userTicks)));
    return userTicks(call.kernel.now);
  }),

  nanosleep: syscall("pp", (call, request, remaining) => sleep(call, "monotonic", 0, request, remaining)),
  clock_nanosleep: syscall("iipp", (call, id, flags, request, remaining) =>
    sleep(call, timerClock(id), flags, request, remaining),
  ),

  getitimer: syscall("ip", (call, which, address) => {
    const timer = intervalTimer(call, which);
    call.memory.write(address, encodeTimer(call, timer, timer.clock, MICROSECONDS));
  }),
  setitimer: syscall("ipp", (call, which, address, old) => {
    const timer = intervalTimer(call, which);
    setTimer(call, timer, timer.clock, MICROSECONDS, 0, address, old);
  }),

  timer_create: syscall("ipp", createTimer),
  timer_settime: syscall("iipp", (call, id, flags, address, old) =>
    setTimer(call, timerOf(call, id), timerOf(call, id).clock, NANOSECONDS, flags, address, old),
  ),
  timer_gettime: syscall("ip", (call, id, address) =>
    call.memory.write(address, encodeTimer(call, timerOf(call, id), timerOf(call, id).clock, NANOSECONDS)),
  ),
  timer_getoverrun: syscall("i", (call, id) => timerOf(call, id).overruns),
  timer_delete: syscall("i", (call, id) => {
    call.kernel.scheduler.timers.delete(timerOf(call, id));
    call.process.timers.delete(id);
  }),

  timerfd_create: syscall("ii", (call, id, flags) => {
    checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
    const clock = timerClock(id);
    if (clock === "cpu") fail("EINVAL");
    return call.install(flags, () => Object.assign(new TimerFile(call.kernel, flags), { clock }));
  }),
  timerfd_settime: syscall("iipp", (call, fd, flags, address, old) => {
    checkFlags(flags, ABSOLUTE | TFD_CANCEL_ON_SET);
    const { timer, clock } = timerFile(call, fd);
    setTimer(call, timer, clock, NANOSECONDS, flags, address, old);
  }),
  timerfd_gettime: syscall("ip", (call, fd, address) => {
    const { timer, clock } = timerFile(call, fd);
    call.memory.write(address, encodeTimer(call, timer, clock, NANOSECONDS));
  }),
};
