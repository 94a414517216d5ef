/** What is known of a file, and changes to that. */
import { fail } from "../../../src/host/errno.js";
import type { Attributes } from "../../../src/host/host-files.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { struct } from "../abi/struct.js";
import { NANOSECONDS, TIME } from "../abi/time.js";
import { Handle } from "../files/handle.js";
import { HostedFile, RegularFile } from "../files/host-file.js";
import { O, type OpenFile, SeekableFile, type Status } from "../files/open-file.js";
import { askAbout, AT, hostPath, locate, statusOf, type Target } from "../files/paths.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";

// prettier-ignore
const STAT = struct({
  dev: "bits", ino: "bits", mode: "u32", nlink: "u32", uid: "u32", gid: "u32", rdev: "u64", gap: "u64", size: "i64",
  blockSize: "i32", blocks: "i64", atime: "i64", atimeNs: "u64", mtime: "i64", mtimeNs: "u64", ctime: "i64", ctimeNs: "u64",
}, 128);
// prettier-ignore
const STATX = struct({
  mask: "u32", blockSize: "u32", attributes: "u64", nlink: "u32", uid: "u32", gid: "u32", mode: "u16", ino: "bits",
  size: "u64", blocks: "u64", attributesMask: "u64", atime: "i64", atimeNs: "u64", btime: "i64", btimeNs: "u64",
  ctime: "i64", ctimeNs: "u64", mtime: "i64", mtimeNs: "u64", rdevMajor: "u32", rdevMinor: "u32", major: "u32", minor: "u32",
}, 256);
// prettier-ignore
const STATFS = struct({
  type: "u64", bsize: "u64", blocks: "u64", bfree: "u64", bavail: "u64", files: "u64", ffree: "u64", id: "u64",
  longestName: "u64", frsize: "u64",
}, 120);

const STATX_BASIC_STATS = 0x7ff;
/** What 9p's is, which also shows another machine's files. */
const V9FS_MAGIC = 0x01021997;
const NAME_MAX = 255;
const UTIME = { NOW: 2 ** 30 - 1, OMIT: 2 ** 30 - 2 } as const;
const AT_EACCESS = 0x200;
/** With the flags on automounts and on synchronising, which change nothing. */
const STAT_FLAGS = AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH | 0x6800;
const PATH_FLAGS = AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH;
const FALLOC_KEEP_SIZE = 1;
const UNCHANGED_ID = -1;

type Numbers = Record<string, number | bigint>;

function fieldsOf(status: Status): Numbers {
  const fields: Numbers = { ...status, rdev: status.rdev ?? 0, blockSize: PAGE_SIZE };
  const billion = BigInt(NANOSECONDS);
  for (const time of ["atime", "mtime", "ctime"] as const) {
    const fraction = ((status[time] % billion) + billion) % billion;
    [fields[time], fields[`${time}Ns`]] = [(status[time] - fraction) / billion, fraction];
  }
  return fields;
}

function splitDevice(device: number | bigint): [major: number, minor: number] {
  const low = Number(BigInt.asUintN(32, BigInt(device)));
  return [(low >>> 8) & 0xfff, (low & 0xff) | ((low >>> 12) & 0xfff00)];
}

const opened = (call: Call, fd: number): Target => ({ kind: "file", file: call.file(fd) });

/** A null path is an empty one. */
function locateAt(call: Call, folder: number, pointer: number, flags: number): Target {
  return locate(call, folder, pointer === 0 && flags & AT.EMPTY_PATH ? "" : call.memory.path(pointer), flags);
}

function change({ kernel }: Call, target: Target, attributes: Attributes): void {
  if (target.kind === "node") fail("EPERM");
  if (target.kind === "host")
    return askAbout(kernel, target.path, false, (host) => host.setAttributes(target.path, attributes, target.follow));
  if (target.file instanceof HostedFile) target.file.handle.change(attributes);
}

/** No file changes hands, but it may be given to those who have it. */
function changeOwner(call: Call, target: Target, uid: number, gid: number): void {
  const status = statusOf(call, target);
  if ((uid !== UNCHANGED_ID && uid !== status.uid) || (gid !== UNCHANGED_ID && gid !== status.gid)) fail("EPERM");
}

function checkAccess(call: Call, folder: number, path: string, mode: number, flags: number): void {
  checkFlags(mode, 7);
  checkFlags(flags, PATH_FLAGS | AT_EACCESS);
  const target = locate(call, folder, path, flags);
  const status = statusOf(call, target);
  if (mode === 0) return;
  if (target.kind === "host" && !status.rdev) call.kernel.ask((host) => host.checkAccess(target.path, mode));
  else if (mode & ~(status.mode >> 6)) fail("EACCES");
}

function describeSpace(call: Call, target: Target, address: number): void {
  statusOf(call, target);
  const onHost = target.kind === "host" || (target.kind === "file" && target.file instanceof HostedFile);
  const path = onHost ? hostPath(target) : undefined;
  const space = path === undefined ? { bsize: PAGE_SIZE } : call.kernel.ask((host) => host.space(path));
  call.memory.write(address, STATFS.encode({ ...space, type: V9FS_MAGIC, longestName: NAME_MAX, frsize: space.bsize }));
}

function timeAt({ memory }: Call, address: number): bigint | "now" | undefined {
  const { seconds, fraction } = memory.get(TIME, address);
  if (fraction === UTIME.NOW || fraction === UTIME.OMIT) return fraction === UTIME.NOW ? "now" : undefined;
  return fraction >= 0 && fraction < NANOSECONDS
    ? BigInt(seconds) * BigInt(NANOSECONDS) + BigInt(fraction)
    : fail("EINVAL");
}

function checkSize(size: number): number {
  return size < 0 ? fail("EINVAL") : Number.isSafeInteger(size) ? size : fail("EFBIG");
}

function sync({ kernel }: Call, file: OpenFile): void {
  if (!(file instanceof SeekableFile)) fail("EINVAL");
  if (file instanceof RegularFile) kernel.ask((host) => host.sync(file.handle.file));
}

/** No file has extended attributes. */
function attributeCalls(name: string): Family {
  const refuse = (call: Call, target: Target): never => (statusOf(call, target), fail("EOPNOTSUPP"));
  return {
    [name]: syscall("s", (call, path) => refuse(call, locate(call, AT.FDCWD, path))),
    [`l${name}`]: syscall("s", (call, path) => refuse(call, locate(call, AT.FDCWD, path, AT.SYMLINK_NOFOLLOW))),
    [`f${name}`]: syscall("i", (call, fd) => refuse(call, opened(call, fd))),
  };
}

export const STATUS_CALLS: Family = {
  fstat: syscall("ip", (call, fd, address) =>
    call.memory.write(address, STAT.encode(fieldsOf(call.file(fd).status()))),
  ),
  newfstatat: syscall("ispi", (call, folder, path, address, flags) => {
    checkFlags(flags, STAT_FLAGS);
    call.memory.write(address, STAT.encode(fieldsOf(statusOf(call, locate(call, folder, path, flags)))));
  }),
  statx: syscall("ipiup", (call, folder, path, flags, _mask, address) => {
    checkFlags(flags, STAT_FLAGS);
    const fields = fieldsOf(statusOf(call, locateAt(call, folder, path, flags)));
    [fields.major, fields.minor] = splitDevice(fields.dev);
    [fields.rdevMajor, fields.rdevMinor] = splitDevice(fields.rdev);
    call.memory.write(address, STATX.encode({ ...fields, mask: STATX_BASIC_STATS }));
  }),
  statfs: syscall("sp", (call, path, address) => describeSpace(call, locate(call, AT.FDCWD, path), address)),
  fstatfs: syscall("ip", (call, fd, address) => describeSpace(call, opened(call, fd), address)),
  faccessat: syscall("isi", (call, folder, path, mode) => checkAccess(call, folder, path, mode, 0)),
  faccessat2: syscall("isii", checkAccess),

  umask: syscall("u", ({ process: { place } }, mask) => {
    const old = place.umask;
    place.umask = mask & 0o777;
    return old;
  }),
  fchmod: syscall("iu", (call, fd, mode) => change(call, opened(call, fd), { mode })),
  fchmodat: syscall("isu", (call, folder, path, mode) => change(call, locate(call, folder, path), { mode })),
  fchmodat2: syscall("isuu", (call, folder, path, mode, flags) => {
    checkFlags(flags, PATH_FLAGS);
    change(call, locate(call, folder, path, flags), { mode });
  }),
  fchown: syscall("iii", (call, fd, uid, gid) => changeOwner(call, opened(call, fd), uid, gid)),
  fchownat: syscall("isiii", (call, folder, path, uid, gid, flags) => {
    checkFlags(flags, PATH_FLAGS);
    changeOwner(call, locate(call, folder, path, flags), uid, gid);
  }),
  utimensat: syscall("ippi", (call, folder, path, times, flags) => {
    checkFlags(flags, PATH_FLAGS);
    const [atime, mtime] = [0, TIME.size].map((offset) => (times ? timeAt(call, times + offset) : "now"));
    change(call, path ? locateAt(call, folder, path, flags) : opened(call, folder), { atime, mtime });
  }),

  truncate: syscall("sl", (call, path, size) => {
    checkSize(size);
    Handle.open(call.kernel, hostPath(locate(call, AT.FDCWD, path)), O.WRONLY).use((handle) => handle.change({ size }));
  }),
  ftruncate: syscall("il", (call, fd, size) => {
    const file = call.file(fd);
    if (!(file instanceof RegularFile) || !file.mayWrite) fail("EINVAL");
    file.handle.change({ size: checkSize(size) });
  }),
  fallocate: syscall("iill", (call, fd, mode, offset, length) => {
    const file = call.file(fd);
    if (offset < 0 || length <= 0) fail("EINVAL");
    if (mode & ~FALLOC_KEEP_SIZE) fail("EOPNOTSUPP");
    if (!file.mayWrite) fail("EBADF");
    if (!(file instanceof RegularFile)) fail(file instanceof SeekableFile ? "ENODEV" : "ESPIPE");
    if (!mode && offset + length > file.size) file.handle.change({ size: checkSize(offset + length) });
  }),

  fsync: syscall("i", (call, fd) => sync(call, call.file(fd))),
  fdatasync: syscall("i", (call, fd) => sync(call, call.file(fd))),
  sync_file_range: syscall("i", (call, fd) => sync(call, call.file(fd))),
  // The kernel holds no written data back, and advice may be ignored.
  sync: syscall("", () => 0),
  syncfs: syscall("i", (call, fd) => void call.file(fd)),
  readahead: syscall("i", (call, fd) => void call.file(fd)),
  fadvise64: syscall("i", (call, fd) => (call.file(fd) instanceof SeekableFile ? 0 : fail("ESPIPE"))),

  ...attributeCalls("getxattr"),
  ...attributeCalls("setxattr"),
  ...attributeCalls("listxattr"),
  ...attributeCalls("removexattr"),
};
