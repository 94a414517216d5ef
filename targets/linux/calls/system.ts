/** What a process may ask of the system, and set for itself. */
import { fail } from "../../../src/host/errno.js";
import { decodeName, encodeName } from "../../../src/host/names.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignUp, INT, struct, WORD, words } from "../abi/struct.js";
import { encodeTime, MICROSECONDS } from "../abi/time.js";
import { STACK_TOP } from "../exec/layout.js";
import { MOST_RANDOM_BYTES } from "../random.js";
import { LAST_SIGNAL } from "../signals/signal.js";
import { RLIMIT, stackSize, UNLIMITED } from "../tasks/limits.js";
import type { Process } from "../tasks/process.js";
import { LONGEST_NAME } from "../tasks/thread.js";
import { type Call, checkFlags, type Family, type Result, syscall } from "./call.js";
import { CFI_OPTIONS } from "./cfi.js";
import { EXTENSION_OPTIONS } from "./extensions.js";
import { processOf } from "./identity.js";

/** The fields of `utsname`. */
export const SYSTEM = {
  name: "Linux",
  node: "shadowhart",
  release: "7.2.0",
  version: "#1",
  machine: "riscv64",
  domain: "(none)",
};
const UTS_FIELD = 65;

const LIMIT = struct({ soft: "u64", hard: "u64" });
const USAGE_SIZE = 144;
const RUSAGE = { CHILDREN: -1, SELF: 0, THREAD: 1 } as const;
// prettier-ignore
const SYSINFO = struct({
  uptime: "i64", load1: "u64", load5: "u64", load15: "u64", total: "u64", free: "u64", shared: "u64", buffers: "u64",
  swap: "u64", freeSwap: "u64", processes: "u16", high: "u64", freeHigh: "u64", unit: "u32",
});
const GRND_KNOWN = 7;
const PR = { SET_PDEATHSIG: 1, GET_PDEATHSIG: 2, SET_NAME: 15, GET_NAME: 16 } as const;
/** Options of `prctl` that only keep a value: the numbers that set and get it, and what it is at first. */
const KEPT_OPTIONS = [
  { name: "dumpable", set: 4, get: 3, first: 1 },
  { name: "timer slack", set: 29, get: 30, first: 50_000 },
  { name: "no new privileges", set: 38, get: 39, first: 0 },
];
const PERSONALITY_QUERY = 0xffff_ffff;
/** The policies with priorities, which only a privileged process gets. */
const REALTIME_POLICIES = [1, 2];
const NICE = { least: -20, most: 19 } as const;

/** A `rusage`. All time counts as the user's. */
export function encodeUsage(ticks: number, residentPages = 0): Buffer {
  const times = [ticks, 0].map((time) => encodeTime(time, MICROSECONDS));
  return Buffer.concat([...times, words([(residentPages * PAGE_SIZE) / 1024])], USAGE_SIZE);
}

function changeLimit({ memory }: Call, process: Process, resource: number, address: number, old: number): void {
  const before = process.limits[resource] ?? fail("EINVAL");
  const wanted = address ? memory.get(LIMIT, address) : before;
  if (wanted.soft > wanted.hard) fail("EINVAL");
  if (wanted.hard > before.hard) fail("EPERM");
  memory.offer(old, words([before.soft, before.hard].map((limit) => (limit === UNLIMITED ? -1 : limit))));
  process.limits[resource] = Object.freeze(wanted);
  if (resource === RLIMIT.STACK && process.alive) growStack(process);
}

function growStack({ space: { regions }, limits }: Process): void {
  const start = STACK_TOP - alignUp(stackSize(limits), PAGE_SIZE);
  const lowest = regions.overlapping(start, STACK_TOP).at(0);
  if (lowest?.name === "[stack]") lowest.start = Math.min(lowest.start, start);
}

function keep(process: Process, name: string, value: number): void {
  process.settings = { ...process.settings, [name]: value };
}

function control(call: Call, option: number, value: number, ...rest: number[]): Result {
  const { process, thread, memory } = call;
  const kept = KEPT_OPTIONS.find(({ set, get }) => option === set || option === get);
  if (kept)
    return option === kept.get ? (process.settings[kept.name] ?? kept.first) : keep(process, kept.name, value >>> 0);
  switch (option) {
    case PR.SET_PDEATHSIG:
      return void (process.deathSignal = value <= LAST_SIGNAL ? value : fail("EINVAL"));
    case PR.GET_PDEATHSIG:
      return memory.write(value, INT.encode({ value: process.deathSignal }));
    case PR.SET_NAME:
      return void (thread.name = decodeName(
        memory.bytesUntilNul(value, LONGEST_NAME) ?? memory.read(value, LONGEST_NAME),
      ));
    case PR.GET_NAME:
      return memory.write(value, Buffer.concat([encodeName(thread.name)], LONGEST_NAME + 1));
    default:
      return (CFI_OPTIONS[option] ?? EXTENSION_OPTIONS[option] ?? fail("EINVAL"))(call, value, ...rest);
  }
}

export const SYSTEM_CALLS: Family = {
  uname: syscall("p", ({ memory }, address) =>
    memory.write(
      address,
      Buffer.concat(Object.values(SYSTEM).map((field) => Buffer.concat([Buffer.from(field)], UTS_FIELD))),
    ),
  ),
  sysinfo: syscall("p", ({ kernel: { now, frames, processes }, memory }, address) => {
    const [total, free] = [frames.total * PAGE_SIZE, frames.available * PAGE_SIZE];
    memory.write(
      address,
      SYSINFO.encode({ uptime: Math.ceil(now / TIMEBASE), total, free, processes: processes.size, unit: 1 }),
    );
  }),
  getrandom: syscall("ppu", ({ kernel, memory }, address, wanted, flags) => {
    checkFlags(flags, GRND_KNOWN);
    const length = Math.min(wanted, MOST_RANDOM_BYTES);
    memory.write(address, kernel.random(length));
    return length;
  }),
  getrusage: syscall("ip", ({ kernel, process, thread, memory }, who, address) => {
    kernel.scheduler.charge();
    if (who === RUSAGE.CHILDREN) return memory.write(address, encodeUsage(process.childTicks));
    const { cpuTicks } = who === RUSAGE.SELF ? process : who === RUSAGE.THREAD ? thread : fail("EINVAL");
    memory.write(address, encodeUsage(cpuTicks, process.space.residentPages));
  }),

  prlimit64: syscall("iupp", (call, pid, resource, address, old) =>
    changeLimit(call, processOf(call, pid), resource, address, old),
  ),
  getrlimit: syscall("up", (call, resource, old) =>
    changeLimit(call, call.process, resource, 0, old || fail("EFAULT")),
  ),
  setrlimit: syscall("up", (call, resource, address) =>
    changeLimit(call, call.process, resource, address || fail("EFAULT"), 0),
  ),
  prctl: syscall("ipppp", control),
  personality: syscall("u", ({ process }, wanted) => {
    const old = process.settings.personality ?? 0;
    if (wanted !== PERSONALITY_QUERY) keep(process, "personality", wanted);
    return old;
  }),
  // The C library asks at every start, and does without.
  rseq: syscall("", () => fail("ENOSYS")),

  // There is one hart, and all threads get equal turns on it.
  sched_yield: syscall("", ({ kernel }) => kernel.scheduler.yieldTurn()),
  getcpu: syscall("pp", ({ memory }, ...addresses) =>
    addresses.forEach((address) => memory.offer(address, INT.encode({}))),
  ),
  sched_getaffinity: syscall("iup", (call, pid, size, address) => {
    processOf(call, pid);
    call.memory.write(address, size > 0 && size % WORD.size === 0 ? words([1]) : fail("EINVAL"));
    return WORD.size;
  }),
  sched_setaffinity: syscall("iup", (call, pid, size, address) => {
    processOf(call, pid);
    if (size === 0 || !(call.memory.read(address, 1)[0] & 1)) fail("EINVAL");
  }),
  sched_getscheduler: syscall("i", (call, pid) => processOf(call, pid).settings.policy ?? 0),
  sched_setscheduler: syscall("ii", (call, pid, policy) =>
    keep(processOf(call, pid), "policy", REALTIME_POLICIES.includes(policy) ? fail("EPERM") : policy),
  ),
  sched_getparam: syscall(
    "ip",
    (call, pid, address) => (processOf(call, pid), call.memory.write(address, INT.encode({}))),
  ),
  sched_setparam: syscall(
    "ip",
    (call, pid, address) => (processOf(call, pid), call.memory.get(INT, address).value ? fail("EINVAL") : 0),
  ),
  sched_get_priority_min: syscall("i", (_call, policy) => (REALTIME_POLICIES.includes(policy) ? 1 : 0)),
  sched_get_priority_max: syscall("i", (_call, policy) => (REALTIME_POLICIES.includes(policy) ? 99 : 0)),
  getpriority: syscall("ii", (call, _which, who) => NICE.most + 1 - (processOf(call, who).settings.nice ?? 0)),
  setpriority: syscall("iii", (call, _which, who, nice) =>
    keep(processOf(call, who), "nice", Math.min(Math.max(nice, NICE.least), NICE.most)),
  ),
};
