/** Waiting for any of several files. */
import { fail } from "../../../src/host/errno.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { alignUp, struct } from "../abi/struct.js";
import { encodeTime, NANOSECONDS } from "../abi/time.js";
import { failureOf } from "../failures.js";
import { Epoll } from "../files/events.js";
import { ALWAYS_POLLED, O, type OpenFile, POLL, READABLE, SeekableFile, WRITABLE } from "../files/open-file.js";
import { MOST_DESCRIPTORS, RLIMIT } from "../tasks/limits.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";
import { borrowMask } from "./signals.js";

const POLLED = struct({ fd: "i32", events: "u16", found: "u16" });
const MASK_ARGUMENT = struct({ address: "u64", size: "u64" });
/** What puts a descriptor in each of the three sets of `select`. No file has urgent data. */
const SELECTED = [READABLE | ALWAYS_POLLED, WRITABLE | POLL.ERR, 0];

const EPOLL_EVENT = struct({ events: "u32", data: "bits" });
const EPOLL_CTL = { ADD: 1, DEL: 2, MOD: 3 } as const;
const DEEPEST_EPOLL = 4;

interface Watched {
  readonly file: OpenFile;
  readonly events: number;
}

/** The deadline for a `timespec`, which may be null. */
function deadlineOf(call: Call, timeout: number): number {
  return call.before?.deadline ?? (timeout ? call.kernel.now + call.ticksAt(timeout, NANOSECONDS) : Infinity);
}

/** Returns if a file is ready or the time is up, and blocks otherwise. It leaves the time that remains at `timeout`. */
function waitUnless(ready: boolean, call: Call, files: readonly Watched[], deadline: number, timeout = 0): void {
  const left = Math.max(deadline - call.kernel.now, 0);
  const isOver = ready || left === 0;
  for (const { file, events } of files) if (events & READABLE) file.listen();
  if (timeout && (isOver || call.isInterrupted))
    failureOf(() => call.memory.write(timeout, encodeTime(left, NANOSECONDS)));
  if (!isOver) call.block({ files, deadline, restart: "never" });
}

function poll(call: Call, address: number, count: number, timeout: number, mask: number, maskSize: number): number {
  const { memory, process, thread } = call;
  if (count > process.limits[RLIMIT.NOFILE].soft) fail("EINVAL");
  const deadline = deadlineOf(call, timeout);
  const files: Watched[] = [];
  const entries = Array.from({ length: count }, (_, i) => {
    const { fd, events } = memory.get(POLLED, address + i * POLLED.size);
    const file = process.descriptors.entries.get(fd)?.file;
    if (file) files.push({ file, events: events | ALWAYS_POLLED });
    return { fd, events, found: file ? file.events(thread) & (events | ALWAYS_POLLED) : fd < 0 ? 0 : POLL.NVAL };
  });
  const ready = entries.filter(({ found }) => found).length;
  borrowMask(call, mask, maskSize);
  waitUnless(ready > 0, call, files, deadline, timeout);
  memory.write(address, Buffer.concat(entries.map((entry) => POLLED.encode(entry))));
  return ready;
}

function select(call: Call, count: number, addresses: readonly number[], timeout: number, mask: number): number {
  const { memory, thread } = call;
  const limit = count < 0 ? fail("EINVAL") : Math.min(count, MOST_DESCRIPTORS);
  const deadline = deadlineOf(call, timeout);
  const files: Watched[] = [];
  let ready = 0;
  const sets = addresses.map((address, which) => {
    const asked = memory.read(address, address ? alignUp(limit, 64) / 8 : 0);
    const found = new Uint8Array(asked.length);
    for (let fd = 0; fd < limit && address; fd++) {
      if (!(asked[fd >> 3] & (1 << (fd % 8)))) continue;
      const watched = { file: call.file(fd), events: SELECTED[which] };
      files.push(watched);
      if (!(watched.file.events(thread) & watched.events)) continue;
      found[fd >> 3] |= 1 << (fd % 8);
      ready++;
    }
    return found;
  });
  const { address, size } = mask ? memory.get(MASK_ARGUMENT, mask) : { address: 0, size: 0 };
  borrowMask(call, address, size);
  waitUnless(ready > 0, call, files, deadline, timeout);
  sets.forEach((found, which) => memory.offer(addresses[which], found));
  return ready;
}

function epollOf(call: Call, fd: number): Epoll {
  const file = call.file(fd);
  return file instanceof Epoll ? file : fail("EINVAL");
}

function controlEpoll(call: Call, epollFd: number, operation: number, fd: number, address: number): void {
  const [file, epoll] = [call.file(fd), epollOf(call, epollFd)];
  if (file instanceof SeekableFile) fail("EPERM");
  if (file === epoll || operation < EPOLL_CTL.ADD || operation > EPOLL_CTL.MOD) fail("EINVAL");
  const isThere = epoll.interests.get(fd)?.file === file;
  if (isThere === (operation === EPOLL_CTL.ADD)) fail(isThere ? "EEXIST" : "ENOENT");
  if (operation === EPOLL_CTL.DEL) return void epoll.interests.delete(fd);
  if (file instanceof Epoll && file.depthWithout(epoll, DEEPEST_EPOLL) === Infinity) fail("ELOOP");
  const { events, data } = call.memory.get(EPOLL_EVENT, address);
  epoll.interests.set(fd, { file, wanted: events | 0, data });
  if (events & READABLE) file.listen();
}

function waitOnEpoll(
  call: Call,
  fd: number,
  address: number,
  most: number,
  deadline: number,
  mask: number,
  size: number,
): number {
  const file = epollOf(call, fd);
  if (most <= 0) fail("EINVAL");
  call.memory.checkWritable(address, Math.min(most, file.interests.size) * EPOLL_EVENT.size);
  borrowMask(call, mask, size);
  const reports = file.collect(call.thread, most);
  waitUnless(reports.length > 0, call, [{ file, events: READABLE }], deadline);
  call.memory.write(address, Buffer.concat(reports.map((report) => EPOLL_EVENT.encode(report))));
  return reports.length;
}

export const POLL_CALLS: Family = {
  ppoll: syscall("puppp", poll),
  pselect6: syscall("ippppp", (call, count, reads, writes, errors, timeout, mask) =>
    select(call, count, [reads, writes, errors], timeout, mask),
  ),
  epoll_create1: syscall("i", (call, flags) => {
    checkFlags(flags, O.CLOEXEC);
    return call.install(flags, () => new Epoll(call.kernel, flags));
  }),
  epoll_ctl: syscall("iiip", controlEpoll),
  epoll_pwait: syscall("ipiipp", (call, fd, address, most, ms, mask, size) =>
    waitOnEpoll(call, fd, address, most, ms < 0 ? Infinity : call.deadlineAfter((ms * TIMEBASE) / 1000), mask, size),
  ),
  epoll_pwait2: syscall("ipippp", (call, fd, address, most, timeout, mask, size) =>
    waitOnEpoll(call, fd, address, most, deadlineOf(call, timeout), mask, size),
  ),
};
