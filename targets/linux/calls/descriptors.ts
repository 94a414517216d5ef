/** Opening, duplicating, locking and closing. */
import { fail } from "../../../src/host/errno.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { INT, struct } from "../abi/struct.js";
import { EventCounter } from "../files/events.js";
import { Handle } from "../files/handle.js";
import { HostedFile, RegularFile } from "../files/host-file.js";
import { type Lock, MOST_LOCKS } from "../files/locks.js";
import { O, type OpenFile } from "../files/open-file.js";
import { AT, hostPath, locate, open } from "../files/paths.js";
import { Pipe, PIPE_CAPACITY, PipeEnd } from "../files/pipe.js";
import { RLIMIT } from "../tasks/limits.js";
import { type Call, checkFlags, type Family, type Result, syscall } from "./call.js";

// prettier-ignore
const F = {
  DUPFD: 0, GETFD: 1, SETFD: 2, GETFL: 3, SETFL: 4, GETLK: 5, SETLK: 6, SETLKW: 7, OFD_GETLK: 36, OFD_SETLK: 37,
  OFD_SETLKW: 38, DUPFD_CLOEXEC: 1030, SETPIPE_SZ: 1031, GETPIPE_SZ: 1032,
} as const;
const FD_CLOEXEC = 1;
const CLOSE_RANGE = { UNSHARE: 2, CLOEXEC: 4 } as const;
const MFD = { CLOEXEC: 1, KNOWN: 0x1b } as const;
const EFD_SEMAPHORE = 1;
/** What `fcntl` may change, and what it tells beside the access mode. */
const CHANGEABLE = O.APPEND | O.NONBLOCK;
const KEPT = CHANGEABLE | O.LARGEFILE | O.DIRECTORY | O.NOFOLLOW | O.PATH;

const FLOCK = struct({ type: "u16", whence: "u16", start: "i64", length: "i64", pid: "i32" });
const LOCK_TYPE = { READ: 0, WRITE: 1, UNLOCK: 2 } as const;
const LOCK = { SH: 1, EX: 2, NB: 4, UN: 8 } as const;

/** A file that has no name, in a folder of the host's. */
function openNameless({ kernel }: Call, folder: string, flags: number, mode: number): OpenFile {
  const path = `${folder}/.${Buffer.from(kernel.random(8)).toString("hex")}`;
  const file = new RegularFile(kernel, flags, Handle.open(kernel, path, O.RDWR | O.CREAT | O.EXCL, mode));
  kernel.ask((host) => host.remove(path));
  return file;
}

function openAt(call: Call, folder: number, path: string, wanted: number, permissions: number): number {
  const flags = wanted & O.PATH ? wanted & (O.PATH | O.CLOEXEC | O.DIRECTORY | O.NOFOLLOW) : wanted;
  const mode = permissions & ~call.process.place.umask;
  const fd =
    call.before?.progress ??
    call.install(flags, () => {
      const target = locate(call, folder, path, flags & O.NOFOLLOW ? AT.SYMLINK_NOFOLLOW : 0);
      if (!(flags & O.TMPFILE)) return open(call, target, flags, mode);
      return flags & O.ACCMODE
        ? openNameless(call, hostPath(target), (flags & CHANGEABLE) | (flags & O.ACCMODE), mode)
        : fail("EINVAL");
    });
  const file = call.file(fd);
  if (file instanceof PipeEnd && !(flags & O.NONBLOCK)) meet(call, fd, file);
  return fd;
}

/** Opening one end of a named pipe waits until the other has been opened. */
function meet(call: Call, fd: number, { incoming, outgoing }: PipeEnd): void {
  const pipe = (incoming ?? outgoing) as Pipe;
  if (![...call.kernel.state.fifos.values()].includes(pipe) || call.before?.woken) return;
  if (pipe.readers > 0 && pipe.writers > 0) return call.kernel.scheduler.wake(pipe);
  if (!call.isInterrupted) call.block({ channel: pipe, progress: fd });
  call.process.descriptors.close(call.process, fd);
  call.block({ channel: pipe });
}

/** Makes two files, and stores their descriptors at `address`. */
export function installPair(call: Call, address: number, flags: number, make: (index: number) => OpenFile): void {
  const { process, memory } = call;
  memory.checkWritable(address, 2 * INT.size);
  process.descriptors.vacancy(process, process.descriptors.vacancy(process) + 1);
  memory.write(
    address,
    Buffer.concat([0, 1].map((index) => INT.encode({ value: call.install(flags, () => make(index)) }))),
  );
}

function duplicate({ process }: Call, file: OpenFile, from: number, closeOnExec: boolean): number {
  const { descriptors, limits } = process;
  if (from >= limits[RLIMIT.NOFILE].soft) fail("EINVAL");
  return descriptors.set(process, descriptors.vacancy(process, from), file, closeOnExec);
}

function acquire(call: Call, lock: Lock, waits: boolean): void {
  const { locks } = call.kernel;
  if (!locks.conflictOf(lock)) return locks.count < MOST_LOCKS ? locks.take(lock) : fail("ENOLCK");
  return waits ? call.block({ channel: locks }) : fail("EAGAIN");
}

function lockRange(call: Call, file: OpenFile, command: number, address: number): void {
  if (!(file instanceof RegularFile)) fail("EBADF");
  const { locks } = call.kernel;
  const asked = call.memory.get(FLOCK, address);
  const from =
    asked.start + ([0, file.position, asked.whence === 2 ? file.size : 0].at(asked.whence) ?? fail("EINVAL"));
  const [start, end] = asked.length < 0 ? [from + asked.length, from] : [from, from + (asked.length || Infinity)];
  if (start < 0 || asked.type > LOCK_TYPE.UNLOCK) fail("EINVAL");
  const owner = command >= F.OFD_GETLK ? file : call.process;
  const lock = { subject: file.handle.identity, owner, start, end, exclusive: asked.type === LOCK_TYPE.WRITE };
  if (command === F.GETLK || command === F.OFD_GETLK) {
    const other = locks.conflictOf(lock);
    const found = other && {
      ...{ type: Number(other.exclusive), start: other.start, pid: "pid" in other.owner ? other.owner.pid : -1 },
      length: other.end === Infinity ? 0 : other.end - other.start,
    };
    return call.memory.write(address, FLOCK.encode(found ?? { ...asked, type: LOCK_TYPE.UNLOCK }));
  }
  if (asked.type === LOCK_TYPE.UNLOCK) return locks.unlock(lock);
  if (!(lock.exclusive ? file.mayWrite : file.mayRead)) fail("EBADF");
  acquire(call, lock, command === F.SETLKW || command === F.OFD_SETLKW);
}

function resizePipe(file: OpenFile, size: number | undefined): number {
  const pipe = (file instanceof PipeEnd ? (file.incoming ?? file.outgoing) : undefined) ?? fail("EBADF");
  if (size === undefined) return pipe.capacity;
  const capacity = size > PIPE_CAPACITY.most ? fail("EPERM") : 2 ** Math.ceil(Math.log2(Math.max(size, PAGE_SIZE)));
  return (pipe.capacity = capacity < pipe.length ? fail("EBUSY") : capacity);
}

function control(call: Call, fd: number, command: number, raw: bigint): Result {
  const descriptor = call.process.descriptors.at(fd);
  const { file } = descriptor;
  const value = Number(BigInt.asUintN(32, raw));
  switch (command) {
    case F.DUPFD:
    case F.DUPFD_CLOEXEC:
      return duplicate(call, file, value, command === F.DUPFD_CLOEXEC);
    case F.GETFD:
      return descriptor.closeOnExec ? FD_CLOEXEC : 0;
    case F.SETFD:
      return void (descriptor.closeOnExec = (value & FD_CLOEXEC) !== 0);
    case F.GETFL:
      return (file.flags & KEPT) | (file.mayRead && file.mayWrite ? O.RDWR : file.flags & O.ACCMODE);
    case F.SETFL:
      return void (file.flags = (file.flags & ~CHANGEABLE) | (value & CHANGEABLE));
    case F.GETLK:
    case F.SETLK:
    case F.SETLKW:
    case F.OFD_GETLK:
    case F.OFD_SETLK:
    case F.OFD_SETLKW:
      return lockRange(call, file, command, Number(raw));
    case F.SETPIPE_SZ:
    case F.GETPIPE_SZ:
      return resizePipe(file, command === F.SETPIPE_SZ ? value : undefined);
    default:
      fail("EINVAL");
  }
}

export const DESCRIPTOR_CALLS: Family = {
  openat: syscall("isiu", openAt),
  close: syscall("i", ({ process }, fd) => process.descriptors.close(process, fd)),
  close_range: syscall("uuu", ({ process }, first, last, flags) => {
    checkFlags(flags, CLOSE_RANGE.UNSHARE | CLOSE_RANGE.CLOEXEC);
    if (first > last) fail("EINVAL");
    if (flags & CLOSE_RANGE.UNSHARE) process.descriptors = process.descriptors.unshared();
    const { descriptors } = process;
    for (const fd of descriptors.numbers.filter((number) => number >= first && number <= last)) {
      if (flags & CLOSE_RANGE.CLOEXEC) descriptors.at(fd).closeOnExec = true;
      else descriptors.close(process, fd);
    }
  }),
  dup: syscall("i", (call, fd) => call.install(0, () => call.file(fd))),
  dup3: syscall("iii", (call, old, fd, flags) => {
    const { process } = call;
    checkFlags(flags, O.CLOEXEC);
    if (old === fd) fail("EINVAL");
    if (fd < 0 || fd >= process.limits[RLIMIT.NOFILE].soft) fail("EBADF");
    return process.descriptors.set(process, fd, call.file(old), flags !== 0);
  }),
  fcntl: syscall("iix", control),
  flock: syscall("ii", (call, fd, operation) => {
    const file = call.file(fd);
    const kind = operation & ~LOCK.NB;
    if (kind !== LOCK.SH && kind !== LOCK.EX && kind !== LOCK.UN) fail("EINVAL");
    if (!(file instanceof HostedFile)) return;
    const lock = {
      subject: `flock ${file.handle.identity}`,
      owner: file,
      start: 0,
      end: Infinity,
      exclusive: kind === LOCK.EX,
    };
    if (kind === LOCK.UN) call.kernel.locks.unlock(lock);
    else acquire(call, lock, !(operation & LOCK.NB));
  }),

  pipe2: syscall("pi", (call, address, flags) => {
    checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
    const [pipe, ino] = [new Pipe(), call.kernel.serial()];
    installPair(
      call,
      address,
      flags,
      (end) => new PipeEnd(call.kernel, flags, ino, end ? undefined : pipe, end ? pipe : undefined),
    );
  }),
  eventfd2: syscall("ui", (call, count, flags) => {
    checkFlags(flags, O.CLOEXEC | O.NONBLOCK | EFD_SEMAPHORE);
    const settings = { count: BigInt(count), isSemaphore: (flags & EFD_SEMAPHORE) !== 0 };
    return call.install(flags, () => Object.assign(new EventCounter(call.kernel, flags), settings));
  }),
  memfd_create: syscall("su", (call, _name, flags) => {
    checkFlags(flags, MFD.KNOWN);
    return call.install(flags & MFD.CLOEXEC ? O.CLOEXEC : 0, () => openNameless(call, "/dev/shm", O.RDWR, 0o777));
  }),
};
